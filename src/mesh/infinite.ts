// Infinite cells are roots that extrude an outer facet along the rays from an origin o. With the
// last reference coordinate ζ = (1 + v) / 2, the base point b goes to x = o + (b − o) / (1 − ζ).
// The vertices at infinity have the coordinates of the outer nodes 2b − o, which lie at v = 0.
import { entityMap, hessianRow, invertMap, mapPoints, SHAPES } from "../elements/mod.ts";
import type { RadialBasis } from "../elements/radial.ts";
import { MAP_STRIDE } from "./curved-terms.ts";
import { memoized, type Mesh } from "./mesh.ts";
import { mapRoot } from "./root-map.ts";

export interface InfiniteCells extends RadialBasis {
  /** The roots from this one on are infinite. */
  readonly first: number;
  /** Per infinite root, the side of a finite root that it stands on. */
  readonly bases: Int32Array;
  readonly origin: readonly number[];
}

export function isInfiniteRoot({ forest: { infinite } }: Mesh, root: number): boolean {
  return infinite !== undefined && root >= infinite.first;
}

export function isInfinite(mesh: Mesh, cell: number): boolean {
  return isInfiniteRoot(mesh, mesh.root[cell]);
}

/** Per cell, 1 if it is infinite. */
export const infiniteFlags: (mesh: Mesh) => Uint8Array = memoized((mesh) =>
  Uint8Array.from(mesh.root, (root) => Number(isInfiniteRoot(mesh, root)))
);

/** The weight of the base node (0) or the outer node (1) at v, and its derivative. */
export function radialMapShape(node: number, v: number): [number, number] {
  if (node === 0) return [-2 * v / (1 - v), -2 / (1 - v) ** 2];
  if (node === 1) return [(1 + v) / (1 - v), 2 / (1 - v) ** 2];
  throw new RangeError(`A ray has the nodes 0 and 1, but no node ${node}`);
}

const facetMaps: Float64Array[] = [];
let onBase = new Float64Array(0);

/** The jets of the finite root below `root` at the feet of some points, and the facet's map. */
function mapBase(
  mesh: Mesh,
  root: number,
  points: Float64Array,
  count: number,
  second: boolean,
): { jets: Float64Array; facet: Float64Array } {
  const { infinite, shapes } = mesh.forest, side = infinite!.bases[root - infinite!.first];
  const id = shapes[side >> 3];
  const facet = facetMaps[8 * id + (side & 7)] ??= entityMap(
    SHAPES[id],
    mesh.dimension - 1,
    side & 7,
  );
  if (onBase.length < MAP_STRIDE * count) onBase = new Float64Array(MAP_STRIDE * count);
  mapRoot(mesh, side >> 3, mapPoints(facet, points.subarray(0, 3 * count)), count, onBase, second);
  return { jets: onBase, facet };
}

/** The derivative along axis k of the facet, of the number at `at` of the base's jets. */
function slopeAlong(jets: Float64Array, at: number, facet: Float64Array, k: number): number {
  return jets[at + 3] * facet[3 + 3 * k] + jets[at + 6] * facet[4 + 3 * k] +
    jets[at + 9] * facet[5 + 3 * k];
}

/** `mapRoot` for an infinite root. A point at infinity lands where its vertices are kept. */
export function mapInfinite(
  mesh: Mesh,
  root: number,
  points: Float64Array,
  count: number,
  result: Float64Array,
  second: boolean,
): void {
  const { jets, facet } = mapBase(mesh, root, points, count, second);
  const { origin } = mesh.forest.infinite!, axis = mesh.dimension - 1;
  result.fill(0, 0, MAP_STRIDE * count);
  for (let q = 0; q < count; q++) {
    const zeta = points[3 * q + axis], shape = radialMapShape(1, zeta < 1 ? 2 * zeta - 1 : 0);
    // The two weights add up to one, so x − o is w (b − o).
    const w = 1 + shape[0], slope = 2 * shape[1];
    for (let a = 0, at = MAP_STRIDE * q; a < 3; a++, at++) {
      const arm = jets[at] - origin[a];
      result[at] = jets[at] + shape[0] * arm;
      result[at + 3 + 3 * axis] = slope * arm;
      result[at + 3 * hessianRow(3, axis, axis)] = 2 * w * slope * arm;
      for (let k = 0; k < axis; k++) {
        const along = slopeAlong(jets, at, facet, k);
        result[at + 3 + 3 * k] = w * along;
        result[at + 3 * hessianRow(3, k, axis)] = slope * along;
        for (let l = k; second && l < axis; l++) {
          for (let m = 0; m < 9; m++) {
            const i = m % 3, j = (m - i) / 3;
            result[at + 3 * hessianRow(3, k, l)] += w * jets[at + 3 * hessianRow(3, i, j)] *
              facet[3 + 3 * k + i] * facet[3 + 3 * l + j];
          }
        }
      }
    }
  }
}

/** The unit vector from the origin to a point, which may have infinite coordinates. */
function directionTo(origin: readonly number[], point: ArrayLike<number>): number[] {
  let arm = origin.map((o, a) => point[a] - o);
  if (!arm.every(Number.isFinite)) arm = arm.map((c) => Number.isFinite(c) ? 0 : Math.sign(c));
  const length = Math.hypot(...arm);
  return arm.map((c) => c / length);
}

/**
 * The reference point of an infinite root for a point x: Newton's method cuts the ray to x with the
 * base, at b, and ζ = 1 − |b − o| / |x − o|. Nothing if the ray does not meet the base's surface.
 */
export function invertRay(
  mesh: Mesh,
  root: number,
  point: ArrayLike<number>,
): Float64Array | undefined {
  const { origin } = mesh.forest.infinite!, axis = mesh.dimension - 1;
  const ray = directionTo(origin, point), system = new Float64Array(12);
  const reference = Float64Array.from(SHAPES[mesh.forest.shapes[root]].centre);
  for (let step = 0; step < 30; step++) {
    const { jets, facet } = mapBase(mesh, root, reference, 1, false);
    // b + Σ δ_k ∂_k b − reach · ray = o.
    for (let a = 0; a < 3; a++) {
      system[a] = jets[a];
      for (let k = 0; k < axis; k++) system[3 + 3 * k + a] = slopeAlong(jets, a, facet, k);
      system[3 + 3 * axis + a] = -ray[a];
    }
    const change = mapPoints(invertMap(system, mesh.dimension), Float64Array.from(origin));
    const reach = change[axis], moved = Math.hypot(...change.subarray(0, axis));
    if (!(moved < 1e6)) return undefined;
    for (let k = 0; k < axis; k++) reference[k] += change[k] / Math.max(1, moved / (1 + step));
    if (moved > 1e-9) continue;
    reference[axis] = 1 - reach / Math.hypot(...origin.map((o, a) => point[a] - o));
    return reach > 0 && reach < Infinity ? reference : undefined;
  }
}

/** Per infinite root: the direction of its middle ray, and the cosine of a cone that holds it. */
const conesOf = memoized((mesh: Mesh) => {
  const { infinite, start, vertices } = mesh.forest, { first, origin, bases } = infinite!;
  return Array.from(bases, (_, k) => {
    const rays = Array.from(
      vertices.subarray(start[first + k], start[first + k + 1]),
      (v) => directionTo(origin, mesh.coordinates.subarray(3 * v)),
    );
    const axis = directionTo([0, 0, 0], [0, 1, 2].map((a) => rays.reduce((s, r) => s + r[a], 0)));
    const widest = Math.max(...rays.map((ray) => Math.acos(Math.min(1, dot(ray, axis)))));
    return { axis, cosine: Math.cos(Math.min(Math.PI, 1.5 * widest + 1e-3)) };
  });
});

function dot(a: readonly number[], b: readonly number[]): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/** Takes the roots whose boxes hold a point, and chooses the infinite ones by direction instead. */
export function withRootsTowards(mesh: Mesh, boxed: number[], point: ArrayLike<number>): number[] {
  const { infinite } = mesh.forest;
  if (!infinite) return boxed;
  const ray = directionTo(infinite.origin, point), roots = boxed.filter((r) => r < infinite.first);
  conesOf(mesh).forEach(({ axis, cosine }, k) => {
    if (dot(axis, ray) >= cosine) roots.push(infinite.first + k);
  });
  return roots;
}

/** Reference points drawn in to the part of an infinite cell between its base and outer nodes. */
export function withinOuterNodes(dimension: number, points: Float64Array): Float64Array {
  return points.map((c, at) => at % 3 === dimension - 1 ? c / 2 : c);
}
