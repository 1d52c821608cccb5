// What makes a plane domain unfit for meshing.
import {
  type Circle,
  distance,
  distanceToLoop,
  distanceToSide,
  domainExtent,
  encloses,
  isCircle,
  type Loop,
  loopsOf,
  type PlaneDomain,
  type PlanePoint,
  sidesOf,
  turn,
} from "./plane.ts";

/** Parts that come nearer than this share of the domain's extent touch. */
const TOUCHING = 1e-8;

const show = (point: PlanePoint): string => `(${point.join(", ")})`;
const loopName = (index: number): string => index === 0 ? "the outline" : `hole${index}`;

interface Side {
  readonly loop: number;
  readonly index: number;
  readonly a: PlanePoint;
  readonly b: PlanePoint;
}

function sideName({ loop, index, a, b }: Side): string {
  const name = loop === 0 ? `side${index + 1}` : `side ${index + 1} of hole${loop}`;
  return `${name}, from ${show(a)} to ${show(b)},`;
}

function loopFault(loop: Loop, name: string, tolerance: number): string | undefined {
  const malformed = (isCircle(loop) ? [loop.center] : loop)
    .find((point) => point.length !== 2 || !point.every(Number.isFinite));
  if (malformed) return `${name} has the point ${show(malformed)}; give two finite coordinates`;
  if (isCircle(loop)) {
    if (loop.radius > 100 * tolerance && loop.radius < Infinity) return undefined;
    return `${name} has the radius ${loop.radius}; give at least a millionth of the domain's extent`;
  }
  if (loop.length < 3) return `${name} has only ${loop.length} points; give at least three`;
  const short = sidesOf(loop).findIndex(([a, b]) => distance(a, b) <= tolerance);
  if (short >= 0) return `${name} has the point ${show(loop[short])} twice in a row; remove one`;
  const [first] = loop,
    far = loop.reduce((a, b) => distance(first, b) > distance(first, a) ? b : a);
  if (
    loop.every((point) => Math.abs(turn(first, far, point)) <= tolerance * distance(first, far))
  ) {
    return `the points of ${name} lie on one line, so it has no area; check their coordinates`;
  }
}

function sidesMeet(p: Side, q: Side, tolerance: number): boolean {
  const straddles = (s: Side, t: Side): boolean => {
    const [u, v] = [t.a, t.b].map((end) => turn(s.a, s.b, end) / distance(s.a, s.b));
    return u * v < 0 && Math.max(Math.abs(u), Math.abs(v)) > tolerance / 4;
  };
  const touches = (s: Side, t: Side): boolean =>
    [t.a, t.b].some((end) =>
      end !== s.a && end !== s.b && distanceToSide(end, s.a, s.b) <= tolerance
    );
  const joined = p.a === q.b || p.b === q.a;
  return touches(p, q) || touches(q, p) || !joined && straddles(p, q) && straddles(q, p);
}

/** Sweeps along x, so only sides that overlap in x are compared. */
function crossingSides(loops: readonly Loop[], tolerance: number): Side[] | undefined {
  // Copies, so that two sides have an end in common only if one follows the other.
  const sides = loops.flatMap((corners, loop) =>
    isCircle(corners) ? [] : sidesOf(corners.map((point) => [...point]))
      .map(([a, b], index) => ({ loop, index, a, b }))
  );
  const low = (s: Side, axis: number): number => Math.min(s.a[axis], s.b[axis]) - tolerance;
  const high = (s: Side, axis: number): number => Math.max(s.a[axis], s.b[axis]);
  sides.sort((p, q) => low(p, 0) - low(q, 0));
  for (const [i, p] of sides.entries()) {
    for (let j = i + 1; j < sides.length && low(sides[j], 0) <= high(p, 0); j++) {
      const q = sides[j];
      if (low(q, 1) > high(p, 1) || low(p, 1) > high(q, 1) || !sidesMeet(p, q, tolerance)) continue;
      return [p, q].sort((s, t) => s.loop - t.loop || s.index - t.index);
    }
  }
}

function circleMeets({ center, radius }: Circle, loop: Loop, tolerance: number): boolean {
  const farthest = isCircle(loop)
    ? distance(center, loop.center) + loop.radius
    : loop.reduce((most, corner) => Math.max(most, distance(center, corner)), 0);
  return distanceToLoop(center, loop) <= radius + tolerance && farthest >= radius - tolerance;
}

function pointOn(loop: Loop): PlanePoint {
  return isCircle(loop) ? [loop.center[0] + loop.radius, loop.center[1]] : loop[0];
}

/** Why a domain cannot be meshed, with a remedy; nothing if it is valid. */
export function domainFault(domain: PlaneDomain): string | undefined {
  const loops = loopsOf(domain), tolerance = TOUCHING * domainExtent(domain);
  for (const [index, loop] of loops.entries()) {
    const fault = loopFault(loop, loopName(index), tolerance);
    if (fault) return fault;
  }
  const crossing = crossingSides(loops, tolerance);
  if (crossing) {
    const remedy = crossing[0].loop === crossing[1].loop
      ? "list the points in order along the boundary"
      : "keep holes apart, and strictly inside the outline";
    return `${crossing.map(sideName).join(" and ")} cross or touch; ${remedy}`;
  }
  for (const [i, loop] of loops.entries()) {
    for (const [j, other] of loops.entries()) {
      if (i === j || !isCircle(loop) || !circleMeets(loop, other, 100 * tolerance)) continue;
      return `${loopName(i)} and ${loopName(j)} cross or touch; move one, or reduce the radius`;
    }
  }
  for (let i = 1; i < loops.length; i++) {
    const point = pointOn(loops[i]);
    const wrong = loops.findIndex((loop, j) => j !== i && encloses(loop, point) === j > 0);
    if (wrong === 0) return `hole${i} is not inside the outline; move it, or remove it`;
    if (wrong > 0) return `hole${i} lies inside hole${wrong}; move it, or remove it`;
  }
}
