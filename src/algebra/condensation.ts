// Static condensation: each block of unknowns that meets no other block is eliminated by itself,
// which leaves S = A_bb − Σ A_bi A_ii⁻¹ A_ib on the rest.
import { shared, toShared } from "../parallel/mod.ts";
import { ADD, factorDense, multiply, solveDense } from "./dense/mod.ts";
import { findEntry, type SparseMatrix } from "./sparse.ts";

export interface Condensed {
  readonly matrix: SparseMatrix;
  /** The unknowns of `matrix`, as numbered before. */
  readonly kept: Int32Array;
  /** Solves the whole system, given a way to solve the condensed one. */
  solve(b: Float64Array, x: Float64Array, inner: (b: Float64Array, x: Float64Array) => void): void;
}

/** A block whose elimination would make entries this many times larger stays in the system. */
const SAFE_GROWTH = 1e4;

/** A dense part of the matrix; a complex one as the real [[re, −im], [im, re]]. */
function densePart(matrix: SparseMatrix, rows: readonly number[], columns: readonly number[]) {
  const parts = matrix.imaginary ? 2 : 1, m = rows.length, n = columns.length, width = parts * n;
  const dense = new Float64Array(parts * m * width);
  rows.forEach((row, i) =>
    columns.forEach((column, j) => {
      const at = findEntry(matrix, row, column);
      if (at < 0) return;
      dense[i * width + j] = matrix.values[at];
      if (!matrix.imaginary) return;
      dense[(m + i) * width + n + j] = matrix.values[at];
      dense[i * width + n + j] = -(dense[(m + i) * width + j] = matrix.imaginary[at]);
    })
  );
  return dense;
}

const largest = (values: Float64Array): number =>
  values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** The pattern must be symmetric. Blocks that meet an earlier one are left in. */
export function condense(matrix: SparseMatrix, blocks: readonly (readonly number[])[]): Condensed {
  const { rows: size, rowStart, columnIndex } = matrix, parts = matrix.imaginary ? 2 : 1;
  const number = new Int32Array(size),
    columnsOf = (row: number): number[] =>
      Array.from(columnIndex.subarray(rowStart[row], rowStart[row + 1]));
  const eliminated = blocks.flatMap((inner) => {
    const own = new Set(inner),
      rim = [...new Set(inner.flatMap(columnsOf))].filter((j) => !own.has(j));
    const m = parts * inner.length, n = parts * rim.length;
    if (m === 0 || rim.some((j) => number[j] < 0)) return [];
    const lu = densePart(matrix, inner, inner), pivots = new Int32Array(m);
    const right = densePart(matrix, inner, rim), left = densePart(matrix, rim, inner);
    const scale = Math.max(largest(lu), largest(right)), update = new Float64Array(n * n);
    if (!factorDense(lu, m, pivots)) return [];
    if (n > 0) solveDense(lu, m, pivots, right, n);
    multiply(update, left, right, n, n, m);
    const complete = rim.every((i) => rim.every((j) => findEntry(matrix, i, j) >= 0));
    if (!complete || !(largest(update) <= SAFE_GROWTH * scale)) return [];
    for (const i of inner) number[i] = -1;
    return [{ inner, rim, lu, pivots, left, right, update }];
  });
  const kept = Int32Array.from(number.keys()).filter((i) => number[i] === 0), count = kept.length;
  kept.forEach((i, k) => number[i] = k);
  const entries = Array.from(
    kept,
    (row) =>
      Array.from({ length: rowStart[row + 1] - rowStart[row] }, (_, k) => rowStart[row] + k)
        .filter((at) => number[columnIndex[at]] >= 0),
  );
  const starts = shared(Int32Array, count + 1), places = entries.flat();
  entries.forEach((list, k) => starts[k + 1] = starts[k] + list.length);
  const reduced: SparseMatrix = {
    rows: count,
    columns: count,
    rowStart: starts,
    columnIndex: toShared(Int32Array.from(places, (at) => number[columnIndex[at]])),
    values: toShared(Float64Array.from(places, (at) => matrix.values[at])),
    imaginary: matrix.imaginary &&
      toShared(Float64Array.from(places, (at) => matrix.imaginary![at])),
  };
  const steps = eliminated.map(({ update, ...step }) => {
    const n = step.rim.length;
    step.rim.forEach((row, i) =>
      step.rim.forEach((column, j) => {
        const at = findEntry(reduced, number[row], number[column]);
        reduced.values[at] -= update[i * parts * n + j];
        if (reduced.imaginary) reduced.imaginary[at] -= update[(n + i) * parts * n + j];
      })
    );
    return step;
  });

  const withParts = (list: ArrayLike<number>, length: number): number[] =>
    Array.from(
      { length: parts * list.length },
      (_, k) => list[k % list.length] + (k < list.length ? 0 : length),
    );
  const solve: Condensed["solve"] = (b, x, solveReduced) => {
    const load = b.slice(), outer = withParts(kept, size);
    const locals = steps.map(({ inner, rim, lu, pivots, left }) => {
      const local = Float64Array.from(withParts(inner, size), (i) => b[i]),
        around = withParts(rim, size);
      solveDense(lu, local.length, pivots, local);
      const passed = new Float64Array(around.length);
      multiply(passed, left, local, around.length, 1, local.length);
      around.forEach((i, k) => load[i] -= passed[k]);
      return local;
    });
    const unknowns = Float64Array.from(outer, (i) => x[i]);
    if (count > 0) solveReduced(Float64Array.from(outer, (i) => load[i]), unknowns);
    outer.forEach((i, k) => x[i] = unknowns[k]);
    steps.forEach(({ inner, rim, right }, s) => {
      const around = Float64Array.from(withParts(rim, size), (i) => -x[i]);
      multiply(locals[s], right, around, locals[s].length, 1, around.length, ADD);
      withParts(inner, size).forEach((i, k) => x[i] = locals[s][k]);
    });
  };
  return { matrix: reduced, kept, solve };
}
