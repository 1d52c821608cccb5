import { ComputationError } from "../../errors.ts";
import { shared } from "../../parallel/mod.ts";
import type { Coarsening } from "./aggregation.ts";
import { blockGalerkinProduct } from "./block-galerkin.ts";
import { diagonalOf, galerkinProduct, restrictDiagonal } from "./galerkin.ts";
import { type Rows, transposeRows } from "./rows.ts";
import { bindSteps, type Level } from "./sweeps.ts";
import { lowerTriangle } from "./triangle.ts";

/** Multigrid found a vector whose energy is negative, or zero to within round-off. */
export class NotDefiniteError extends ComputationError {
  constructor(readonly singular: boolean) {
    super(
      `Multigrid cannot converge: the matrix is ${singular ? "singular" : "not positive definite"}`,
    );
  }
}

/** Given shared vectors b and x, returns the action x ← (approximately A⁻¹) b. */
export type Cycle = (b: Float64Array, x: Float64Array) => () => void;

const DENSE_SIZE = 120;
/** vᵀ A v below this share of vᵀ D v, on the finest level, is round-off. */
const NO_ENERGY = 3e-14;
/** A level is visited twice if it has at most this share of the entries of the one above. */
const CHEAP_SHARE = 0.35;

function checkEnergy(energy: number, weight: number): void {
  if (!(energy > NO_ENERGY * weight)) throw new NotDefiniteError(energy >= -NO_ENERGY * weight);
}

export function checkEnergies(energy: Float64Array, weight: Float64Array): void {
  for (let i = 0; i < energy.length; i++) checkEnergy(energy[i], weight[i]);
}

/** Makes the unit vectors A-orthogonal; then A⁻¹ = Σ v vᵀ / (vᵀ A v), and each energy is in view. */
function denseInverse({ count: n, start, end, index, values }: Rows, weight: Float64Array): Cycle {
  const vectors = new Float64Array(n * n), energy = new Float64Array(n);
  for (let i = 0; i < n; i++) {
    const v = vectors.subarray(i * n, i * n + n);
    const product = (j: number) => {
      let sum = 0;
      for (let k = start[i]; k < end[i]; k++) sum += values[k] * vectors[j * n + index[k]];
      return sum;
    };
    v[i] = 1;
    for (let j = 0; j < i; j++) {
      const share = product(j) / energy[j];
      for (let k = 0; k <= j; k++) v[k] -= share * vectors[j * n + k];
    }
    energy[i] = product(i);
    checkEnergy(energy[i], v.reduce((sum, value, k) => sum + value * value * weight[k], 0));
  }
  return (b, x) => () => {
    for (let i = 0; i < n; i++) {
      let sum = 0;
      for (let k = 0; k <= i; k++) sum += vectors[i * n + k] * b[k];
      sum /= energy[i];
      x[i] = 0;
      for (let k = 0; k <= i; k++) x[k] += sum * vectors[i * n + k];
    }
  };
}

function cycleOf(level: Level, coarse: Cycle, visits: number): Cycle {
  const solveCoarse = coarse(level.coarseB, level.coarseX);
  return (b, x) => {
    const run = bindSteps(level, b, x);
    return () => {
      for (let visit = 0; visit < visits; visit++) {
        run(visit === 0 ? "forward" : "forwardAgain");
        run("restrict");
        solveCoarse();
        run("prolong");
        run("backward");
      }
    };
  };
}

/**
 * A symmetric cycle for a positive definite matrix, with Gauss–Seidel before and after each coarse
 * correction. Coarse matrices are formed in double precision, and not kept.
 *
 * @param weight The finest diagonal as this level sees it, which sets the scale of round-off.
 */
export function algebraicCycle(
  matrix: Rows,
  diagonal: Float64Array,
  coarsen: Coarsening,
  weight: Float64Array = diagonal,
  visits = 1,
): Cycle {
  const n = matrix.count;
  checkEnergies(diagonal, weight);
  if (n <= DENSE_SIZE) return denseInverse(matrix, weight);
  const { prolongation, next, nodeStart } = coarsen(matrix, diagonal);
  if (prolongation.columns >= n) {
    throw new ComputationError("Multigrid cannot converge: the matrix has no coarser level");
  }
  const restriction = transposeRows(prolongation);
  const coarse = nodeStart
    ? blockGalerkinProduct(restriction, matrix, prolongation, nodeStart)
    : galerkinProduct(restriction, matrix, prolongation);
  const level = {
    triangle: lowerTriangle(matrix, diagonal),
    t: shared(Float64Array, n),
    coarseB: shared(Float64Array, coarse.count),
    coarseX: shared(Float64Array, coarse.count),
    prolongation,
    restriction,
  };
  const coarseWeight = restrictDiagonal(restriction, weight);
  const coarseVisits = coarse.entries <= CHEAP_SHARE * matrix.entries ? 2 : 1;
  const below = algebraicCycle(coarse, diagonalOf(coarse), next, coarseWeight, coarseVisits);
  return cycleOf(level, below, visits);
}
