import type { Form } from "../forms/mod.ts";
import type { MeshChange } from "../mesh/mod.ts";
import { sumOverRanks } from "../parallel/mod.ts";
import type { Constraints, Context, Solution, Space } from "../spaces/mod.ts";

/** A discrete solution with the problem that it solves. */
export interface Solved {
  readonly form: Form;
  readonly solution: Solution;
  /** Has `solution` first. */
  readonly context: Context;
  /** Scalars that make the Jacobian regular, where those of `context` do not: for an eigenvalue. */
  readonly jacobianScalars?: Context["scalars"];
  /** The problem's constraints on another space of the same fields. */
  constrain(space: Space): Constraints;
}

/** What an estimator finds. */
export interface Estimate {
  /** The estimated error over the solution's size. */
  readonly estimate: number;
  /** Per cell, its part of the square of that. */
  readonly cellErrors: Float64Array;
  /** An estimate of the error itself, as a function of a richer space. */
  readonly correction?: Solution;
  /** Where one mesh serves several functions, such as eigenmodes: each, and its correction. */
  readonly functions?: readonly { solution: Solution; correction?: Solution }[];
  /** @internal */
  readonly reference?: Reference;
}

/** The solution on a space refined in both h and p, and the change of mesh that leads there. */
export interface Reference {
  readonly solution: Solution;
  readonly change: MeshChange;
}

/** Each field's squared errors by cell, and its squared size. */
export function relativeEstimate(
  fields: readonly { errors: Float64Array; size: number }[],
): Estimate {
  // Fields have their own units, so each counts against its own size, unless it all but vanishes.
  const floor = 1e-24 * Math.max(...fields.map(({ size }) => size));
  const cellErrors = new Float64Array(fields[0].errors.length);
  for (const { errors, size } of fields) {
    const scale = Math.max(size, floor) || sumOverRanks(errors.reduce((sum, error) =>
      sum + error, 0)) ||
      1;
    for (let cell = 0; cell < errors.length; cell++) cellErrors[cell] += errors[cell] / scale;
  }
  let total = 0;
  for (let cell = 0; cell < cellErrors.length; cell++) total += cellErrors[cell];
  return { estimate: Math.sqrt(sumOverRanks(total)), cellErrors };
}
