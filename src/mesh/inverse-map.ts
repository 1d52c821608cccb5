// From points of space to reference points, by the Gauss–Newton method.
import { distanceOutside, invertMap, mapPoints, SHAPES } from "../elements/mod.ts";
import { ComputationError } from "../errors.ts";
import { latticeOf } from "./curved-terms.ts";
import { cellCentre, formatPoint } from "./geometry.ts";
import { invertRay, isInfiniteRoot } from "./infinite.ts";
import { type Mesh, placementOf } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";

interface Inversion {
  readonly reference: Float64Array;
  /** The distance that round-off does not explain, in units of the root's size. */
  readonly miss: number;
  /** How far the rounding of coordinates may move the reference point. */
  readonly blur: number;
  /** The length of the last step: not small if the method failed. */
  readonly moved: number;
}

const mapped = new Float64Array(MAP_STRIDE), gap = new Float64Array(3);
const matrix = new Float64Array(9), change = new Float64Array(3);

const dot = (u: Float64Array, i: number, v: Float64Array, j: number): number =>
  u[i] * v[j] + u[i + 1] * v[j + 1] + u[i + 2] * v[j + 2];

/**
 * Solves J change = gap by Cramer's rule. With fewer than three columns, a normal fills J up,
 * which gives the least-squares solution.
 */
function solveStep(dimension: number): void {
  const j = matrix;
  for (let k = 0; k < 9; k++) j[k] = mapped[3 + k];
  if (dimension === 1) {
    change[0] = dot(j, 0, gap, 0) / dot(j, 0, j, 0);
    return;
  }
  const cross = (a: number, b: number, k: number): number =>
    j[a + (k + 1) % 3] * j[b + (k + 2) % 3] - j[a + (k + 2) % 3] * j[b + (k + 1) % 3];
  for (let k = 0; k < 3 && dimension === 2; k++) j[6 + k] = cross(0, 3, k);
  const determinant = j[6] * cross(0, 3, 0) + j[7] * cross(0, 3, 1) + j[8] * cross(0, 3, 2);
  for (let k = 0; k < dimension; k++) {
    const a = 3 * ((k + 1) % 3), b = 3 * ((k + 2) % 3);
    change[k] = (gap[0] * cross(a, b, 0) + gap[1] * cross(a, b, 1) + gap[2] * cross(a, b, 2)) /
      determinant;
  }
}

function iterate(
  mesh: Mesh,
  root: number,
  point: ArrayLike<number>,
  start: ArrayLike<number>,
  steps: number,
): Inversion {
  const { dimension } = SHAPES[mesh.forest.shapes[root]], reference = Float64Array.from(start);
  const noise = 1e-15 * (Math.abs(point[0]) + Math.abs(point[1]) + Math.abs(point[2]));
  let size = 0, blur = 0, moved = dimension === 0 ? 0 : Infinity, before = Infinity;
  for (let step = 0;; step++) {
    mapRoot(mesh, root, reference, 1, mapped, false);
    for (let a = 0; a < 3; a++) gap[a] = point[a] - mapped[a];
    for (let k = 0; step === 0 && k < dimension; k++) {
      const length = Math.sqrt(dot(mapped, 3 + 3 * k, mapped, 3 + 3 * k));
      size = Math.max(size, length);
      blur = Math.max(blur, 2 * noise / length);
    }
    const left = Math.sqrt(dot(gap, 0, gap, 0)), unexplained = left - noise - 1e-15 * size;
    if (left === 0 || unexplained <= 0 && left > before / 4) moved = 0;
    if (moved < 1e-15 || step === steps) {
      return { reference, miss: unexplained <= 0 ? 0 : unexplained / size, blur, moved };
    }
    before = left;
    change.fill(0);
    solveStep(dimension);
    moved = Math.sqrt(dot(change, 0, change, 0));
    if (!Number.isFinite(moved)) return { reference, miss: left / size, blur, moved: Infinity };
    // Far from its cell a curved map means nothing, so steps stay short.
    const damping = mesh.forest.affine[root] ? 1 : Math.max(1, 2 * moved / (1 + step / 4));
    for (let k = 0; k < dimension; k++) reference[k] += change[k] / damping;
  }
}

const STEPS = 40, RESTARTS = 2, LATTICE = 6;
const starts: Float64Array[] = [];

/** Starts at the centre. If that leads outside a cell that is not affine, it starts again nearby. */
export function invertRoot(mesh: Mesh, root: number, point: ArrayLike<number>): Inversion {
  if (isInfiniteRoot(mesh, root)) {
    const reference = invertRay(mesh, root, point) ?? new Float64Array(3).fill(FAR_OUTSIDE);
    return { reference, miss: 0, blur: 0, moved: 0 };
  }
  const shape = SHAPES[mesh.forest.shapes[root]];
  const badness = ({ reference, miss, blur }: Inversion): number =>
    miss > 1e-6 ? 1e6 + miss : Math.max(miss, distanceOutside(shape, reference) - blur);
  let best = iterate(mesh, root, point, shape.centre, STEPS);
  if (badness(best) < 1e-9 || !mesh.forest.curved?.order[root] && best.moved < 1e-9) return best;
  const lattice = starts[shape.id] ??= Float64Array.from(
    latticeOf(shape, LATTICE).flatMap((p) =>
      p.map((k, a) => 0.98 * k / LATTICE + 0.02 * shape.centre[a])
    ),
  );
  const count = lattice.length / 3, images = new Float64Array(MAP_STRIDE * count);
  mapRoot(mesh, root, lattice, count, images, false);
  const distances = Array.from({ length: count }, (_, q) => {
    const at = MAP_STRIDE * q;
    return Math.hypot(images[at] - point[0], images[at + 1] - point[1], images[at + 2] - point[2]);
  });
  for (let restart = 0; restart < RESTARTS && !(badness(best) < 1e-9); restart++) {
    const nearest = distances.indexOf(Math.min(...distances));
    if (nearest < 0) break;
    distances[nearest] = Infinity;
    const other = iterate(mesh, root, point, lattice.subarray(3 * nearest, 3 * nearest + 3), STEPS);
    if (!(badness(best) <= badness(other))) best = other;
  }
  return best;
}

/** Every reference coordinate of a point for which the lenient inverse fails. */
export const FAR_OUTSIDE = 1e6;

/** How `unmapPoints` iterates, and what it does on failure. */
export interface InverseOptions {
  /** By default a failure is an error. Otherwise it gives coordinates of FAR_OUTSIDE. */
  readonly strict?: boolean;
  /** Bounds the last step. The method goes on to round-off where it can. */
  readonly tolerance?: number;
}

/**
 * The reference points that one cell maps to `points`; both have three coordinates each. A point
 * outside the cell lands outside the shape, and one off a curve or surface at its foot point.
 */
export function unmapPoints(
  mesh: Mesh,
  cell: number,
  points: ArrayLike<number>,
  { strict = true, tolerance = 1e-6 }: InverseOptions = {},
): Float64Array {
  const { dimension } = SHAPES[mesh.shapes[cell]], result = new Float64Array(points.length);
  const intoCell = invertMap(placementOf(mesh.forest, mesh.member[cell]), dimension);
  for (let at = 0; at < points.length; at += 3) {
    const point = [points[at], points[at + 1], points[at + 2]];
    const { reference, miss, moved } = invertRoot(mesh, mesh.root[cell], point);
    if (moved <= tolerance || miss === 0) result.set(mapPoints(intoCell, reference), at);
    else if (!strict) result.fill(FAR_OUTSIDE, at, at + dimension);
    else {
      throw new ComputationError(
        `Newton's method finds no reference point for ${formatPoint(mesh, point)} in the cell ` +
          `near ${formatPoint(mesh, cellCentre(mesh, cell))}; use locatePoint to find its own cell`,
      );
    }
  }
  return result;
}
