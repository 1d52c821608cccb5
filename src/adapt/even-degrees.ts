// A facet has the lower degree of its two sides, so a high degree is wasted beside a low one.
import {
  type AffineMap,
  degreeOnAxis,
  entityMap,
  fitDegree,
  greaterDegree,
  imageAxis,
  SHAPES,
} from "../elements/mod.ts";
import { innerFacetsOf, type Mesh } from "../mesh/mod.ts";

/** Raises each cell along each facet to its neighbour's `wanted` degree, less the gap. */
function follow(
  mesh: Mesh,
  degrees: Int32Array,
  wanted: Int32Array,
  gapOf: (cell: number, neighbour: number) => number,
): boolean {
  const { plus, minus, map, maps } = innerFacetsOf(mesh), dimension = mesh.dimension - 1;
  const own: AffineMap[] = [];
  let changed = false;
  const raise = (cell: number, into: AffineMap, neighbour: number, from: AffineMap): void => {
    let least = degrees[cell];
    for (let k = 0; k < dimension; k++) {
      const along = degreeOnAxis(wanted[neighbour], imageAxis(from, k)) - gapOf(cell, neighbour);
      least = greaterDegree(least, Math.max(0, along) << 5 * imageAxis(into, k));
    }
    if (least === degrees[cell]) return;
    degrees[cell] = fitDegree(SHAPES[mesh.shapes[cell]], least);
    changed = true;
  };
  for (let i = 0; i < plus.length; i++) {
    const a = plus[i] >> 3, b = minus[i] >> 3, shape = mesh.shapes[a], facet = plus[i] & 7;
    const intoA = own[8 * shape + facet] ??= entityMap(SHAPES[shape], dimension, facet);
    raise(a, intoA, b, maps[map[i]]);
    raise(b, maps[map[i]], a, intoA);
  }
  return changed;
}

/**
 * Raises the neighbours of every cell to what it needs: finer ones to its degree, since any of them
 * limits its whole facet, and others to one below. What is raised asks nothing in turn.
 */
export function matchDegrees(mesh: Mesh, degrees: Int32Array): void {
  const levelOf = (cell: number): number => mesh.forest.level[mesh.member[cell]];
  const gapOf = (cell: number, neighbour: number): number =>
    levelOf(cell) > levelOf(neighbour) ? 0 : 1;
  follow(mesh, degrees, degrees.slice(), gapOf);
}

/** Raises degrees until, along every facet, no cell is more than one below its neighbour. */
export function evenOutDegrees(mesh: Mesh, degrees: Int32Array): void {
  while (follow(mesh, degrees, degrees, () => 1));
}
