// From a file's groups and sets to those of a mesh.
import { allCells, IntList, mapValues, SET_STRIDES, type SetKind, sortedSet } from "../mesh/mod.ts";
import { countUp, isRising } from "../passes.ts";
import { type Draft, reserve } from "./draft.ts";
import type { Fates } from "./fates.ts";
import { dimensionOf } from "./runs.ts";

/** The sets of a mesh, gathered item by item. Groups of one name and kind unite. */
export class SetCollector {
  readonly #lists = new Map<SetKind, Map<string, IntList>>();
  readonly ids: { [kind in SetKind]?: Map<string, number> } = {};

  /** Regions that have every cell, and so share one list. */
  readonly #whole = new Set<string>();

  constructor(readonly shapes: Uint8Array) {}

  addCells(name: string, id: number | undefined, first: number, count: number): void {
    const region = this.list("regions", name, id);
    if (count === this.shapes.length) return void this.#whole.add(name);
    reserve(region, count);
    // Making a view costs more than pushing a few cells.
    if (count >= 32) countUp(region.data.subarray(region.length, region.length += count), first);
    else for (let k = 0; k < count; k++) region.push(first + k);
  }

  list(kind: SetKind, name: string, id?: number): IntList {
    if (!this.#lists.has(kind)) this.#lists.set(kind, new Map());
    const lists = this.#lists.get(kind)!;
    if (!lists.has(name)) {
      lists.set(name, new IntList(4));
      if (id !== undefined) (this.ids[kind] ??= new Map()).set(name, id);
    }
    return lists.get(name)!;
  }

  finish(kind: SetKind): Map<string, Int32Array> {
    const sets = mapValues(this.#lists.get(kind), ({ data, length }) => {
      const items = data.subarray(0, length);
      return isRising(items) ? items : sortedSet(items);
    });
    for (const name of kind === "regions" ? this.#whole : []) sets.set(name, allCells(this.shapes));
    return sets;
  }
}

export function collectGroups(draft: Draft, fates: Fates, sets: SetCollector): void {
  const { dimension } = fates, lowerCells: [number, number, number][] = [];
  draft.groups.forEach(({ name, id, elements: { bounds } }, group) => {
    const lists: IntList[] = [];
    /** Takes some consecutive elements of one dimension. */
    const collect = (first: number, end: number, own: number): void => {
      if (own === dimension) return sets.addCells(name, id, fates.cellOf(first), end - first);
      const kind = own === dimension - 1 ? "boundaries" : own === 1 ? "edgeSets" : "vertexSets";
      const stride = SET_STRIDES[kind];
      for (let element = first; element < end; element++) {
        const host = fates.hostOf(element);
        if (host < 0) lowerCells.push([group, own, fates.cellOf(element)]);
        else {
          (lists[own] ??= sets.list(kind, name, id)).push(
            kind === "vertexSets"
              ? draft.cornersOf(element)[0]
              : stride * fates.cellOf(host >> 4) + (host & 15),
          );
        }
      }
    };
    for (let k = 0; k < bounds.length; k += 2) {
      for (let first = bounds.data[k], end; first < bounds.data[k + 1]; first = end) {
        const run = draft.runs.of(first);
        collect(first, end = Math.min(run.end, bounds.data[k + 1]), dimensionOf(run));
      }
    }
  });
  // Gmsh numbers the groups of each dimension apart, so curve 1 must not join surface 1.
  const taken = new Set(sets.ids.regions?.keys()), moved = new Set<string>();
  for (const [group, own, cell] of lowerCells) {
    const { name, id } = draft.groups[group], clash = name === `${id}` && taken.has(name);
    const region = clash ? `${name} (${own}D)` : name;
    sets.list("regions", region, clash ? undefined : id).push(cell);
    if (own === dimension - 1 && draft.embedded === "labels") moved.add(region);
  }
  for (const name of moved) {
    draft.file.warn(
      `"${name}" has elements that are no side of any cell, so they are cells of their own in ` +
        `the region "${name}"; for a boundary, embed them in the domain before meshing`,
    );
  }
}

export function collectSets(
  draft: Draft,
  fates: Fates,
  sets: SetCollector,
): void {
  const { dimension } = fates;
  for (const { kind, name, id, items } of draft.sets) {
    const stride = SET_STRIDES[kind];
    for (const item of items) {
      if (kind === "vertexSets") {
        sets.list(kind, name, id).push(item);
        continue;
      }
      const element = Math.floor(item / stride),
        local = item % stride,
        cell = fates.cellOf(element);
      const { shape } = draft.typeOf(element), host = fates.hostOf(element);
      if (kind === "boundaries" && shape.dimension === 1 && dimension > 1) {
        sets.list("vertexSets", name, id).push(draft.cornersOf(element)[local]);
      } else if (cell >= 0 && kind === "boundaries" && shape.dimension < dimension) {
        sets.list("edgeSets", name, id).push(16 * cell + local);
      } else if (cell >= 0) sets.list(kind, name, id).push(stride * cell + local);
      else if (kind === "shellFaceSets" && host >= 0) {
        sets.list("boundaries", name, id).push(fates.sideOf(host));
      } else {
        draft.file.warn(`the set "${name}" loses its part on elements that became a boundary`);
        break;
      }
    }
  }
}
