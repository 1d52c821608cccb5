import { type Shape, SHAPES } from "./shapes.ts";

/**
 * A map ξ ↦ o + Σ_k ξ_k a_k between reference shapes, stored as o, a_0, a_1, a_2 with three
 * coordinates each. Unused axes are zero. Lists of points have three coordinates each too.
 */
export type AffineMap = Float64Array;

export const IDENTITY: AffineMap = Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1);

/** The map that takes the vertices of `shape` to `corners`. */
export function mapOnto(shape: Shape, corners: readonly ArrayLike<number>[]): AffineMap {
  const map = new Float64Array(12);
  for (let c = 0; c < 3; c++) {
    map[c] = corners[0][c];
    shape.axisVertices.forEach((v, k) => map[3 + 3 * k + c] = corners[v][c] - corners[0][c]);
  }
  return map;
}

/** The map from an entity's own reference shape into `shape`. */
export function entityMap(shape: Shape, dimension: number, index: number): AffineMap {
  const entity = shape.entities[dimension][index];
  return mapOnto(SHAPES[entity.shape], entity.vertices.map((v) => shape.vertices[v]));
}

/** Writes outer ∘ inner into `result`. */
export function compose(
  outer: AffineMap,
  inner: AffineMap,
  result: AffineMap = new Float64Array(12),
): AffineMap {
  for (let k = 0; k < 12; k += 3) {
    for (let c = 0; c < 3; c++) {
      result[k + c] = (k === 0 ? outer[c] : 0) +
        (outer[3 + c] * inner[k] + outer[6 + c] * inner[k + 1] + outer[9 + c] * inner[k + 2]);
    }
  }
  return result;
}

/** The inverse of a map between shapes of one dimension. */
export function invertMap(map: AffineMap, dimension: number): AffineMap {
  const at = (row: number, k: number): number =>
    k % 3 < dimension ? map[3 + 3 * (k % 3) + row % 3] : Number(row % 3 === k % 3);
  const cofactor = (r: number, k: number): number =>
    at(r + 1, k + 1) * at(r + 2, k + 2) - at(r + 1, k + 2) * at(r + 2, k + 1);
  const det = at(0, 0) * cofactor(0, 0) + at(0, 1) * cofactor(0, 1) + at(0, 2) * cofactor(0, 2);
  const inverse = new Float64Array(12);
  for (let k = 0; k < dimension; k++) {
    for (let r = 0; r < dimension; r++) {
      inverse[3 + 3 * r + k] = cofactor(r, k) / det;
      inverse[k] -= inverse[3 + 3 * r + k] * map[r];
    }
  }
  return inverse;
}

/** The factor by which a map between shapes of one dimension scales their measure. */
export function volumeRatio(map: AffineMap, dimension: number): number {
  const [, , , a, b, c, d, e, f, g, h, i] = map;
  const solid = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g);
  return Math.abs([1, a, a * e - b * d, solid][dimension]);
}

export function mapPoints(
  map: AffineMap,
  points: Float64Array,
  result: Float64Array = new Float64Array(points.length),
): Float64Array {
  for (let at = 0; at < points.length; at += 3) {
    const x = points[at], y = points[at + 1], z = points[at + 2];
    for (let c = 0; c < 3; c++) {
      result[at + c] = map[c] + (map[3 + c] * x + map[6 + c] * y + map[9 + c] * z);
    }
  }
  return result;
}
