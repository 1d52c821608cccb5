// A polynomial degree per reference axis, packed five bits each into one integer. Axes that a
// cone joins share one degree, the total one; axes that the shape lacks hold zero.
import type { AffineMap } from "./affine.ts";
import type { Shape } from "./shapes.ts";

export type Degree = number;

export function packDegree(x: number, y = x, z = y): Degree {
  return x | y << 5 | z << 10;
}

export function degreeOnAxis(degree: Degree, axis: number): number {
  return degree >> 5 * axis & 31;
}

export function highestDegree(degree: Degree): number {
  return Math.max(degree & 31, degree >> 5 & 31, degree >> 10);
}

export function lesserDegree(a: Degree, b: Degree): Degree {
  return Math.min(a & 31, b & 31) | Math.min(a & 0x3e0, b & 0x3e0) |
    Math.min(a & 0x7c00, b & 0x7c00);
}

export function greaterDegree(a: Degree, b: Degree): Degree {
  return a + b - lesserDegree(a, b);
}

/** The least degree that `shape` can have and that is at least `degree` along each of its axes. */
export function fitDegree(shape: Shape, degree: Degree): Degree {
  if (!shape.base) return 0;
  const mask = (1 << 5 * shape.dimension) - 1;
  if (shape.cone) return packDegree(highestDegree(degree & mask)) & mask;
  return fitDegree(shape.base, degree) | degree & 31 << 5 * (shape.dimension - 1);
}

/** The first axis of the target along which axis `k` of the map's source runs, or -1. */
export function imageAxis(map: AffineMap, k: number): number {
  for (let c = 0; c < 3; c++) if (map[3 + 3 * k + c] !== 0) return c;
  return -1;
}

/** The degree that polynomials on the map's target have on its source, `shape`. */
export function degreeThrough(degree: Degree, map: AffineMap, shape: Shape): Degree {
  let result = 0;
  for (let k = 0; k < shape.dimension; k++) {
    result |= degreeOnAxis(degree, imageAxis(map, k)) << 5 * k;
  }
  return fitDegree(shape, result);
}
