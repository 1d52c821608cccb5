// @ts-nocheck: AssemblyScript, which its own compiler checks.
// Recursive LU factorisation and triangular solves of matrices stored by rows.
import { product } from "./product.ts";

const SMALL = 8;

export function swapEntries<T>(x: usize, y: usize, xStep: usize, yStep: usize, count: i32): void {
  for (; count > 0; count--, x += xStep, y += yStep) {
    const kept = load<T>(x);
    store<T>(x, load<T>(y));
    store<T>(y, kept);
  }
}

/** B(n×count) ← T⁻¹B, where T is the upper or the unit lower triangle of `t`. */
// deno-fmt-ignore
function solveTriangle(
  t: usize, tRow: usize, b: usize, bRow: usize, n: i32, count: i32, upper: bool,
): void {
  if (n <= SMALL || count == 1) {
    for (let step = 0; step < n; step++) {
      const i = upper ? n - 1 - step : step, first = upper ? i + 1 : 0;
      const row = t + i * tRow, x = b + i * bRow;
      product(x, 0, row + first * 8, 0, 8, b + first * bRow, bRow, 8, 1, count, step, -1, 0);
      if (!upper) continue;
      const pivot = load<f64>(row + i * 8);
      for (let j = 0; j < count; j++) store<f64>(x + j * 8, load<f64>(x + j * 8) / pivot);
    }
    return;
  }
  const half = (n / 2 + 3) & ~3, rest = n - half;
  const corner = t + half * (tRow + 8), below = b + half * bRow;
  if (upper) {
    solveTriangle(corner, tRow, below, bRow, rest, count, true);
    product(b, bRow, t + half * 8, tRow, 8, below, bRow, 8, half, count, rest, -1, 0);
  }
  solveTriangle(t, tRow, b, bRow, half, count, upper);
  if (!upper) {
    product(below, bRow, t + half * tRow, tRow, 8, b, bRow, 8, rest, count, half, -1, 0);
    solveTriangle(corner, tRow, below, bRow, rest, count, false);
  }
}

/** Factorises columns `first` to `end` of an n×n matrix, swapping whole rows. */
export function factorColumns(a: usize, n: i32, pivots: usize, first: i32, end: i32): bool {
  const row = <usize> n * 8;
  if (end - first > SMALL) {
    const half = ((end - first) / 2 + 3) & ~3, middle = first + half;
    if (!factorColumns(a, n, pivots, first, middle)) return false;
    const top = a + first * (row + 8), right = top + half * 8, below = top + half * row;
    solveTriangle(top, row, right, row, half, end - middle, false);
    product(
      below + half * 8,
      row,
      below,
      row,
      8,
      right,
      row,
      8,
      n - middle,
      end - middle,
      half,
      -1,
      0,
    );
    return factorColumns(a, n, pivots, middle, end);
  }
  for (let k = first; k < end; k++) {
    let best = k, largest = 0.0;
    for (let i = k; i < n; i++) {
      const size = abs(load<f64>(a + i * row + k * 8));
      if (size > largest) largest = size, best = i;
    }
    if (largest == 0 || !isFinite(largest)) return false;
    store<i32>(pivots + k * 4, best);
    if (best != k) swapEntries<f64>(a + k * row, a + best * row, 8, 8, n);
    const top = a + k * (row + 8), pivot = load<f64>(top), width = <usize> (end - k) * 8;
    for (let i = k + 1, x = top + row; i < n; i++, x += row) {
      const factor = load<f64>(x) / pivot;
      store<f64>(x, factor);
      for (let j: usize = 8; j < width; j += 8) {
        store<f64>(x + j, load<f64>(x + j) - factor * load<f64>(top + j));
      }
    }
  }
  return true;
}

export function solveFactored(lu: usize, n: i32, pivots: usize, b: usize, count: i32): void {
  const bRow = <usize> count * 8;
  for (let k = 0; k < n; k++) {
    const other = load<i32>(pivots + k * 4);
    if (other != k) swapEntries<f64>(b + k * bRow, b + other * bRow, 8, 8, count);
  }
  solveTriangle(lu, n * 8, b, bRow, n, count, false);
  solveTriangle(lu, n * 8, b, bRow, n, count, true);
}
