// The algebra of differential forms on a reference shape, as far as bases need it.
import { hessianRow, type Jet, type Jets } from "./jets.ts";

/** scale · f dg₁ ∧ … ∧ dg_k. */
interface Term {
  readonly scale: number;
  readonly f: Jet;
  readonly slopes: readonly Jet[];
}

/** A sum of terms of one rank k. */
export type KForm = readonly Term[];

export function zeroForm(f: Jet, scale = 1): KForm {
  return [{ scale, f, slopes: [] }];
}

export function exteriorDerivative(jets: Jets, form: KForm): KForm {
  return form.filter(({ f }) => f !== jets.one)
    .map(({ scale, f, slopes }) => ({ scale, f: jets.one, slopes: [f, ...slopes] }));
}

/** scale · a ∧ b. */
export function wedge(jets: Jets, scale: number, a: KForm, b: KForm): KForm {
  return a.flatMap((left) =>
    b.map((right) => ({
      scale: scale * left.scale * right.scale,
      f: jets.times(left.f, right.f),
      slopes: [...left.slopes, ...right.slopes],
    }))
  );
}

/** The axes of each component dξ_i ∧ dξ_j ∧ … of a form, in lexical order. */
export function componentAxes(dimension: number, rank: number, from = 0): number[][] {
  if (rank === 0) return [[]];
  return [0, 1, 2].slice(from, dimension).flatMap((axis) =>
    componentAxes(dimension, rank - 1, axis + 1).map((rest) => [axis, ...rest])
  );
}

/** The components of a 1- or 2-form as jets of `jets`. Its own jets are one order higher. */
export function componentsOf(jets: Jets, form: KForm, rank: number): Jet[] {
  const { count, dimension, order, rows } = jets;
  const partial = (f: Jet, axis: number): Jet => {
    const jet = jets.zero();
    for (let row = 0; row < rows; row++) {
      const from = row === 0 ? 1 + axis : hessianRow(dimension, axis, row - 1);
      jet.set(f.subarray(from * count, (from + 1) * count), row * count);
    }
    return jet;
  };
  if (order > 1) throw new Error("Differential forms have one derivative at most");
  return componentAxes(dimension, rank).map(([i, j]) =>
    form.reduce((sum, { scale, f, slopes: [g, h] }) => {
      const product = (a: number, b: number): Jet => jets.times(partial(g, a), partial(h, b));
      const minor = rank === 1 ? partial(g, i) : jets.combine(1, product(i, j), -1, product(j, i));
      return jets.combine(1, sum, scale, jets.times(f, minor));
    }, jets.zero())
  );
}
