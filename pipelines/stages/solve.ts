import type { OperatorFunction } from "rxjs";
import { createSolver } from "../../src/algebra/solver.ts";
import { InputError } from "../../src/errors.ts";
import { shared } from "../../src/parallel/mod.ts";
import { expand, freeValues, solverHints } from "../../src/spaces/mod.ts";
import { propertiesOf } from "../problem/model.ts";
import { stage } from "./stage.ts";
import type { SolvedState, SystemState } from "./states.ts";

/** Solves the system, from the last solution on. */
export function solve(): OperatorFunction<SystemState, SolvedState> {
  return stage(({ model, step, known, constraints, start, matrix, vector }) => {
    const { linear, symmetric, holomorphic } = propertiesOf(model);
    if (!linear || !holomorphic) throw new InputError("equation: it is not linear in its fields");
    const unknowns = freeValues(constraints, start), right = shared(Float64Array, vector.length);
    for (let i = 0; i < right.length; i++) right[i] = -vector[i];
    const report = constraints.freeCount === 0
      ? { method: "direct", iterations: 0, residual: 0 }
      : createSolver(matrix, {
        ...model.problem.solver,
        symmetric,
        hints: () => solverHints(constraints),
      }).solve(right, unknowns);
    return { model, step, known, constraints, solution: expand(constraints, unknowns), report };
  });
}
