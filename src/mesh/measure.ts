import {
  entityMap,
  LINE,
  mapPoints,
  quadrature,
  referenceNormal,
  SHAPES,
} from "../elements/mod.ts";
import { CellGeometry } from "./geometry.ts";
import { isInfinite } from "./infinite.ts";
import type { Mesh } from "./mesh.ts";

const BATCH = 256, HIGHEST_ORDER = 30;
const GAUSS_ORDER = 15, DEEPEST = 30;

/** ∫ f over [0, 1], halving where it must: the knots of a NURBS edge are kinks in f. */
function integrate(f: (points: Float64Array) => (q: number) => number, tolerance: number): number {
  const { points, weights } = quadrature(SHAPES[LINE], GAUSS_ORDER);
  const gauss = (from: number, to: number): number => {
    const value = f(points.map((t, k) => k % 3 ? 0 : from + t * (to - from)));
    return weights.reduce((sum, weight, q) => sum + weight * value(q), 0) * (to - from);
  };
  const refine = (from: number, to: number, whole: number, depth: number): number => {
    const middle = (from + to) / 2, left = gauss(from, middle), right = gauss(middle, to);
    if (depth === DEEPEST || !(Math.abs(left + right - whole) > tolerance)) return left + right;
    return refine(from, middle, left, depth + 1) + refine(middle, to, right, depth + 1);
  };
  return refine(0, 1, gauss(0, 1), 0);
}

/** Improves the `rough` length of a curved line, or area of a curved plane cell as ∮ x dy. */
function adaptiveMeasure(geometry: CellGeometry, cell: number, rough: number): number {
  const { mesh } = geometry, shape = SHAPES[mesh.shapes[cell]];
  const load = (points: Float64Array): CellGeometry =>
    geometry.load([cell], 0, 1, points, { checked: false });
  if (shape.id === LINE) {
    return integrate((points) => {
      const { determinant } = load(points);
      return (q) => Math.abs(determinant[q]);
    }, 1e-14 * rough);
  }
  const origin = load(Float64Array.from(shape.centre)).x[0][0];
  const height = Math.abs(geometry.jacobian[3][0]) + Math.abs(geometry.jacobian[4][0]);
  const noise = 1e-14 * Math.abs(origin) * height;
  // Where coordinates are large for the cell, only its Jacobian has the digits.
  if (noise > 1e-9 * rough) return rough;
  return Math.abs(shape.facets.reduce((sum, _, facet) => {
    const map = entityMap(shape, 1, facet), [u, v] = referenceNormal(shape, facet);
    return sum + integrate((points) => {
      const { x: [x], jacobian } = load(mapPoints(map, points));
      return (q) => (x[q] - origin) * (u * jacobian[4][q] - v * jacobian[3][q]);
    }, 1e-14 * rough + noise);
  }, 0));
}

/** The length, area or volume of each cell. */
export function cellMeasures(mesh: Mesh): Float64Array {
  const measures = new Float64Array(mesh.cellCount), geometry = new CellGeometry(mesh);
  const { affine, curved } = mesh.forest, batch = new Int32Array(BATCH);
  const orderOf = (cell: number): number => {
    const root = mesh.root[cell], { dimension } = SHAPES[mesh.shapes[cell]];
    // The measure of a surface has a square root in it.
    const extra = dimension < mesh.spaceDimension ? 12 : 4;
    return affine[root]
      ? 0
      : Math.min(extra + dimension * (curved?.order[root] ?? 0), HIGHEST_ORDER);
  };
  for (let first = 0, size = 0; first < mesh.cellCount; first += size) {
    const shape = SHAPES[mesh.shapes[first]], order = orderOf(first);
    const { points, weights } = quadrature(shape, order),
      most = Math.min(BATCH, 4096 / weights.length);
    for (size = 0; size < most && mesh.shapes[first + size] === shape.id; size++) {
      if (orderOf(first + size) !== order) break;
      batch[size] = first + size;
    }
    const { determinant, stride } = geometry.load(batch, 0, size, points, { positions: false });
    for (let q = 0; q < weights.length; q++) {
      for (let c = 0; c < size; c++) {
        measures[first + c] += weights[q] * Math.abs(determinant[q * stride + c]);
      }
    }
  }
  for (let cell = 0; curved && cell < mesh.cellCount; cell++) {
    const isPlane = mesh.shapes[cell] === LINE || mesh.spaceDimension === 2;
    if (isInfinite(mesh, cell)) measures[cell] = Infinity;
    else if (isPlane && curved.order[mesh.root[cell]]) {
      measures[cell] = adaptiveMeasure(geometry, cell, measures[cell]);
    }
  }
  return measures;
}
