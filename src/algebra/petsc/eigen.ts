// Eigenproblems on all ranks, by SLEPc's Krylov–Schur method with MUMPS.
import { InputError } from "../../errors.ts";
import { shared } from "../../parallel/mod.ts";
import type { EigenPair, EigenProblem, EigenResult } from "../eigen/types.ts";
import { describeMatrix, type MatrixSystem } from "../iterative/system.ts";
import { addMatrices, findEntry, type SparseMatrix } from "../sparse.ts";
import { createMatrix, type Rows, Vector } from "./matrix.ts";
import { factorization, type Options, prefixed } from "./methods.ts";
import { type Calls, integerFrom, Objects, type Petsc, pointerFrom } from "./petsc.ts";
import { MAT_SYMMETRIC } from "./solver.ts";

const [B, I, P] = ["buffer", "i32", "pointer"] as const;
const FUNCTIONS = {
  SlepcInitializeNoArguments: [],
  EPSCreate: [P, B],
  EPSSetOperators: [P, P, P],
  EPSSetProblemType: [P, I],
  EPSSetFromOptions: [P],
  EPSSolve: [P],
  EPSGetConverged: [P, B],
  EPSGetIterationNumber: [P, B],
  EPSGetEigenpair: [P, I, B, B, P, P],
} as const;
const EPS_GHEP = 2, EPS_GNHEP = 4;

/** Pairs beyond those asked for, which bring out the copies of a multiple eigenvalue. */
const SPARE = 3;
const MOST_RUNS = 3, ROOM = 200, WORST_RESIDUAL = 1e-6;

const libraries = new WeakMap<Petsc, Calls<typeof FUNCTIONS>>();

function slepcOf(petsc: Petsc): Calls<typeof FUNCTIONS> {
  if (!libraries.has(petsc)) {
    const slepc = petsc.bind("slepc", FUNCTIONS);
    petsc.world.agree();
    slepc.SlepcInitializeNoArguments();
    libraries.set(petsc, slepc);
  }
  return libraries.get(petsc)!;
}

/** A x = λ B x. A real pencil is symmetric. */
class Pencil {
  readonly a: MatrixSystem;
  readonly b: MatrixSystem;
  /** Whether it is real, with no negative entry on the diagonal of B. */
  readonly definite: boolean;
  /** Far below the spacing of the low eigenvalues, yet above their round-off. */
  readonly nudge: number;

  constructor(readonly petsc: Petsc, readonly rows: Rows, a: SparseMatrix, b: SparseMatrix) {
    [this.a, this.b] = [describeMatrix(a), describeMatrix(b)];
    let negative = 0, softest = 0;
    for (const i of rows.owned) {
      const mass = b.values[findEntry(b, i, i)] ?? 0;
      if (mass < 0) negative = 1;
      softest = Math.max(softest, Math.abs(mass) / this.a.scale[i]);
    }
    [negative, softest] = petsc.world.reduce([negative, softest], "max");
    this.definite = !petsc.complex && !negative;
    this.nudge = softest && 1e-7 / softest;
  }

  vector(): Float64Array {
    return shared(Float64Array, this.rows.global.length * (this.petsc.complex ? 2 : 1));
  }

  /** Σ term over the own entries of a vector, on all ranks. */
  sum(term: (at: number, row: number) => number): number {
    const { owned, global: { length } } = this.rows;
    let sum = 0;
    for (const i of owned) sum += term(i, i) + (this.petsc.complex ? term(length + i, i) : 0);
    return this.petsc.world.reduce([sum], "sum")[0];
  }

  /** Scales a vector to xᴴBx = 1, or else to xᴴx = 1, and finds its backward error. */
  pair(real: number, imaginary: number, x: Float64Array): EigenPair {
    const [ax, bx] = [this.vector(), this.vector()], n = this.rows.global.length;
    const norm = (entry: (at: number) => number): number =>
      Math.sqrt(this.sum((at, row) => entry(at) ** 2 / this.a.scale[row]));
    this.a.operator.apply(x, ax);
    this.b.operator.apply(x, bx);
    const turned = (at: number): number => at < n ? -(bx[n + at] ?? 0) : bx[at - n];
    const miss = norm((at) => ax[at] - real * bx[at] - imaginary * turned(at));
    const mass = this.sum((at) => x[at] * bx[at]), square = this.sum((at) => x[at] ** 2);
    this.a.magnitude(x, ax);
    this.b.magnitude(x, bx);
    const residual = miss / norm((at) => ax[at] + Math.hypot(real, imaginary) * bx[at]);
    const size = Math.sqrt(mass > 0 ? mass : square);
    return { real, imaginary, residual, vector: x.map((value) => value / size) };
  }

  /** The number of negative pivots of A − σB, which rises by one at each eigenvalue. */
  countBelow(shift: number): number {
    const { petsc } = this, { call } = petsc, objects = new Objects(petsc);
    const matrix = createMatrix(
      objects,
      addMatrices(this.a.matrix, this.b.matrix, 1, -shift),
      this.rows,
    );
    const options = { ...factorization(true, ROOM), mat_mumps_icntl_13: 1 };
    const count = petsc.withDefaults(prefixed("inertia_", options), () => {
      const solver = objects.create((into) => call.KSPCreate(petsc.world.handle, into));
      call.MatSetOption(matrix, MAT_SYMMETRIC, 1);
      call.KSPSetOptionsPrefix(solver, "inertia_");
      call.KSPSetOperators(solver, matrix, matrix);
      call.KSPSetFromOptions(solver);
      call.KSPSetUp(solver);
      const preconditioner = pointerFrom((into) => call.KSPGetPC(solver, into));
      const factors = pointerFrom((into) => call.PCFactorGetMatrix(preconditioner, into));
      return integerFrom((into) => call.MatGetInertia(factors, into, null, null));
    });
    objects.destroy();
    return count;
  }

  /** How many eigenvalues are nearer to the target than the last of `pairs`, yet not among them. */
  missed(pairs: readonly EigenPair[], target: number): number {
    const distances = pairs.map(({ real }) => Math.abs(real - target));
    const radius = (1 - 1e-6) * Math.max(...distances) - this.nudge;
    if (!(radius > 0)) return 0;
    const left = this.countBelow(target + radius) - distances.filter((d) => d < radius).length;
    return left > 0 ? Math.max(0, left - this.countBelow(target - radius)) : 0;
  }

  solve(options: Options): { pairs: EigenPair[]; iterations: number } {
    const { petsc, rows } = this, slepc = slepcOf(petsc), objects = new Objects(petsc);
    const [a, b] = [this.a, this.b].map(({ matrix }) => createMatrix(objects, matrix, rows));
    for (const matrix of petsc.complex ? [] : [a, b]) {
      petsc.call.MatSetOption(matrix, MAT_SYMMETRIC, 1);
    }
    const solver = objects.create((into) => slepc.EPSCreate(petsc.world.handle, into));
    slepc.EPSSetOperators(solver, a, b);
    slepc.EPSSetProblemType(solver, this.definite ? EPS_GHEP : EPS_GNHEP);
    petsc.withDefaults(
      { ...prefixed("st_", factorization(!petsc.complex, ROOM)), ...options },
      () => {
        slepc.EPSSetFromOptions(solver);
        slepc.EPSSolve(solver);
      },
    );
    const length = integerFrom((into) => slepc.EPSGetConverged(solver, into));
    const found = new Vector(objects, rows),
      pairs = Array.from({ length }, (_, k) => {
        const [value, beside, x] = [new Float64Array(2), new Float64Array(2), this.vector()];
        slepc.EPSGetEigenpair(solver, k, value, beside, found.handle, null);
        found.addTo(x);
        rows.spread(x);
        const imaginary = value[1] + beside[0];
        return this.pair(
          value[0],
          Math.abs(imaginary) > 1e-12 * Math.abs(value[0]) ? imaginary : 0,
          x,
        );
      });
    const iterations = integerFrom((into) => slepc.EPSGetIterationNumber(solver, into));
    objects.destroy();
    return { pairs, iterations };
  }
}

export function solveEigenOnRanks(petsc: Petsc, rows: Rows, problem: EigenProblem): EigenResult {
  const { count, which = "target-magnitude", method = "krylov-schur", start = [] } = problem;
  if (!which.endsWith("magnitude") || method !== "krylov-schur") {
    throw new InputError(
      `eigen: --engine petsc finds the smallest, the largest or those nearest to a target, by ` +
        `krylov-schur; change eigen.which or eigen.method, or run without --engine`,
    );
  }
  const pencil = new Pencil(petsc, rows, problem.a as SparseMatrix, problem.b as SparseMatrix);
  const largest = which === "largest-magnitude";
  const [re, im = 0] = which === "target-magnitude" ? [problem.target ?? 0].flat() : [0];
  const distance = ({ real, imaginary }: EigenPair): number =>
    (largest ? -1 : 1) * Math.hypot(real - re, imaginary - im);
  // The shift avoids the target itself, which may be an eigenvalue, as 0 is for a free body.
  const shift = `${re - pencil.nudge}${petsc.complex ? `${im < 0 ? "" : "+"}${im}i` : ""}`;
  const options: Options = {
    ...largest ? { eps_largest_magnitude: "" } : { st_type: "sinvert", eps_target: shift },
    eps_tol: problem.tolerance ?? 1e-11,
    ...problem.maxIterations && { eps_max_it: problem.maxIterations },
  };
  const worst = Math.max(WORST_RESIDUAL, 100 * (problem.tolerance ?? 0));
  let pairs: EigenPair[] = [], iterations = 0, missed: number | undefined;
  for (let run = 0; run < MOST_RUNS && (run === 0 || missed); run++) {
    const wanted = Math.min(rows.total, (count + SPARE) * 2 ** run);
    const basis = Math.min(rows.total, Math.max(problem.basisSize ?? 0, 2 * wanted, wanted + 15));
    const found = pencil.solve({ ...options, eps_nev: wanted, eps_ncv: basis });
    pairs = found.pairs.sort((p, q) => distance(p) - distance(q)).slice(0, count);
    if (!petsc.complex && pairs.some(({ imaginary }) => imaginary !== 0)) {
      throw new InputError(
        "eigen: there are complex eigenvalues; add a term with 0j to the equation",
      );
    }
    pairs = pairs.filter(({ residual }) => residual <= worst);
    iterations += found.iterations;
    if (pencil.definite && !largest && pairs.length === count) missed = pencil.missed(pairs, re);
  }
  pairs.sort((p, q) => p.real - q.real || p.imaginary - q.imaginary);
  pairs.forEach(({ vector }, k) => {
    if (pencil.sum((at) => vector[at] * (start[k]?.[at] ?? 1)) >= 0) return;
    for (let at = 0; at < vector.length; at++) vector[at] *= -1;
  });
  return { pairs, converged: pairs.length, complex: petsc.complex, method, iterations, missed };
}
