// A linear solver that never assembles the matrix: products go cell by cell, and multigrid needs only
// the matrix of the unknowns of degree 1.
import { matrixFreePreconditioner } from "../../algebra/iterative/mod.ts";
import {
  createOperatorSolver,
  type LinearSolver,
  type SolverOptions,
} from "../../algebra/solver.ts";
import { SHAPES } from "../../elements/mod.ts";
import type { Form } from "../../forms/mod.ts";
import { shared } from "../../parallel/mod.ts";
import { type Constraints, type Context, solverHints } from "../../spaces/mod.ts";
import { planForm } from "../plan.ts";
import { linearMatrix } from "./linear-matrix.ts";
import { type CellOperator, cellOperator } from "./operator.ts";
import type { Part } from "./part.ts";
import { createPart } from "./records.ts";
import { smootherOf } from "./smoother.ts";

export interface MatrixFree {
  readonly operator: CellOperator;
  readonly parts: readonly Part[];
  readonly constraints: Constraints;
  readonly symmetric: boolean;
  /** The numbers in all records. */
  readonly stored: number;
}

/** The Jacobian of a real form on continuous fields that has no integral over inner facets. */
export function matrixFree(
  form: Form,
  constraints: Constraints,
  context: Context,
  symmetric: boolean,
): MatrixFree {
  const { space } = constraints;
  const parts = planForm(form, space, context, { atZero: true }).flatMap((plan) =>
    plan.groups.flatMap((group) => createPart(plan, group, space, context, symmetric) ?? [])
  );
  const stored = parts.reduce((sum, { length, filled }) => sum + length * filled[0], 0);
  return { operator: cellOperator(parts, constraints), parts, constraints, symmetric, stored };
}

/** The free unknowns of degree 1, and the place of each free unknown among them, or −1. */
function vertexUnknowns({ space: { mesh, fields }, slots, freeCount }: Constraints) {
  const coarseIndex = shared(Int32Array, freeCount), corners = SHAPES.map((s) => s.vertices.length);
  for (const { start, dofs, offset, copies } of fields) {
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      const end = Math.min(start[cell + 1], start[cell] + corners[mesh.shapes[cell]]);
      for (let at = start[cell]; at < end; at++) {
        for (let dof = offset + copies * dofs[at], last = dof + copies; dof < last; dof++) {
          if (slots[dof] >= 0) coarseIndex[slots[dof]] = 1;
        }
      }
    }
  }
  const kept = shared(Int32Array, freeCount);
  let count = 0;
  for (let i = 0; i < freeCount; i++) {
    if (coarseIndex[i]) kept[count] = i;
    coarseIndex[i] = coarseIndex[i] ? count++ : -1;
  }
  return { kept: kept.subarray(0, count), coarseIndex };
}

/** @throws NotDefiniteError if multigrid finds the symmetric part singular or indefinite. */
export function matrixFreeSolver(
  { operator, parts, constraints, symmetric }: MatrixFree,
  options: Pick<SolverOptions, "tolerance" | "reduction" | "method"> & { maxIterations?: number },
): LinearSolver {
  const { kept, coarseIndex } = vertexUnknowns(constraints), { fields } = constraints.space;
  const scalar = fields.length === 1 && fields[0].copies === 1;
  const hints = scalar && symmetric ? undefined : solverHints(constraints);
  const preconditioner = matrixFreePreconditioner({
    diagonal: operator.diagonal,
    energy: operator.energy,
    smooth: smootherOf(constraints, operator),
    linear: linearMatrix(parts, constraints, coarseIndex, kept.length),
    kept,
    hints,
  });
  const { tolerance, reduction, maxIterations } = options, { diagonal } = operator;
  const method = options.method === "direct" ? undefined : options.method;
  const wishes = { tolerance, reduction, maxIterations, method, symmetric, diagonal, hints };
  const solver = createOperatorSolver(operator, { ...wishes, preconditioner });
  return {
    solve(b, x, how) {
      const report = solver.solve(b, x, how);
      return { ...report, method: `${report.method}+multigrid, matrix-free` };
    },
  };
}
