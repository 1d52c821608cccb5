// Cuts reference shapes into equal simplices.
import { distanceOutside, entityMap, mapPoints, type Shape, SHAPES } from "../elements/mod.ts";

export interface Lattice {
  /** Three reference coordinates each. */
  readonly points: Float64Array;
  /** Simplices, as dimension + 1 points each. */
  readonly pieces: readonly number[];
  /** By edge of the shape, its segments as pairs of points. */
  readonly edges: readonly (readonly number[])[];
}

/** By dimension, the orders in which a path through the unit cube can take the axes. */
const PATHS = [[], ["0"], ["01", "10"], ["012", "021", "102", "120", "201", "210"]];

/** Undoes the shear under which a shape is a union of the cube's simplices. */
function unsheared(shape: Shape, point: number[]): number[] {
  if (!shape.base) return point;
  const top = shape.dimension - 1;
  return unsheared(shape.base, point.map((c, k) => shape.cone && k < top ? c - point[top] : c));
}

/** Freudenthal's triangulation, with `n` pieces along each edge. */
function createLattice(shape: Shape, n: number): Lattice {
  const numbers = new Map<number, number>(), points: number[] = [], pieces: number[] = [];
  const numberOf = ([i, j, k]: number[]): number => {
    const key = i + (n + 1) * (j + (n + 1) * k);
    if (!numbers.has(key)) numbers.set(key, points.push(i / n, j / n, k / n) / 3 - 1);
    return numbers.get(key)!;
  };
  for (let cube = 0; cube < n ** shape.dimension; cube++) {
    for (const path of PATHS[shape.dimension]) {
      const walk = [[0, 1, 2].map((axis) => Math.floor(cube / n ** axis) % n)];
      for (const axis of path) walk.push(walk.at(-1)!.map((c, k) => k === +axis ? c + 1 : c));
      const corners = walk.map((point) => unsheared(shape, point));
      if (corners.some((point) => distanceOutside(shape, point, n) > 0)) continue;
      pieces.push(...corners.map(numberOf));
    }
  }
  const edges = shape.entities[1].map(({ vertices }) => {
    const [a, b] = vertices.map((v) => shape.vertices[v]);
    const at = (step: number): number => numberOf(a.map((c, k) => c * (n - step) + b[k] * step));
    return Array.from({ length: 2 * n }, (_, k) => at(k + 1 >> 1));
  });
  return { points: Float64Array.from(points), pieces, edges };
}

const lattices = new Map<number, Lattice>();

/** The lattice of a shape, or of one of its facets in the shape's own coordinates. */
export function latticeOf(id: number, n: number, facet = -1): Lattice {
  const key = id + 8 * (facet + 1) + 64 * n, shape = SHAPES[id];
  if (!lattices.has(key)) {
    const own = facet < 0 ? createLattice(shape, n) : latticeOf(shape.facets[facet].shape, n);
    const map = facet < 0 ? undefined : entityMap(shape, shape.dimension - 1, facet);
    lattices.set(key, map ? { ...own, points: mapPoints(map, own.points) } : own);
  }
  return lattices.get(key)!;
}
