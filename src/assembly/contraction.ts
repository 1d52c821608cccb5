// K_ij = Σ_q w_q Σ_rs D_rs(q) a_r(q, i) b_s(q, j), for test and trial tables a and b and
// coefficients D that are pulled back to the reference cell.
import { multiply, TRANSPOSE_A } from "../algebra/dense/mod.ts";
import { memoized } from "../mesh/mod.ts";
import { type CellBasis, Scratch } from "../spaces/mod.ts";
import { contractByAxes, productBasis } from "./sum-factorisation.ts";

export interface Contraction {
  readonly test: CellBasis;
  readonly trial: CellBasis;
  /** The table rows r and s of each pair, one after the other. */
  readonly pairs: readonly number[];
  readonly weights: Float64Array;
  /** Whether D is given once per cell, and not at each point. */
  readonly constant: boolean;
  /** Whether the tables are another cell's next time, so that nothing made of them is kept. */
  readonly cellwise: boolean;
}

/** The most numbers in a reference tensor that is summed over the points, and in one that is not. */
const SUMMED_LIMIT = 2 ** 20, POINTWISE_LIMIT = 2 ** 15;
/** A larger summed tensor takes longer to make than it saves, where sum factorisation can stand in. */
const SUMMED_BY_AXES = 2 ** 17;

const tensorsOf = memoized((_: Float64Array) =>
  memoized((_: Float64Array) => new Map<string, Float64Array>())
);

/** [pair][i][j] if constant, else [pair][point][i][j]; with `diagonal`, only j = i. */
function referenceTensor(contraction: Contraction, diagonal: boolean): Float64Array {
  const { test, trial, pairs, weights, constant, cellwise } = contraction;
  const known = cellwise ? undefined : tensorsOf(test.table)(trial.table);
  const key = `${constant} ${diagonal} ${pairs}`;
  let tensor = known?.get(key);
  if (tensor) return tensor;
  const m = test.size, n = trial.size, count = weights.length, width = diagonal ? m : m * n;
  tensor = new Float64Array(pairs.length / 2 * (constant ? 1 : count) * width);
  const weighted = new Float64Array(count * n);
  for (let pair = 0; 2 * pair < pairs.length; pair++) {
    const a = test.table.subarray(pairs[2 * pair] * count * m), b = pairs[2 * pair + 1] * count * n;
    for (let q = 0; q < count; q++) {
      for (let j = 0; j < n; j++) weighted[q * n + j] = weights[q] * trial.table[b + q * n + j];
    }
    if (constant && !diagonal) {
      multiply(tensor.subarray(pair * width), a, weighted, m, n, count, TRANSPOSE_A);
      continue;
    }
    for (let q = 0; q < count; q++) {
      const at = (constant ? pair : pair * count + q) * width;
      for (let i = 0; i < m; i++) {
        if (diagonal) tensor[at + i] += a[q * m + i] * weighted[q * n + i];
        else {for (let j = 0; j < n; j++) {
            tensor[at + i * n + j] = a[q * m + i] * weighted[q * n + j];
          }}
      }
    }
  }
  known?.set(key, tensor);
  return tensor;
}

const scratch = new Scratch();

/** From D as [pair][point][cell] to `result` as [cell][i][j], or with `diagonal` [cell][i]. */
export function contract(
  contraction: Contraction,
  coefficients: Float64Array,
  cells: number,
  result: Float64Array,
  diagonal = false,
): void {
  const { test, trial, pairs, weights, constant, cellwise } = contraction;
  const m = test.size, n = trial.size, count = weights.length, given = constant ? 1 : count;
  const depth = pairs.length / 2 * given;
  if (
    depth * m * n > (constant ? SUMMED_BY_AXES : POINTWISE_LIMIT) && test.element && trial.element
  ) {
    const a = productBasis(test.element, test.points!),
      b = productBasis(trial.element, trial.points!);
    if (a && b && Math.max(...pairs) <= test.element.shape.dimension) {
      return contractByAxes(a, b, contraction, coefficients, cells, result, diagonal);
    }
  }
  if (diagonal || !cellwise && depth * m * n <= (constant ? SUMMED_LIMIT : POINTWISE_LIMIT)) {
    const tensor = referenceTensor(contraction, diagonal);
    multiply(result, coefficients, tensor, cells, diagonal ? m : m * n, depth, TRANSPOSE_A);
    return;
  }
  const rows = pairs.filter((_, k) => k % 2 === 0), low = Math.min(...rows);
  const height = (Math.max(...rows) + 1 - low) * count, right = scratch.take(height * n);
  const left = test.table.subarray(low * count * m), { table } = trial;
  for (let c = 0; c < cells; c++) {
    right.fill(0, 0, height * n);
    for (let pair = 0; pair < rows.length; pair++) {
      for (let q = 0; q < count; q++) {
        const factor = weights[q] * coefficients[(constant ? pair : pair * count + q) * cells + c];
        if (factor === 0) continue;
        const to = ((rows[pair] - low) * count + q) * n,
          from = (pairs[2 * pair + 1] * count + q) * n;
        for (let j = 0; j < n; j++) right[to + j] += factor * table[from + j];
      }
    }
    multiply(result.subarray(c * m * n), left, right, m, n, height, TRANSPOSE_A);
  }
}
