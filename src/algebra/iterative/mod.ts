export { NotDefiniteError } from "./algebraic-multigrid.ts";
export { iluPreconditioner } from "./ilu.ts";
export type { KrylovMethod, PreconditionerName } from "./methods.ts";
export {
  assembledPreconditioner,
  jacobiPreconditioner,
  matrixFreePreconditioner,
  multigridPreconditioner,
  type SolverHints,
} from "./multigrid.ts";
