// Plane domains before they are meshed, and what can be asked of them.
import {
  lShapeLayout,
  type LShapeSettings,
  obstacleLayout,
  type ObstacleSettings,
} from "./boxes.ts";
import { checkedPoint, checkExtent } from "./settings.ts";

/** x and y. */
export type PlanePoint = readonly number[];

/** A round outline or hole. */
export interface Circle {
  /** Its centre. */
  readonly center: PlanePoint;
  /** Above 0. */
  readonly radius: number;
}

/** A circle, or the corners of a polygon, either way round. */
export type Loop = Circle | readonly PlanePoint[];

/** A part of the plane. */
export interface PlaneDomain {
  /** Its outer boundary. */
  readonly outline: Loop;
  /** They lie within the outline, and apart. */
  readonly holes: readonly Loop[];
}

export function isCircle(loop: Loop): loop is Circle {
  return !Array.isArray(loop);
}

export function loopsOf({ outline, holes }: PlaneDomain): Loop[] {
  return [outline, ...holes];
}

/** Each corner with the next. */
export function sidesOf(corners: readonly PlanePoint[]): [PlanePoint, PlanePoint][] {
  return corners.map((corner, k) => [corner, corners[(k + 1) % corners.length]]);
}

export function distance(a: PlanePoint, b: PlanePoint): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** Twice the area of a triangle, positive if it runs counter-clockwise. */
export function turn(a: PlanePoint, b: PlanePoint, c: PlanePoint): number {
  return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
}

export function distanceToSide(p: PlanePoint, a: PlanePoint, b: PlanePoint): number {
  const x = b[0] - a[0], y = b[1] - a[1], px = p[0] - a[0], py = p[1] - a[1];
  const t = Math.min(Math.max((px * x + py * y) / (x * x + y * y), 0), 1);
  return Math.hypot(px - t * x, py - t * y);
}

export function distanceToLoop(point: PlanePoint, loop: Loop): number {
  if (isCircle(loop)) return Math.abs(distance(point, loop.center) - loop.radius);
  return loop.reduce(
    (least, corner, k) => Math.min(least, distanceToSide(point, loop.at(k - 1)!, corner)),
    Infinity,
  );
}

/** Positive for a circle, and for corners that run counter-clockwise. */
export function signedArea(loop: Loop): number {
  if (isCircle(loop)) return Math.PI * loop.radius ** 2;
  return sidesOf(loop).reduce((sum, [a, b]) => sum + turn(loop[0], a, b), 0) / 2;
}

export function encloses(loop: Loop, point: PlanePoint): boolean {
  if (isCircle(loop)) return distance(point, loop.center) < loop.radius;
  const passed = sidesOf(loop).filter(([a, b]) =>
    a[1] <= point[1] !== b[1] <= point[1] && turn(a, b, point) * (b[1] - a[1]) > 0
  );
  return passed.length % 2 === 1;
}

/** The area, less that of the holes. */
export function domainArea({ outline, holes }: PlaneDomain): number {
  const area = (loop: Loop): number => Math.abs(signedArea(loop));
  return holes.reduce((rest, hole) => rest - area(hole), area(outline));
}

/** On the boundary itself the answer may go either way. */
export function domainContains({ outline, holes }: PlaneDomain, point: PlanePoint): boolean {
  return encloses(outline, point) && !holes.some((hole) => encloses(hole, point));
}

/** The values of one coordinate at the corners, and at the extremes of circles, rising. */
function marksOf(loops: readonly Loop[], axis: number): number[] {
  return loops.flatMap((loop) =>
    isCircle(loop)
      ? [loop.center[axis] - loop.radius, loop.center[axis] + loop.radius]
      : loop.map((corner) => corner[axis])
  ).sort((a, b) => a - b);
}

/** The corners of the bounding box. */
export function domainBounds({ outline }: PlaneDomain): { from: number[]; to: number[] } {
  const marks = [0, 1].map((axis) => marksOf([outline], axis));
  return { from: marks.map((list) => list[0]), to: marks.map((list) => list.at(-1)!) };
}

/** The longer side of the bounding box. */
export function domainExtent(domain: PlaneDomain): number {
  const { from, to } = domainBounds(domain);
  return Math.max(to[0] - from[0], to[1] - from[1]);
}

/** Coordinates that differ by less than this share of the domain's extent are equal. */
const EQUAL = 1e-12;

/** Whether every side is parallel to an axis. */
export function isAxisAligned(domain: PlaneDomain): boolean {
  const tolerance = EQUAL * domainExtent(domain);
  return loopsOf(domain).every((loop) =>
    !isCircle(loop) &&
    sidesOf(loop).every(([a, b]) => a.some((c, axis) => Math.abs(c - b[axis]) <= tolerance))
  );
}

/** In x and in y, the smallest gap between two points that differ in that coordinate. */
export function smallestGaps(domain: PlaneDomain): number[] {
  const tolerance = EQUAL * domainExtent(domain);
  return [0, 1].map((axis) =>
    marksOf(loopsOf(domain), axis).map((mark, k, marks) => mark - marks[k - 1])
      .reduce((least, gap) => gap > tolerance ? Math.min(least, gap) : least, Infinity)
  );
}

/**
 * The least numbers of cells in x and y with which a uniform grid over the bounding box has a line
 * on every side. Nothing if the domain is not aligned, or needs more than `most` on an axis.
 */
export function leastDivisions(domain: PlaneDomain, most = 100_000): number[] | undefined {
  if (!isAxisAligned(domain)) return undefined;
  const counts = [0, 1].map((axis) => {
    const marks = marksOf(loopsOf(domain), axis), length = marks.at(-1)! - marks[0];
    const shares = marks.map((mark) => (mark - marks[0]) / length);
    const fits = (n: number): boolean =>
      shares.every((share) => Math.abs(share - Math.round(share * n) / n) <= EQUAL);
    let count = 1;
    while (count <= most && !fits(count)) count++;
    return count;
  });
  return counts.every((count) => count <= most) ? counts : undefined;
}

function cornersBetween([x0, x1]: readonly number[], [y0, y1]: readonly number[]): PlanePoint[] {
  return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]];
}

/** The rectangle between two opposite corners, in any order. */
export function rectangleDomain(a: PlanePoint = [0, 0], b: PlanePoint = [1, 1]): PlaneDomain {
  const [from, to] = [checkedPoint(a, 2, "from"), checkedPoint(b, 2, "to")];
  const [x, y] = from.map((c, axis) => [Math.min(c, to[axis]), Math.max(c, to[axis])]);
  for (const [low, high] of [x, y]) checkExtent(low, high, 1, "to");
  return { outline: cornersBetween(x, y), holes: [] };
}

/** An L-shape, by the keys of `l-shape`. */
export function lShapeDomain(settings: LShapeSettings = {}): PlaneDomain {
  const { axes, cutout } = lShapeLayout(settings), [x, y] = axes.map(({ marks }) => marks);
  const [i, j] = cutout!.stretches.map((stretch) => 2 * stretch);
  const steps = [[i, 1], [1, 1], [1, j], [2 - i, j], [2 - i, 2 - j], [i, 2 - j]];
  return { outline: steps.map(([a, b]) => [x[a], y[b]]), holes: [] };
}

/** A rectangle with a rectangular hole, by the keys of `obstacle`. */
export function obstacleDomain(settings: ObstacleSettings): PlaneDomain {
  const [x, y] = obstacleLayout(settings).axes.map(({ marks }) => marks);
  return {
    outline: cornersBetween([x[0], x[3]], [y[0], y[3]]),
    holes: [cornersBetween(x.slice(1), y.slice(1))],
  };
}
