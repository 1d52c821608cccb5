// Puts a Krylov method and a preconditioner together, by name.
import type { LinearOperator } from "../sparse.ts";
import type { System } from "./convergence.ts";
import { generalizedMinimalResidual } from "./gmres.ts";
import { iluPreconditioner } from "./ilu.ts";
import {
  conjugateGradients,
  type Iteration,
  minimalResidual,
  stabilizedBiconjugateGradients,
} from "./krylov.ts";
import { jacobiPreconditioner, multigridPreconditioner, type SolverHints } from "./multigrid.ts";
import { definitePart, type MatrixSystem } from "./system.ts";
import { combine } from "./vectors.ts";

/** The iterative methods. */
export type KrylovMethod = "cg" | "minres" | "gmres" | "bicgstab";
/** The preconditioners for a matrix. */
export type PreconditionerName = "multigrid" | "ilu" | "jacobi" | "none";

function identity(size: number): LinearOperator {
  return { size, complex: false, apply: (x, y) => y.set(x) };
}

/** Applies a real operator to both parts of a complex vector. */
function onBothParts({ size, apply }: LinearOperator): LinearOperator {
  const both = (x: Float64Array, y: Float64Array) => {
    apply(x.subarray(0, size), y.subarray(0, size));
    apply(x.subarray(size), y.subarray(size));
  };
  return { size, complex: true, apply: both };
}

/** Multiplies the results of an operator by −1, from place `from` on. */
function negated(operator: LinearOperator, from: number): LinearOperator {
  const apply = (x: Float64Array, y: Float64Array) => {
    operator.apply(x, y);
    negate(y, from);
  };
  return { size: operator.size, complex: operator.complex, apply };
}

function negate(vector: Float64Array, from: number): void {
  const part = vector.subarray(from);
  combine(-1, part, 0, part);
}

/** For CG and MINRES the result is positive definite, whatever the sign of the matrix. */
export function makePreconditioner(
  name: PreconditionerName,
  method: KrylovMethod,
  system: MatrixSystem,
  symmetric: boolean,
  hints?: SolverHints,
): LinearOperator {
  const { matrix, scale, sign } = system;
  if (name === "none") return identity(matrix.rows);
  if (name === "jacobi") return jacobiPreconditioner(scale);
  if (name === "multigrid") {
    const diagonal = sign !== 0 && !matrix.imaginary ? scale : undefined;
    return multigridPreconditioner(definitePart(system, symmetric), hints, diagonal);
  }
  const definite = method === "cg" || method === "minres";
  return iluPreconditioner(definite ? definitePart(system, symmetric) : matrix, scale, definite);
}

/**
 * @param symmetric Whether A = Aᵀ. If not, CG and MINRES take a complex matrix to be Hermitian.
 * @param sign −1 for a negative definite matrix.
 */
export function makeIteration(
  method: KrylovMethod,
  { operator, scale }: System,
  preconditioner: LinearOperator,
  symmetric: boolean,
  sign = 1,
): Iteration {
  const { size, complex } = operator;
  if (complex && !preconditioner.complex) preconditioner = onBothParts(preconditioner);
  if (method === "gmres") return generalizedMinimalResidual(operator, preconditioner, scale);
  if (method === "bicgstab") return stabilizedBiconjugateGradients(operator, preconditioner, scale);
  if (method === "cg") {
    const signed = sign < 0 ? negated(preconditioner, 0) : preconditioner;
    return conjugateGradients(operator, signed, symmetric);
  }
  if (!complex || !symmetric) return minimalResidual(operator, preconditioner);
  // If A = Aᵀ, the conjugate of A x is a symmetric real map of the 2n numbers of x.
  const iterate = minimalResidual(negated(operator, size), preconditioner);
  return (x, r, goal) => {
    negate(r, size);
    return iterate(x, r, goal);
  };
}
