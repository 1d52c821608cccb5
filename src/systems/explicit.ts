// The highest time derivative w from M w + R = 0, and the limit that stability sets on the step.
import { type SparseMatrix, transpose } from "../algebra/sparse.ts";
import { shared } from "../parallel/mod.ts";
import { expand, freeValues, type Solution, zeroSolution } from "../spaces/mod.ts";
import {
  contextAt,
  type Equation,
  jacobianAt,
  jacobianSolver,
  residualAt,
  sum,
} from "./equation.ts";
import { combination, correction, dot, scaledByField } from "./functions.ts";
import { lumpMass, times } from "./lumped-mass.ts";

export interface MassInverse {
  readonly method: "lumped" | "consistent";
  /** −M⁻¹ residual, with homogeneous constraints. */
  apply(residual: Float64Array): Solution;
  /** The root of the equation; `fixed` has its values where they are not free. */
  solve(equation: Equation, fixed: Solution | undefined): Solution;
}

const POWER_ITERATIONS = 40;

/** Lumps the Jacobian of a linear equation if it can, and otherwise factorises it. */
export function invertMass(mass: Equation, lump: boolean): MassInverse {
  const { form, constraints } = mass, zero = zeroSolution(constraints.space);
  const lumped = lump && lumpMass(form, constraints, contextAt(mass, zero));
  if (!lumped) {
    const repeated = { ...mass, solver: { solves: 100, ...mass.solver } };
    const solver = jacobianSolver(repeated, jacobianAt(mass, zero));
    const apply = (residual: Float64Array): Solution => correction(constraints, solver, residual);
    const solve: MassInverse["solve"] = (equation, fixed = zero) =>
      combination([1, apply(residualAt(equation, fixed))], [1, fixed]);
    return { method: "consistent", apply, solve };
  }
  const { diagonal, fromNodal, toNodal } = lumped, gather = transpose(fromNodal);
  const nodal = (residual: Float64Array): Float64Array => {
    const values = times(gather, residual);
    for (let i = 0; i < values.length; i++) values[i] /= -diagonal[i % diagonal.length];
    return values;
  };
  const asFunction = (values: Float64Array): Solution =>
    expand(constraints, times(fromNodal, values), true);
  return {
    method: "lumped",
    apply: (residual) => asFunction(nodal(residual)),
    solve(equation, fixed) {
      const values = nodal(residualAt(equation, zero));
      if (!fixed) return asFunction(values);
      // The functions of fixed DoFs do not vanish at the free nodes.
      const rest = sum([1, values], [-1, times(toNodal, fixed.values)]);
      return combination([1, asFunction(rest)], [1, fixed]);
    },
  };
}

/**
 * The spectral radius of S M⁻¹ K by power iteration, where S has one factor per field. A mode that
 * has already grown is found best from `suspect`.
 */
export function spectralRadius(
  { constraints }: Equation,
  inverse: MassInverse,
  stiffness: SparseMatrix,
  factors: readonly number[],
  suspect: Solution,
): number {
  const seen = freeValues(constraints, suspect), noise = shared(Float64Array, seen.length);
  for (let i = 0; i < noise.length; i++) noise[i] = Math.sin(i * i + 1) / Math.sqrt(noise.length);
  let x = sum([1 / (Math.sqrt(dot(seen, seen)) || 1), seen], [1, noise]), growth = [0, 0];
  for (let iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    const y = freeValues(constraints, scaledByField(inverse.apply(times(stiffness, x)), factors));
    const length = Math.sqrt(dot(y, y));
    if (length === 0) return 0;
    growth = [growth[1], length];
    x = sum([1 / length, y]);
  }
  return Math.sqrt(growth[0] * growth[1]);
}
