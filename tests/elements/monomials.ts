import type { Rule, Shape } from "../../src/elements/mod.ts";

/** The exponents of the monomials up to a total degree. */
export function exponents(dimension: number, degree: number): number[][] {
  if (dimension === 0) return [[]];
  return Array.from({ length: degree + 1 }, (_, k) => k)
    .flatMap((k) => exponents(dimension - 1, degree - k).map((rest) => [...rest, k]));
}

export function monomialAt(powers: readonly number[], points: Float64Array, q: number): number {
  return powers.reduce((product, power, k) => product * points[3 * q + k] ** power, 1);
}

export function integrate({ points, weights }: Rule, powers: readonly number[]): number {
  return weights.reduce((sum, weight, q) => sum + weight * monomialAt(powers, points, q), 0);
}

/** On a cone the last factor is the beta integral of z^k (1 − z)^m. */
export function exactIntegral(shape: Shape, powers: readonly number[]): number {
  if (!shape.base) return 1;
  const below = powers.slice(0, -1), k = powers.at(-1)!;
  const m = shape.cone ? below.reduce((sum, power) => sum + power + 1, 0) : 0;
  let beta = 1 / (k + 1);
  for (let i = 1; i <= m; i++) beta *= i / (k + 1 + i);
  return beta * exactIntegral(shape.base, below);
}
