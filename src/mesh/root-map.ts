import { HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, SHAPES } from "../elements/mod.ts";
import { addCurvature, MAP_STRIDE } from "./curved-terms.ts";
import { isInfiniteRoot, mapInfinite } from "./infinite.ts";
import { mapLimit } from "./limit-surface.ts";
import type { Cells, Mesh } from "./mesh.ts";

export { MAP_STRIDE };

// The vertices whose alternating sums are the coefficients of ξη, ξζ and ηζ.
const TWISTS: Record<number, (readonly number[] | undefined)[]> = {
  [QUADRILATERAL]: [[1, 2, 3]],
  [PYRAMID]: [[1, 2, 3]],
  [PRISM]: [undefined, [1, 3, 4], [2, 3, 5]],
  [HEXAHEDRON]: [[1, 2, 3], [1, 4, 5], [2, 4, 6]],
};

/** Writes the vector coefficients of 1, ξ, η, ζ, ξη, ξζ, ηζ, ξηζ in a straight cell's map. */
export function straightCoefficients(
  cells: Cells,
  coordinates: Float64Array,
  cell: number,
  result: Float64Array,
): void {
  const id = cells.shapes[cell], { axisVertices } = SHAPES[id], twists = TWISTS[id];
  const { vertices } = cells, at = cells.start[cell];
  for (let k = 3; k < 24; k++) result[k] = 0;
  for (let c = 0; c < 3; c++) {
    const origin = result[c] = coordinates[3 * vertices[at] + c];
    for (let k = 0; k < axisVertices.length; k++) {
      result[3 + 3 * k + c] = coordinates[3 * vertices[at + axisVertices[k]] + c] - origin;
    }
    if (!twists) continue;
    for (let k = 0; k < twists.length; k++) {
      const t = twists[k];
      if (!t) continue;
      result[12 + 3 * k + c] =
        (coordinates[3 * vertices[at + t[2]] + c] - coordinates[3 * vertices[at + t[1]] + c]) -
        (coordinates[3 * vertices[at + t[0]] + c] - origin);
    }
    if (id !== HEXAHEDRON) continue;
    result[21 + c] =
      (coordinates[3 * vertices[at + 7] + c] - coordinates[3 * vertices[at + 6] + c]) -
      (coordinates[3 * vertices[at + 5] + c] - coordinates[3 * vertices[at + 4] + c]) -
      result[12 + c];
  }
}

const k = new Float64Array(24);

/** As `mapRoot`, for the straight cell on a cell's vertices. */
export function mapStraight(
  cells: Cells,
  coordinates: Float64Array,
  cell: number,
  points: Float64Array,
  count: number,
  result: Float64Array,
): void {
  straightCoefficients(cells, coordinates, cell, k);
  const pyramid = cells.shapes[cell] === PYRAMID;
  for (let q = 0; q < count; q++) {
    const x = points[3 * q], y = points[3 * q + 1], z = points[3 * q + 2];
    // A pyramid's twist is ξη/(1 − ζ).
    const s = pyramid ? 1 / (Math.abs(1 - z) < 1e-14 ? 1e-14 : 1 - z) : 1, ds = pyramid ? s * s : 0;
    for (let c = 0, at = MAP_STRIDE * q; c < 3; c++, at++) {
      const xy = k[12 + c] * s + k[21 + c] * z, xyz = k[12 + c] * ds + k[21 + c];
      const dx = k[3 + c] + xy * y + k[15 + c] * z, dy = k[6 + c] + k[18 + c] * z;
      result[at] = k[c] + (dx * x + dy * y + k[9 + c] * z);
      result[at + 3] = dx;
      result[at + 6] = dy + xy * x;
      result[at + 9] = k[9 + c] + k[15 + c] * x + k[18 + c] * y + xyz * x * y;
      result[at + 12] = result[at + 21] = 0;
      result[at + 15] = xy;
      result[at + 18] = k[15 + c] + xyz * y;
      result[at + 24] = k[18 + c] + xyz * x;
      result[at + 27] = 2 * k[12 + c] * ds * s * x * y;
    }
  }
}

/**
 * Maps `count` reference points of a root. Each gets ten vectors of three coordinates: x, its
 * derivatives by ξ, η, ζ, and those by ξξ, ξη, ξζ, ηη, ηζ, ζζ, which hold only with `second`.
 */
export function mapRoot(
  mesh: Mesh,
  root: number,
  points: Float64Array,
  count: number,
  result: Float64Array,
  second = true,
): void {
  if (isInfiniteRoot(mesh, root)) return mapInfinite(mesh, root, points, count, result, second);
  const { forest, coordinates } = mesh;
  if (forest.limit) return mapLimit(mesh, root, points, count, result, second);
  mapStraight(forest, coordinates, root, points, count, result);
  if (forest.curved?.order[root]) addCurvature(forest.curved, root, points, count, result, second);
}
