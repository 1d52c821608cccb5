// When a linear system is solved without its matrix, and what happens if that fails.
import { NotDefiniteError } from "../../algebra/iterative/mod.ts";
import type { LinearSolver, SolverOptions } from "../../algebra/solver.ts";
import { ComputationError, InputError } from "../../errors.ts";
import type { Form } from "../../forms/mod.ts";
import { collectGarbage } from "../../parallel/mod.ts";
import { type Constraints, type Context, engineFor } from "../../spaces/mod.ts";
import { formProperties } from "../jacobian.ts";
import { type MatrixFree, matrixFree, matrixFreeSolver } from "./solver.ts";

/** The Jacobian of a form on the free unknowns, and what the user has said about solving with it. */
export interface Jacobian {
  readonly form: Form;
  readonly constraints: Constraints;
  readonly solver?: Omit<SolverOptions, "symmetric" | "hints"> & {
    matrixFree?: boolean;
    condense?: boolean;
  };
}

/** With fewer entries in the element matrices, assembling costs less than setting up the products. */
const LEAST_ENTRIES = 1.5e6;
/** By then the assembled matrix, with its stronger smoother, would have done better. */
const PATIENCE = 300;
/** Beyond this many entries, the assembled matrix is a last resort. */
const HUGE = 2e8;

/** Forms that have failed once are assembled from then on. */
const failed = new WeakSet<Form>();

function isSymmetric({ form, constraints: { space } }: Jacobian): boolean {
  return formProperties(form, space.fields.map(({ spec }) => spec.name), space.complex).symmetric;
}

/** What rules matrix-free products out, if anything does. */
function obstacle(jacobian: Jacobian): string | undefined {
  const { form, constraints, solver = {} } = jacobian, { space } = constraints;
  const { method, preconditioner = "multigrid" } = solver;
  if (space.complex) return "complex fields";
  if (space.fields.some(({ spec }) => spec.space !== "lagrange")) {
    return "fields other than lagrange";
  }
  if (form.integrals.some(({ measure }) => measure === "inner")) return "integrals with dS";
  if (space.mesh.forest.infinite) return "infinite elements";
  if (space.mesh.part || engineFor(constraints)) return "MPI or PETSc";
  if (solver.condense) return "solver.condense";
  if (method === "direct") return "the direct method";
  if (preconditioner !== "multigrid") return "a preconditioner other than multigrid";
}

/** The number of entries in all element matrices, and the most functions that a cell has per vertex. */
function measure({ space: { mesh, fields } }: Constraints): { entries: number; richness: number } {
  let entries = 0, functions = 0;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    let size = 0;
    for (let f = 0; f < fields.length; f++) {
      size += fields[f].copies * (fields[f].start[cell + 1] - fields[f].start[cell]);
    }
    entries += size * size;
    functions += size;
  }
  const copies = fields.reduce((sum, field) => sum + field.copies, 0);
  return { entries, richness: functions / copies / mesh.start[mesh.cellCount] };
}

/** @throws InputError if the user asks for it and cannot have it. */
export function suitsMatrixFree(jacobian: Jacobian, linear = true): boolean {
  const { form, constraints, solver: { matrixFree: wish, method, preconditioner } = {} } = jacobian;
  if (wish === false || !wish && constraints.space.mesh.dimension < 3) return false;
  const reason = linear ? obstacle(jacobian) : "a nonlinear equation";
  if (wish && reason) {
    throw new InputError(`solver.matrixFree: it does not work with ${reason}; leave the key out`);
  }
  if (wish) return constraints.freeCount > 0;
  if (reason || method || preconditioner || failed.has(form)) return false;
  if (!isSymmetric(jacobian) || constraints.space.fields.length > 1) return false;
  const { entries, richness } = measure(constraints);
  return richness > 1 && entries >= LEAST_ENTRIES && constraints.freeCount > 0;
}

/** Takes the place of a matrix and its solver. */
export interface MatrixFreeSystem {
  /** The numbers that are stored for the products. */
  readonly entries: number;
  readonly solver: LinearSolver;
}

/**
 * Unless the user has asked for matrix-free products, a solve that fails is done again by the solver that
 * `assembled` makes. So is a solve with the transpose of an unsymmetric matrix.
 */
export function matrixFreeSystem(
  jacobian: Jacobian,
  context: Context,
  assembled: () => LinearSolver,
): MatrixFreeSystem {
  const { form, constraints, solver: wishes = {} } = jacobian, symmetric = isSymmetric(jacobian);
  const patient = wishes.matrixFree || measure(constraints).entries > HUGE;
  const maxIterations = patient ? 10 * PATIENCE : PATIENCE;
  let products: MatrixFree | undefined = matrixFree(form, constraints, context, symmetric);
  let first: LinearSolver | undefined, second: LinearSolver | undefined;
  const solve: LinearSolver["solve"] = (b, x, options) => {
    if (products && (symmetric || !options?.transpose)) {
      try {
        first ??= matrixFreeSolver(products, { ...wishes, maxIterations });
        return first.solve(b, x, options);
      } catch (error) {
        if (!(error instanceof ComputationError)) throw error;
        if (wishes.matrixFree) throw error instanceof NotDefiniteError ? explained(error) : error;
      }
      failed.add(form);
      products = first = undefined;
      x.fill(0);
      collectGarbage();
    }
    return (second ??= assembled()).solve(b, x, options);
  };
  return { entries: products.stored, solver: { solve } };
}

function explained({ message }: NotDefiniteError): ComputationError {
  return new ComputationError(
    `solver.matrixFree: ${message}. Look for a missing Dirichlet condition or a coefficient that ` +
      `is zero or not finite, or leave the key out`,
  );
}
