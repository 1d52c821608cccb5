// Dense products and LU on contiguous row-major arrays, which may be longer than needed.
import { ComputationError } from "../../errors.ts";
import { FIRST_FREE, scratch } from "../kernels/mod.ts";

/** `a` is stored k×m. */
export const TRANSPOSE_A = 1;
/** `b` is stored n×k. */
export const TRANSPOSE_B = 2;
/** The product is added to `c`. */
export const ADD = 4;

/** Up to this length a loop is quicker than making a view. */
const SHORT = 40;

function copyIn(heap: Float64Array, at: number, from: Float64Array, length: number): void {
  if (from.length === length) heap.set(from, at);
  else if (length > SHORT) heap.set(from.subarray(0, length), at);
  else for (let i = 0; i < length; i++) heap[at + i] = from[i];
}

function copyOut(heap: Float64Array, at: number, to: Float64Array, length: number): void {
  if (length > SHORT) to.set(heap.subarray(at, at + length));
  else for (let i = 0; i < length; i++) to[i] = heap[at + i];
}

/** C(m×n) = A(m×k)·B(k×n). `mode` is a bit set of TRANSPOSE_A, TRANSPOSE_B and ADD. */
export function multiply(
  c: Float64Array,
  a: Float64Array,
  b: Float64Array,
  m: number,
  n: number,
  k: number,
  mode = 0,
): void {
  const space = scratch();
  const atA = FIRST_FREE, atB = atA + m * k, atC = atB + k * n;
  const heap = space.reserve(atC + m * n);
  copyIn(heap, atA, a, m * k);
  copyIn(heap, atB, b, k * n);
  const add = mode & ADD ? 1 : 0;
  if (add) copyIn(heap, atC, c, m * n);
  const aRow = mode & TRANSPOSE_A ? 8 : 8 * k, aColumn = mode & TRANSPOSE_A ? 8 * m : 8;
  const bRow = mode & TRANSPOSE_B ? 8 : 8 * n, bColumn = mode & TRANSPOSE_B ? 8 * k : 8;
  const { product } = space.kernels;
  // A single column is computed as a row, cᵀ = bᵀAᵀ, which fills the SIMD lanes.
  if (n === 1) product(8 * atC, 0, 8 * atB, 0, 8, 8 * atA, aColumn, aRow, 1, m, k, add, 0);
  else product(8 * atC, 8 * n, 8 * atA, aRow, aColumn, 8 * atB, bRow, bColumn, m, n, k, add, 0);
  copyOut(heap, atC, c, m * n);
}

/**
 * LU factorisation with partial pivoting, in place. Step k swaps rows k and `pivots[k]`.
 * @returns False, leaving `a` as it was, if a pivot is zero or not finite.
 */
export function factorDense(a: Float64Array, n: number, pivots: Int32Array): boolean {
  const space = scratch(), atPivots = FIRST_FREE + n * n;
  const heap = space.reserve(atPivots + n);
  copyIn(heap, FIRST_FREE, a, n * n);
  if (!space.kernels.factorColumns(8 * FIRST_FREE, n, 8 * atPivots, 0, n)) return false;
  copyOut(heap, FIRST_FREE, a, n * n);
  for (let k = 0; k < n; k++) pivots[k] = space.integers[2 * atPivots + k];
  return true;
}

/** Overwrites `b` (n×count) with A⁻¹b, given the result of `factorDense`. */
export function solveDense(
  lu: Float64Array,
  n: number,
  pivots: Int32Array,
  b: Float64Array,
  count = 1,
): void {
  const space = scratch(), atPivots = FIRST_FREE + n * n, atB = atPivots + n;
  const heap = space.reserve(atB + n * count);
  copyIn(heap, FIRST_FREE, lu, n * n);
  copyIn(heap, atB, b, n * count);
  for (let k = 0; k < n; k++) space.integers[2 * atPivots + k] = pivots[k];
  space.kernels.solveFactored(8 * FIRST_FREE, n, 8 * atPivots, 8 * atB, count);
  copyOut(heap, atB, b, n * count);
}

/** The inverse of an n×n matrix, which is left unchanged. */
export function invert(a: Float64Array, n: number): Float64Array {
  const lu = a.slice(0, n * n), pivots = new Int32Array(n), inverse = new Float64Array(n * n);
  if (!factorDense(lu, n, pivots)) {
    throw new ComputationError(`Cannot invert a dense ${n}×${n} matrix: it is singular`);
  }
  for (let i = 0; i < n; i++) inverse[i * n + i] = 1;
  solveDense(lu, n, pivots, inverse, n);
  return inverse;
}
