// The choice of solver, from rough costs in nanoseconds of one core. They do not depend on the number
// of threads, so neither does the choice.
import type { KrylovMethod, PreconditionerName } from "./methods.ts";
import type { SolverHints } from "./multigrid.ts";
import type { MatrixSystem } from "./system.ts";

export type Attempt =
  | { method: "direct" }
  | { method: KrylovMethod; preconditioner: PreconditionerName; maxIterations: number };

/** What decides the choice of a method. */
export interface Wishes {
  /** A = Aᵀ, also for a complex matrix. */
  symmetric: boolean;
  /** By default it is chosen. */
  method?: "direct" | KrylovMethod;
  /** By default it is chosen. */
  preconditioner?: PreconditionerName;
  /**
   * Conjugate gradients with multigrid may stop once the error of the start vector, in the energy norm,
   * has fallen by this factor. For the steps of an adaptive loop.
   */
  reduction?: number;
  /** The expected number of right sides. */
  solves?: number;
}

/** Below this size nothing beats a factorisation. */
const ALWAYS_DIRECT = 2500;

/** Nested dissection: the top separator has s unknowns, and the work is a multiple of s³. */
export function directCost(
  { matrix }: MatrixSystem,
  hints: SolverHints | undefined,
  { symmetric, solves = 1 }: Wishes,
): number {
  const n = matrix.rows, entries = matrix.rowStart[n];
  const dimension = hints?.dimension ?? 3;
  // Separators follow facets whatever the degree; discontinuous fields need both sides of each.
  const perNode = hints ? (largest(hints.component) + 1) * (hints.multigrid ? 1 : 4) : 1;
  const separator = perNode * (n / perNode) ** (1 - 1 / dimension);
  const flops = (dimension < 3 ? 20 : 8) * separator ** 3;
  const fill = entries + (dimension < 3 ? 2 * Math.log2(n) : 9) * separator ** 2;
  const weight = (symmetric ? 1 : 2) * (matrix.imaginary ? 3 : 1);
  return 2500 * n + 40 * entries + weight * (flops / 10 + fill * (15 + 3.5 * solves));
}

function largest(values: Uint8Array): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > most) most = values[i];
  return most;
}

function requested(system: MatrixSystem, wishes: Wishes, multigrid: boolean): Attempt[] {
  const { method, preconditioner, symmetric } = wishes;
  const maxIterations = 2000 + Math.ceil(30 * Math.sqrt(system.matrix.rows));
  const usual: KrylovMethod[] = symmetric && system.sign !== 0 ? ["cg", "gmres"] : ["gmres"];
  const methods = method && method !== "direct" ? [method] : usual;
  const fitting: PreconditionerName[] = multigrid ? ["multigrid", "ilu"] : ["ilu"];
  return (preconditioner ? [preconditioner] : fitting).flatMap((preconditioner) =>
    methods.map((method) => ({ method, preconditioner, maxIterations }))
  );
}

/** The solvers to try, in order. Unless the user names one, the last is direct. */
export function planAttempts(
  system: MatrixSystem,
  wishes: Wishes,
  findHints: () => SolverHints | undefined,
): Attempt[] {
  const { matrix, sign } = system, n = matrix.rows, entries = matrix.rowStart[n];
  const named = wishes.method ?? wishes.preconditioner, direct = { method: "direct" } as const;
  if (named === "direct" || (!named && (n < ALWAYS_DIRECT || sign === 0))) return [direct];
  const hints = findHints(), multigrid = sign !== 0 && (hints?.multigrid ?? true);
  if (named) return requested(system, wishes, multigrid);
  if (!hints || hints.dimension < 2) return [direct];

  const { symmetric, solves = 1, reduction } = wishes, attempts: Attempt[] = [];
  const rival = directCost(system, hints, wishes), degree = largest(hints.degree);
  const definite = symmetric && !matrix.imaginary, parts = matrix.imaginary ? 2 : 1;
  const consider = (
    method: KrylovMethod,
    preconditioner: PreconditionerName,
    setUp: number,
    step: number,
    steps: number,
  ) => {
    if (setUp + solves * steps * step > rival) return;
    // An attempt that fails has cost no more than the factorisation that follows it.
    const maxIterations = Math.ceil(Math.min(2000, Math.max(1.5 * steps, rival / solves / step)));
    attempts.push({ method, preconditioner, maxIterations });
  };
  if (multigrid) {
    const modes = hints.nearNullSpace?.length ? 2.5 : 1;
    const steps = (8 + 5 * degree ** (hints.dimension / 2 + 0.5)) * modes *
      (definite ? reduction ? 0.4 : 1 : 2);
    const setUp = 2e7 + modes * (300 * n + (15 * degree + (definite ? 0 : 50)) * entries);
    const step = parts * ((symmetric ? 30 : 70) * n + 3 * entries);
    consider(symmetric ? "cg" : "gmres", "multigrid", setUp, step, steps);
  }
  if (!definite || !multigrid) {
    const steps = 2 * n ** (1 / hints.dimension) * degree, setUp = parts * entries ** 2 / n;
    const step = parts * (20 * n + 4 * entries);
    if (definite) consider("cg", "ilu", setUp, step, 2 * steps);
    else consider("bicgstab", "ilu", setUp, 2 * step, steps);
  }
  return [...attempts, direct];
}
