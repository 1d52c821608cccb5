// From a file's groups and sets to those of a mesh.
import { IntList, mapValues, SET_STRIDES, type SetKind, sortedSet } from "../mesh/mod.ts";
import { type Draft, reserve } from "./draft.ts";
import type { Fates } from "./fates.ts";

/** The sets of a mesh, gathered item by item. Groups of one name and kind unite. */
export class SetCollector {
  readonly #lists = new Map<SetKind, Map<string, IntList>>();
  readonly ids: { [kind in SetKind]?: Map<string, number> } = {};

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
    return mapValues(this.#lists.get(kind), ({ data, length }) => {
      let rising = true;
      for (let k = 1; k < length && rising; k++) rising = data[k - 1] < data[k];
      const items = data.subarray(0, length);
      return rising ? items : sortedSet(items);
    });
  }
}

export function collectGroups(draft: Draft, fates: Fates, sets: SetCollector): void {
  const { cellOf, dimension, hosts } = fates, lowerCells: [number, number, number][] = [];
  const dimensionOf = new Uint8Array(draft.elementCount);
  for (const { first, end, type } of fates.runs) dimensionOf.fill(type.shape.dimension, first, end);
  draft.groups.forEach(({ name, id, elements }, group) => {
    const { data, length } = elements;
    let region: IntList | undefined;
    for (let k = 0; k < length; k++) {
      const element = data[k], own = dimensionOf[element];
      if (own === dimension) {
        if (!region) reserve(region = sets.list("regions", name, id), length);
        region.data[region.length++] = cellOf[element];
      } else if (cellOf[element] >= 0) lowerCells.push([group, own, cellOf[element]]);
      else {
        const host = hosts.get(element)!, cell = cellOf[Math.floor(host / 16)], local = host % 16;
        if (own === dimension - 1) sets.list("boundaries", name, id).push(8 * cell + local);
        else if (own === 1) sets.list("edgeSets", name, id).push(16 * cell + local);
        else sets.list("vertexSets", name, id).push(draft.cornersOf(element)[0]);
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
  { cellOf, dimension, hosts }: Fates,
  sets: SetCollector,
): void {
  for (const { kind, name, id, items } of draft.sets) {
    const stride = SET_STRIDES[kind];
    for (const item of items) {
      if (kind === "vertexSets") {
        sets.list(kind, name, id).push(item);
        continue;
      }
      const element = Math.floor(item / stride), local = item % stride, cell = cellOf[element];
      const { shape } = draft.typeOf(element), host = hosts.get(element);
      if (kind === "boundaries" && shape.dimension === 1 && dimension > 1) {
        sets.list("vertexSets", name, id).push(draft.cornersOf(element)[local]);
      } else if (cell >= 0 && kind === "boundaries" && shape.dimension < dimension) {
        sets.list("edgeSets", name, id).push(16 * cell + local);
      } else if (cell >= 0) sets.list(kind, name, id).push(stride * cell + local);
      else if (kind === "shellFaceSets" && host !== undefined) {
        sets.list("boundaries", name, id).push(8 * cellOf[Math.floor(host / 16)] + host % 16);
      } else {
        draft.file.warn(`the set "${name}" loses its part on elements that became a boundary`);
        break;
      }
    }
  }
}
