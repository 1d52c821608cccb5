// Who solves: our own code, or for a rank's part of a mesh the engine that spans all ranks.
import type { EigenProblem, EigenResult } from "../algebra/eigen/types.ts";
import type { LinearSolver, SolverOptions } from "../algebra/solver.ts";
import type { SparseMatrix } from "../algebra/sparse.ts";
import type { Constraints } from "./constraints.ts";

/** Matrices and vectors are on the local free unknowns. Results are right on ghosts too. */
export interface Engine {
  createSolver(matrix: SparseMatrix, options: SolverOptions): LinearSolver;
  solveEigen(problem: EigenProblem): EigenResult;
}

let engine: ((constraints: Constraints) => Engine) | undefined;

export function setEngine(next: typeof engine): void {
  engine = next;
}

/** Nothing if the mesh is whole. */
export function engineFor(constraints: Constraints): Engine | undefined {
  return constraints.space.mesh.part && engine!(constraints);
}
