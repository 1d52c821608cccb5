// Eigenvalues of sparse matrices and operators.
export { solveEigen } from "./solve.ts";
export {
  EIGEN_METHODS,
  type EigenMethod,
  type EigenPair,
  type EigenProblem,
  type EigenResult,
  SPECTRUM_POSITIONS,
  type SpectrumPosition,
} from "./types.ts";
