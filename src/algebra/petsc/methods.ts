// The methods of PETSc that stand for ours, as lists of its options.
import type { SolverHints, SolverOptions } from "../solver.ts";
import type { SparseMatrix } from "../sparse.ts";
import { createMatrix, type Rows, Vector } from "./matrix.ts";
import { type Handle, type Objects, type Petsc, pointerFrom } from "./petsc.ts";

export type Options = Record<string, string | number>;

/** A system on all ranks. `hints` are for the local unknowns. */
export interface DistributedSystem {
  readonly matrix: SparseMatrix;
  readonly rows: Rows;
  readonly hints: SolverHints;
  /** The highest degree on any rank. */
  readonly degree: number;
  /** The number of unknowns at each vertex, if no vertex has fewer; otherwise 1. */
  readonly blockSize: number;
  /** Numbers the unknowns of degree 1. */
  vertexRows(): Rows;
}

export interface Method {
  readonly options: Options;
  /** Builds what options cannot. */
  readonly prepare?: (objects: Objects, solver: Handle, matrix: Handle) => void;
}

/** By dimension, the most unknowns for which a factorisation is the first choice. */
const DIRECT_UP_TO = [0, Infinity, 60000, 8000];
/** Above this degree, smoothing is too weak for the step down to degree 1. */
const HIGHEST_SMOOTHED = 4;

const KRYLOV = { cg: "cg", minres: "minres", gmres: "gmres", bicgstab: "bcgs" };

export function prefixed(prefix: string, options: Options): Options {
  return Object.fromEntries(Object.entries(options).map(([name, value]) => [prefix + name, value]));
}

/** MUMPS, with `room` per cent more memory than it foresees, since pivoting adds fill. */
export function factorization(symmetric: boolean, room: number): Options {
  return {
    ksp_type: "preonly",
    pc_type: symmetric ? "cholesky" : "lu",
    pc_factor_mat_solver_type: "mumps",
    mat_mumps_icntl_14: room,
  };
}

/** Gives GAMG the rigid motions, orthonormal as PETSc wants them. */
function setRigidMotions(
  objects: Objects,
  matrix: Handle,
  rows: Rows,
  modes: Float64Array[],
): void {
  const { call, world } = objects.petsc, basis: Float64Array[] = [];
  const dot = (a: Float64Array, b: Float64Array): number =>
    world.reduce([rows.owned.reduce((sum, i) => sum + a[i] * b[i], 0)], "sum")[0];
  for (let mode of modes) {
    const before = dot(mode, mode);
    for (const other of basis) {
      const overlap = dot(mode, other);
      mode = mode.map((value, i) => value - overlap * other[i]);
    }
    const square = dot(mode, mode);
    if (square > 1e-12 * before) basis.push(mode.map((value) => value / Math.sqrt(square)));
  }
  const vectors = BigUint64Array.from(
    basis,
    (mode) => Deno.UnsafePointer.value(new Vector(objects, rows).set(mode).handle),
  );
  const space = objects.create((into) =>
    call.MatNullSpaceCreate(world.handle, 0, basis.length, vectors, into)
  );
  call.MatSetNearNullSpace(matrix, space);
}

/**
 * Algebraic multigrid: GAMG for displacements and complex matrices, otherwise BoomerAMG. It sees
 * only the vertices' unknowns, which in a hierarchical basis are a coarse level as they stand.
 */
function multigrid(system: DistributedSystem, definite: boolean): Method {
  const { matrix, rows, hints: { dimension, nearNullSpace }, degree, blockSize } = system;
  const algebraic: Options = nearNullSpace || matrix.imaginary ? { pc_type: "gamg" } : {
    pc_type: "hypre",
    pc_hypre_boomeramg_strong_threshold: dimension < 3 ? 0.25 : 0.5,
    pc_hypre_boomeramg_coarsen_type: "HMIS",
    pc_hypre_boomeramg_interp_type: "ext+i",
    pc_hypre_boomeramg_P_max: 4,
  };
  const describe = (objects: Objects, handle: Handle, numbering: Rows): void => {
    objects.petsc.call.MatSetBlockSize(handle, blockSize);
    if (nearNullSpace) setRigidMotions(objects, handle, numbering, nearNullSpace);
  };
  if (degree === 1) {
    return { options: algebraic, prepare: (objects, _, handle) => describe(objects, handle, rows) };
  }
  const smoother: Options = definite
    ? { ksp_max_it: 1, pc_type: "bjacobi", sub_pc_type: "icc" }
    : { ksp_max_it: 2, pc_type: "sor" };
  return {
    options: {
      pc_type: "mg",
      pc_mg_galerkin: "none",
      mg_levels_ksp_type: "chebyshev",
      ...prefixed("mg_levels_", smoother),
      ...prefixed("mg_coarse_", { ksp_type: "preonly", ...algebraic }),
    },
    prepare: (objects, solver) => {
      const { call } = objects.petsc, vertices = system.vertexRows(), n = matrix.rows;
      const steps = new Int32Array(n + 1).map((_, i) => i), values = new Float64Array(n).fill(1);
      const identity = { rows: n, columns: n, rowStart: steps, columnIndex: steps, values };
      const coarse = createMatrix(objects, matrix, vertices);
      describe(objects, coarse, vertices);
      const levels = pointerFrom((into) => call.KSPGetPC(solver, into));
      call.PCSetType(levels, "mg");
      call.PCMGSetLevels(levels, 2, null);
      call.PCMGSetInterpolation(levels, 1, createMatrix(objects, identity, rows, vertices));
      const below = pointerFrom((into) => call.PCMGGetCoarseSolve(levels, into));
      call.KSPSetOperators(below, coarse, coarse);
    },
  };
}

/** The methods to try, in order. `definite` says that the whole diagonal is positive. */
export function chooseMethods(
  petsc: Petsc,
  system: DistributedSystem,
  { method, preconditioner, symmetric }: SolverOptions,
  definite: boolean,
): Method[] {
  const { matrix, rows, hints, degree } = system;
  const direct = [40, 400].map((room) => ({
    options: factorization(symmetric, room),
  }));
  const conjugate = symmetric && definite && !matrix.imaginary;
  const named = method || preconditioner || ["ksp_type", "pc_type"].some((o) => petsc.hasOption(o));
  const large = rows.total > DIRECT_UP_TO[hints.dimension];
  const suits = conjugate && hints.multigrid && degree <= HIGHEST_SMOOTHED;
  if (method === "direct" || !named && !(large && suits)) return direct;
  const kind = preconditioner ?? (hints.multigrid ? "multigrid" : "ilu");
  const { options, prepare }: Method = petsc.hasOption("pc_type")
    ? { options: { pc_factor_mat_solver_type: "mumps" } }
    : kind === "multigrid"
    ? multigrid(system, conjugate)
    : { options: { pc_type: kind === "ilu" ? "bjacobi" : kind } };
  const krylov = {
    ksp_type: KRYLOV[method ?? (conjugate ? "cg" : "gmres")],
    ksp_max_it: named ? 10000 : 500,
  };
  return [{ options: { ...krylov, ...options }, prepare }, ...named ? [] : direct];
}
