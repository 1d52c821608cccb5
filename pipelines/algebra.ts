/**
 * Sparse linear systems and eigenproblems by themselves, assembled or matrix-free.
 *
 * @module
 */
export { type EigenProblem, type EigenResult, solveEigen } from "../src/algebra/eigen/mod.ts";
export {
  createOperatorSolver,
  createSolver,
  fromTriplets,
  type LinearOperator,
  type LinearSolver,
  multiplyVector,
  type SolverOptions,
  type SparseMatrix,
} from "../src/algebra/mod.ts";
export { acquireThreads } from "../src/parallel/mod.ts";
