import { SHAPES } from "../../elements/mod.ts";
import { hangingOf } from "../hanging.ts";
import { IntList } from "../lists.ts";
import { memoized, type Mesh, shapesIn } from "../mesh.ts";
import { entitiesOf } from "../topology.ts";
import { groupBy } from "../../passes.ts";

/** Cell c touches cells[k] across its own facet facets[k], for k from start[c] to start[c + 1]. */
export interface Neighbours {
  /** One longer than the cells. */
  readonly start: Int32Array;
  /** The neighbours of all cells, one after another. */
  readonly cells: Int32Array;
  /** Per neighbour. */
  readonly facets: Uint8Array;
}

/** Adds the pairs of sides at which cells of one dimension meet, each pair both ways round. */
function pairSides(mesh: Mesh, dimension: number, pairs: IntList): void {
  const { count, ids, start } = entitiesOf(mesh, dimension - 1);
  // The sides of each facet form a chain, since curves and surfaces may branch.
  const last = new Int32Array(count).fill(-1), before = new Int32Array(8 * mesh.cellCount);
  const join = (side: number, facet: number): void => {
    for (let other = last[facet]; other >= 0; other = before[other]) {
      pairs.push(side);
      pairs.push(other);
    }
  };
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    if (SHAPES[mesh.shapes[cell]].dimension !== dimension) continue;
    for (let at = start[cell], side = 8 * cell; at < start[cell + 1]; at++, side++) {
      join(side, ids[at]);
      before[side] = last[ids[at]];
      last[ids[at]] = side;
    }
  }
  for (const { shape, entity, pieces } of hangingOf(mesh).masters) {
    if (shape.dimension !== dimension - 1) continue;
    for (let side = last[entity]; side >= 0; side = before[side]) {
      for (const piece of pieces) join(side, piece.entity);
    }
  }
}

/** The cells of its own dimension that each cell shares a facet with, coarser and finer too. */
export const neighboursOf: (mesh: Mesh) => Neighbours = memoized((mesh) => {
  const pairs = new IntList(4 * mesh.cellCount);
  for (const dimension of new Set(shapesIn(mesh).map((id) => SHAPES[id].dimension))) {
    if (dimension > 0) pairSides(mesh, dimension, pairs);
  }
  const sides = pairs.data.subarray(0, pairs.length);
  const { start, member: cells } = groupBy(sides.map((side) => side >> 3), mesh.cellCount);
  const facets = new Uint8Array(cells.length);
  for (let k = 0; k < cells.length; k++) {
    facets[k] = sides[cells[k]] & 7;
    cells[k] = sides[cells[k] ^ 1] >> 3;
  }
  return { start, cells, facets };
});

/** Per cell, a cell of the highest dimension that has it as a face, edge or vertex, or -1. */
export const interiorParents: (mesh: Mesh) => Int32Array = memoized((mesh) => {
  const parents = new Int32Array(mesh.cellCount).fill(-1);
  const dimensionOf = (cell: number): number => SHAPES[mesh.shapes[cell]].dimension;
  for (const dimension of new Set(shapesIn(mesh).map((id) => SHAPES[id].dimension))) {
    if (dimension === mesh.dimension) continue;
    const { count, ids, start, owner } = entitiesOf(mesh, dimension);
    const host = Int32Array.from({ length: count }, (_, entity) => owner[entity] >> 4);
    const offer = (entity: number, cell: number): void => {
      if (dimensionOf(cell) > dimensionOf(host[entity])) host[entity] = cell;
    };
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      for (let at = start[cell]; at < start[cell + 1]; at++) offer(ids[at], cell);
    }
    for (const { shape, entity, pieces } of hangingOf(mesh).masters) {
      if (shape.dimension === dimension) pieces.forEach((p) => offer(p.entity, host[entity]));
    }
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      if (dimensionOf(cell) !== dimension) continue;
      const parent = host[ids[start[cell]]];
      if (dimensionOf(parent) > dimension) parents[cell] = parent;
    }
  }
  return parents;
});

/** The sides as the chosen cells have them: each is kept, turned to its other side, or dropped. */
export function sidesSeenFrom(
  mesh: Mesh,
  sides: ArrayLike<number>,
  chosen: (cell: number) => boolean,
): number[] {
  const seen = new Set<number>();
  for (let i = 0; i < sides.length; i++) {
    const cell = sides[i] >> 3;
    if (chosen(cell)) {
      seen.add(sides[i]);
      continue;
    }
    const { start, cells, facets } = neighboursOf(mesh);
    for (let k = start[cell]; k < start[cell + 1]; k++) {
      const other = cells[k];
      if (facets[k] !== (sides[i] & 7) || !chosen(other)) continue;
      seen.add(8 * other + facets[cells.indexOf(cell, start[other])]);
    }
  }
  return [...seen];
}
