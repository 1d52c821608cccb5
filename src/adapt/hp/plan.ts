// What the hp strategies share: how far a step should go, and the degrees of all fields.
import { type Degree, degreeOnAxis, packDegree, type Shape } from "../../elements/mod.ts";
import type { Space } from "../../spaces/mod.ts";
import { leadingField } from "./sampler.ts";

/** What a step is to achieve. It ends at whichever it reaches first. */
export interface Aim {
  /** The part of the squared error that may be left. */
  readonly left: number;
  /** The factor by which the unknowns may grow. */
  readonly growth: number;
}

/** The squared error and the unknowns that some marks are expected to give. */
export interface Forecast {
  error: number;
  unknowns: number;
}

/** The largest threshold below `highest`, to within 2 %, whose forecast meets the aim. */
export function thresholdFor(
  forecast: (threshold: number) => Forecast,
  highest: number,
  { left, growth }: Aim,
): number {
  const now = forecast(Infinity);
  let low = 1e-6 * left * highest, high = highest;
  // Cells that cannot catch up in one step would leave the others refined in vain.
  const target = Math.max(left * now.error, Math.min(0.7 * now.error, Number(Deno.env.get("LAG") ?? 3) * forecast(low).error));
  while (high > 1.02 * low) {
    const middle = Math.sqrt(low) * Math.sqrt(high), { error, unknowns } = forecast(middle);
    if (error <= target || unknowns >= growth * now.unknowns) low = middle;
    else high = middle;
  }
  return low;
}

/** A cell's share of the unknowns of one scalar field, in a large mesh of its like. */
export function unknownsOf(shape: Shape, degree: Degree): number {
  let count = shape.volume;
  for (let axis = 0; axis < shape.dimension; axis++) count *= Math.max(1, degreeOnAxis(degree, axis));
  return count;
}

/** The sets of axes, as bits, that are split and raised together. */
export function axisSets({ dimension, cone, base }: Shape): number[] {
  if (!base) return [];
  return cone ? [(1 << dimension) - 1] : [...axisSets(base), 1 << dimension - 1];
}

export function firstAxis(axes: number): number {
  return 31 - Math.clz32(axes & -axes);
}

/** One degree more along each of a set of axes. */
export function stepAlong(axes: number): Degree {
  return packDegree(axes & 1, axes >> 1 & 1, axes >> 2 & 1);
}

/** Per field, the degrees that go with those of the leading one. Zero stays zero. */
export function degreesFollowing(space: Space, leading: Int32Array): Int32Array[] {
  const highest = leadingField(space).spec.degree, mask = packDegree(31);
  return space.fields.map(({ spec }) => {
    const lag = spec.space === "scalar" ? 0 : packDegree(highest - spec.degree);
    // Axes that a shape lacks borrow from above, and are cut off when the degree is fitted.
    return leading.map((degree) => degree && degree - lag & mask);
  });
}

