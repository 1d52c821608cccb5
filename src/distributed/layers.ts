// Which ranks need a cell. A cell is anchored at its vertices; where one of those hangs, also at the
// corners of the edge or face that it hangs on, and so on to any depth. A layer adds the cells that
// share an anchor with the last. So layer 1 has the whole support of every function on a rank's own
// cells, and layer 2 all that decides the constraints and degrees in layer 1.
import { hangingOf, IntList, memoized, type Mesh } from "../mesh/mod.ts";

/** Numbers sets of ranks. Set 0 is empty. */
export class RankSets {
  readonly members: number[][] = [[]];
  readonly #byMembers = new Map([["", 0]]);
  readonly #unions = new Map<number, number>();

  of(ranks: Iterable<number>): number {
    const list = [...new Set(ranks)].sort((a, b) => a - b), key = list.join();
    if (!this.#byMembers.has(key)) this.#byMembers.set(key, this.members.push(list) - 1);
    return this.#byMembers.get(key)!;
  }

  union(a: number, b: number): number {
    if (a === b || a === 0 || b === 0) return a || b;
    const key = a * 2 ** 26 + b;
    if (!this.#unions.has(key)) {
      this.#unions.set(key, this.of([...this.members[a], ...this.members[b]]));
    }
    return this.#unions.get(key)!;
  }
}

/** Pairs of a hanging vertex and a corner that it hangs from. */
const hangingLinks = memoized((mesh: Mesh) => {
  const links = new IntList();
  for (const { vertices, pieces } of hangingOf(mesh).masters) {
    for (const vertex of new Set(pieces.flatMap((piece) => piece.vertices))) {
      if (vertices.includes(vertex)) continue;
      for (const corner of vertices) links.push(vertex), links.push(corner);
    }
  }
  return links.data.subarray(0, links.length);
});

/** Per cell, the union of the sets of the cells that share an anchor with it. */
function widened(mesh: Mesh, sets: RankSets, byCell: Int32Array): Int32Array {
  const { start, vertices, cellCount } = mesh, links = hangingLinks(mesh);
  const byVertex = new Int32Array(mesh.coordinates.length / 3), result = new Int32Array(cellCount);
  for (let cell = 0; cell < cellCount; cell++) {
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      byVertex[vertices[at]] = sets.union(byVertex[vertices[at]], byCell[cell]);
    }
  }
  // Up to the anchors, then down again.
  for (const from of [0, 1]) {
    for (let changed = true; changed;) {
      changed = false;
      for (let at = 0; at < links.length; at += 2) {
        const to = links[at + 1 - from], set = sets.union(byVertex[to], byVertex[links[at + from]]);
        changed ||= set !== byVertex[to];
        byVertex[to] = set;
      }
    }
  }
  for (let cell = 0; cell < cellCount; cell++) {
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      result[cell] = sets.union(result[cell], byVertex[vertices[at]]);
    }
  }
  return result;
}

/**
 * For each layer from 0 to `depth`, and each cell, the set of ranks that have it within that layer
 * once it belongs to `owners`. On a part with that many layers it is right for the own cells.
 * `further` names more ranks that have a cell in layer 1.
 */
export function holdersByLayer(
  mesh: Mesh,
  sets: RankSets,
  owners: Int32Array,
  depth: number,
  further?: (cell: number) => Iterable<number>,
): Int32Array[] {
  const single: number[] = [];
  const layers: Int32Array[] = [owners.map((rank) => single[rank] ??= sets.of([rank]))];
  while (layers.length <= depth) {
    const next = widened(mesh, sets, layers.at(-1)!), ruled = further && layers.length === 1;
    layers.push(ruled ? next.map((set, cell) => sets.union(set, sets.of(further(cell)))) : next);
  }
  return layers;
}
