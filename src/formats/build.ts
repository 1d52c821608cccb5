// From a file's elements to a mesh: which are cells, and which only label parts of cells.
import { SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { CurvedBuilder } from "../mesh/curved-builder.ts";
import {
  createMesh,
  EntityTable,
  formatPoint,
  IN_ORDER,
  IntList,
  mapValues,
  type Mesh,
  type MeshData,
  SET_STRIDES,
  type SetKind,
  sortedSet,
} from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";
import { findCrack } from "./cracks.ts";
import type { Draft } from "./draft.ts";

/** Where each element of a draft has gone. */
interface Fates {
  readonly dimension: number;
  /** Per element: its cell, or -1. */
  readonly cellOf: Int32Array;
  /** Per cell, its element. */
  readonly elements: Int32Array;
  /** For an element that is no cell, where it lies: 16 · element + local index. */
  readonly hosts: ReadonlyMap<number, number>;
}

/** Finds the entities of larger elements that some elements of one dimension coincide with. */
function findHosts(
  draft: Draft,
  dimension: number,
  guests: readonly number[],
  isHost: (dimension: number) => boolean,
  hosts: Map<number, number>,
): void {
  const table = new EntityTable(draft.nodeCount, dimension, guests.length);
  const touched = new Uint8Array(draft.nodeCount);
  const ids = guests.map((element) => {
    const corners = draft.cornersOf(element);
    for (const node of corners) touched[node] = 1;
    return table.find(corners, 0, IN_ORDER[corners.length], true);
  });
  const found = new Float64Array(table.count).fill(-1), corners = new Int32Array(8);
  const nodes = draft.nodes.data, start = draft.start.data;
  for (let element = draft.elementCount - 1; element >= 0; element--) {
    const type = draft.typeOf(element);
    let hits = 0;
    for (let v = 0; v < type.corners.length; v++) {
      hits += touched[corners[v] = nodes[start[element] + type.corners[v]]];
    }
    if (hits <= dimension || !isHost(type.shape.dimension) || hosts.has(element)) continue;
    const entities = type.shape.entities[dimension];
    for (let k = 0; k < entities.length; k++) {
      const id = table.find(corners, 0, entities[k].vertices);
      if (id >= 0) found[id] = 16 * element + k;
    }
  }
  guests.forEach((element, k) => found[ids[k]] >= 0 && hosts.set(element, found[ids[k]]));
}

function decideFates(draft: Draft): Fates {
  const { elementCount, embedded } = draft, hosts = new Map<number, number>();
  let dimension = 0;
  for (let e = 0; e < elementCount; e++) {
    dimension = Math.max(dimension, draft.typeOf(e).shape.dimension);
  }
  const lower: number[][] = [[], [], []], cellOf = new Int32Array(elementCount);
  for (let e = 0; e < elementCount && embedded !== "cells"; e++) {
    const own = draft.typeOf(e).shape.dimension;
    if (own < dimension) lower[own].push(e);
  }
  for (let d = dimension - 1; d >= 0; d--) {
    if (lower[d].length === 0 || embedded === "beams" && d === 1 && dimension === 3) continue;
    findHosts(draft, d, lower[d], (host) => host > d, hosts);
  }
  for (const element of hosts.keys()) cellOf[element] = -1;
  // A point on its own and in no group is a node that no cell uses, such as a circle's centre.
  const loose = new Set(lower[0].filter((element) => !hosts.has(element)));
  for (const { elements } of loose.size > 0 ? draft.groups : []) {
    for (let k = 0; k < elements.length; k++) loose.delete(elements.data[k]);
  }
  for (const element of loose) cellOf[element] = -1;
  const elements = new IntList(elementCount);
  for (let e = 0; e < elementCount; e++) {
    if (cellOf[e] < 0) continue;
    cellOf[e] = elements.length;
    elements.push(e);
  }
  return { dimension, cellOf, elements: elements.data.subarray(0, elements.length), hosts };
}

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

function collectGroups(draft: Draft, fates: Fates, sets: SetCollector): void {
  const { cellOf, dimension, hosts } = fates, lowerCells: [number, number, number][] = [];
  draft.groups.forEach(({ name, id, elements }, group) => {
    let region: IntList | undefined;
    for (let k = 0; k < elements.length; k++) {
      const element = elements.data[k], own = draft.typeOf(element).shape.dimension;
      if (own === dimension) (region ??= sets.list("regions", name, id)).push(cellOf[element]);
      else if (cellOf[element] >= 0) lowerCells.push([group, own, cellOf[element]]);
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

function collectSets(draft: Draft, { cellOf, dimension, hosts }: Fates, sets: SetCollector): void {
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

function curvedOf(
  draft: Draft,
  elements: Int32Array,
  straight: Pick<MeshData, "coordinates" | "shapes" | "vertices">,
): MeshData["curved"] {
  let builder: CurvedBuilder | undefined;
  for (let cell = 0; cell < elements.length; cell++) {
    const { order, nodeCount, points } = draft.typeOf(elements[cell]);
    if (order === 1) continue;
    const first = draft.start.data[elements[cell]], positions = new Float64Array(3 * nodeCount);
    for (let k = 0; k < nodeCount; k++) {
      const at = 3 * draft.nodes.data[first + k];
      for (let c = 0; c < 3; c++) positions[3 * k + c] = straight.coordinates[at + c];
    }
    (builder ??= new CurvedBuilder(straight)).lagrange(cell, points, positions);
  }
  return builder?.finish();
}

/** Runs `action`, and puts the file's name before its complaints. */
export function inFile<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

/** A mesh keeps only those nodes of a set that are vertices. */
export function warnOfEmptySets(mesh: Mesh, warn: (message: string) => void): void {
  for (const [name, { length }] of mesh.forest.extras?.vertexSets ?? []) {
    if (length === 0) warn(`the node set "${name}" is left empty: it has no corner of a cell`);
  }
}

/** The mesh of a draft, and per node its vertex or -1. */
export function buildMesh(draft: Draft): { mesh: Mesh; vertexOf: Int32Array } {
  const { path } = draft.file;
  if (draft.elementCount === 0) {
    throw new InputError(`${path}: the file has no elements; mesh the geometry before saving`);
  }
  const fates = decideFates(draft), { elements } = fates, sets = new SetCollector();
  const coordinates = draft.coordinates.data.subarray(0, draft.coordinates.length);
  const nodes = draft.nodes.data, start = draft.start.data;
  const shapes = shared(Uint8Array, elements.length);
  let length = 0;
  for (let cell = 0; cell < elements.length; cell++) {
    shapes[cell] = draft.typeOf(elements[cell]).shape.id;
    length += SHAPES[shapes[cell]].vertices.length;
  }
  const vertices = shared(Int32Array, length), vertexOf = new Int32Array(draft.nodeCount).fill(-1);
  for (let cell = 0, at = 0; cell < elements.length; cell++) {
    const { corners } = draft.typeOf(elements[cell]), first = start[elements[cell]];
    for (let v = 0; v < corners.length; v++) {
      vertexOf[vertices[at++] = nodes[first + corners[v]]] = 0;
    }
  }
  for (let node = 0, count = 0; node < vertexOf.length; node++) {
    if (vertexOf[node] === 0) vertexOf[node] = count++;
  }
  for (let at = 0; at < draft.nodes.length; at++) {
    const x = 3 * nodes[at];
    if (
      Math.abs(coordinates[x]) + Math.abs(coordinates[x + 1]) + Math.abs(coordinates[x + 2]) < 1e50
    ) continue;
    throw new InputError(
      `${path}: node number ${nodes[at] + 1} in the file has no finite position`,
    );
  }
  collectGroups(draft, fates, sets);
  collectSets(draft, fates, sets);
  const mesh = inFile(path, () =>
    createMesh({
      coordinates,
      shapes,
      vertices,
      curved: curvedOf(draft, elements, { coordinates, shapes, vertices }),
      regions: sets.finish("regions"),
      sides: sets.finish("boundaries"),
      extras: {
        vertexSets: sets.finish("vertexSets"),
        edgeSets: sets.finish("edgeSets"),
        shellFaceSets: sets.finish("shellFaceSets"),
        setIds: sets.ids,
        vertexData: mapValues(draft.nodeData, (values) => ({ values, fallback: 0 })),
        cellData: mapValues(draft.elementData, (values) => ({
          values: Float64Array.from(elements, (element) => values[element]),
          fallback: 0,
        })),
      },
      nameCell: (cell) => `element ${draft.labels.data[elements[cell]]}`,
    }));
  warnOfEmptySets(mesh, draft.file.warn);
  const crack = findCrack(mesh);
  if (crack) {
    draft.file.warn(
      `the node at ${formatPoint(mesh, crack)} hangs on the side of a larger cell. The file does ` +
        `not link them, so the domain has a crack there; to solve, use a conforming mesh or XDA`,
    );
  }
  return { mesh, vertexOf };
}
