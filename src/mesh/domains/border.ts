// The boundary of a plane domain as curves that have the domain on their left.
import {
  type Circle,
  distance,
  distanceToLoop,
  isCircle,
  type Loop,
  loopsOf,
  type PlaneDomain,
  type PlanePoint,
  sidesOf,
  signedArea,
  turn,
} from "./plane.ts";

/** A straight side or an arc, for 0 ≤ t ≤ 1. */
export interface Curve {
  readonly name?: string;
  /** The angle by which it turns to the left. */
  readonly sweep: number;
  /** The domain's inner angle at its start. */
  readonly corner: number;
  pointAt(t: number): PlanePoint;
}

function straightCurves(corners: readonly PlanePoint[], index: number): Curve[] {
  const forward = signedArea(corners) > 0 === (index === 0);
  const given = sidesOf(corners).map(([a, b], k) => ({
    name: index === 0 ? `side${k + 1}` : `hole${index}`,
    a: forward ? a : b,
    b: forward ? b : a,
  }));
  const sides = forward ? given : given.toReversed();
  return sides.map(({ name, a, b }, k) => {
    const before = sides.at(k - 1)!.a;
    const along = (a[0] - before[0]) * (b[0] - a[0]) + (a[1] - before[1]) * (b[1] - a[1]);
    return {
      name,
      sweep: 0,
      corner: Math.PI - Math.atan2(turn(before, a, b), along),
      pointAt: (t) => t === 1 ? b : [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])],
    };
  });
}

/** Keeps a count that is whole up to round-off from depending on the units. */
export const roundUp = (count: number): number => Math.ceil(count * (1 - 1e-9));

/** Arcs are halved until no other loop comes near, so their chords may stand in for them. */
function arcs(
  circle: Circle,
  index: number,
  others: Loop[],
  size: number,
  widest: number,
): Curve[] {
  const { center: [x, y], radius } = circle, whole = index === 0 ? 2 * Math.PI : -2 * Math.PI;
  // A multiple of four puts vertices on the circle's axes.
  const count = 4 * roundUp(Math.PI / 2 / Math.min(widest, size / radius));
  const at = (share: number): PlanePoint => {
    const [cos, sin] = [Math.cos(whole * share), Math.sin(whole * share)];
    const exact = (c: number): number => Number.isInteger(4 * share) ? Math.round(c) : c;
    return [x + radius * exact(cos), y + radius * exact(sin)];
  };
  const near = others.filter((loop) => distanceToLoop(circle.center, loop) < 2 * radius);
  const split = (from: number, to: number): Curve[] => {
    const middle = (from + to) / 2, chord = distance(at(from), at(to));
    if (near.some((loop) => distanceToLoop(at(middle), loop) < 0.75 * chord)) {
      return [...split(from, middle), ...split(middle, to)];
    }
    return [{
      name: index === 0 ? undefined : `hole${index}`,
      sweep: whole * (to - from),
      corner: Math.PI,
      pointAt: (t) => at(from + t * (to - from)),
    }];
  };
  return Array.from({ length: count }).flatMap((_, k) => split(k / count, (k + 1) / count));
}

/** The curves of each loop in turn. A hole's arcs are too flat to fold a triangle of `minAngle`. */
export function borderOf(domain: PlaneDomain, size: number, minAngle: number): Curve[][] {
  return loopsOf(domain).map((loop, index, loops) => {
    if (!isCircle(loop)) return straightCurves(loop, index);
    const widest = index === 0 ? Math.PI / 4 : Math.min(Math.PI / 6, 1.1 * minAngle);
    return arcs(loop, index, loops.toSpliced(index, 1), size, widest);
  });
}
