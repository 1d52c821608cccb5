import { createSolver } from "../algebra/solver.ts";
import { assembleForm, formProperties } from "../assembly/mod.ts";
import {
  carriesWaves,
  type Constraints,
  engineFor,
  expand,
  freeValues,
  type Solution,
  solverHints,
  transfer,
  unknownCount,
} from "../spaces/mod.ts";
import type { Solved } from "./estimate.ts";

/** The error is wanted to a digit, so the solve may stop early. */
const ROUGHLY = 0.03;

/** One Newton step from the solution in a richer space, whose constraints are given. */
export function globalCorrection(solved: Solved, constraints: Constraints): Solution {
  const { form, solution, context, jacobianScalars } = solved, { space } = constraints;
  const raised = transfer(solution, space),
    start = expand(constraints, freeValues(constraints, raised));
  const at = { ...context, solutions: [start, ...context.solutions.slice(1)] };
  const assembled = assembleForm(form, constraints, at, { vector: true, matrix: !jacobianScalars });
  const matrix = assembled.matrix ??
    assembleForm(form, constraints, { ...at, scalars: jacobianScalars }, { matrix: true }).matrix!;
  const { symmetric } = formProperties(
    form,
    space.fields.map(({ spec }) => spec.name),
    space.complex,
  );
  const step = freeValues(constraints);
  if (unknownCount(constraints) > 0) {
    (engineFor(constraints)?.createSolver ?? createSolver)(matrix, {
      symmetric: symmetric && !carriesWaves(space),
      reduction: ROUGHLY,
      hints: () => solverHints(constraints),
    })
      .solve(assembled.vector!, step);
  }
  const correction = expand(constraints, step, true), { values } = correction;
  for (let dof = 0; dof < values.length; dof++) {
    values[dof] = start.values[dof] - values[dof] - raised.values[dof];
  }
  return correction;
}
