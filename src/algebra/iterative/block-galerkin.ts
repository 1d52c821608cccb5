// Pᵀ A P where the coarse unknowns of a node have columns of P with one pattern. Up to six rows of the
// product are then summed together, so that each entry of A and P is looked up once for all six.
import { defineRows, type Rows, type RowWriter, type Transfer } from "./rows.ts";

const WIDTH = 6;

/** Six sparse rows with one pattern: entry k of row c is `values[6 k + c]`. */
class Bundle {
  /** While one instance lives, garbage collection keeps the code that was optimised for the class. */
  static readonly specimen: Bundle = new Bundle(0);
  readonly index: Int32Array;
  values = new Float64Array(WIDTH * 256);
  /** One more than the place of each column, or 0. */
  readonly slot: Int32Array;
  length = 0;

  constructor(columns: number) {
    this.index = new Int32Array(columns);
    this.slot = new Int32Array(columns);
  }

  clear(): void {
    for (let k = 0; k < this.length; k++) this.slot[this.index[k]] = 0;
    this.values.fill(0, 0, WIDTH * this.length);
    this.length = 0;
  }

  /** Adds row i of a matrix to each of the rows, times the six weights from `at` on. */
  add(matrix: Rows | Transfer, i: number, weights: Float64Array, at: number): void {
    const { index, values } = matrix, first = matrix.start[i], last = matrix.end[i];
    const needed = WIDTH * (this.length + last - first), old = this.values;
    if (needed > old.length) (this.values = new Float64Array(2 * needed)).set(old);
    const { slot, values: sums } = this, w0 = weights[at], w1 = weights[at + 1];
    const w2 = weights[at + 2], w3 = weights[at + 3], w4 = weights[at + 4], w5 = weights[at + 5];
    for (let k = first; k < last; k++) {
      const j = index[k], value = values[k];
      if (slot[j] === 0) {
        this.index[this.length] = j;
        slot[j] = ++this.length;
      }
      const to = WIDTH * (slot[j] - 1);
      sums[to] += w0 * value;
      sums[to + 1] += w1 * value;
      sums[to + 2] += w2 * value;
      sums[to + 3] += w3 * value;
      sums[to + 4] += w4 * value;
      sums[to + 5] += w5 * value;
    }
  }
}

interface Factors {
  restriction: Transfer;
  matrix: Rows;
  prolongation: Transfer;
  /** The first row of the bundle that each row belongs to. */
  leader: Int32Array;
}

function multiplyBundle(factors: Factors, first: number, between: Bundle, product: Bundle): void {
  const { restriction: { start, end, index, values }, matrix, prolongation, leader } = factors;
  const weights = new Float64Array(WIDTH);
  let rows = 1;
  while (first + rows < leader.length && leader[first + rows] === first) rows++;
  between.clear();
  product.clear();
  for (let r = 0; r < end[first] - start[first]; r++) {
    for (let c = 0; c < rows; c++) weights[c] = values[start[first + c] + r];
    between.add(matrix, index[start[first] + r], weights, 0);
  }
  for (let k = 0; k < between.length; k++) {
    product.add(prolongation, between.index[k], between.values, WIDTH * k);
  }
}

function copyRow({ index, values, length }: Bundle, row: number, out: RowWriter): void {
  out.reserve(length);
  for (let k = 0; k < length; k++) out.add(index[k], values[WIDTH * k + row]);
}

const build = defineRows<Factors, Float64Array>("block-galerkin", Float64Array, (factors) => {
  const between = new Bundle(factors.matrix.columns), product = new Bundle(factors.leader.length);
  let held = -1;
  return (factors, row, out) => {
    const first = factors.leader[row];
    if (first !== held) multiplyBundle(factors, held = first, between, product);
    copyRow(product, row - first, out);
  };
});

/** @param nodeStart Where the coarse unknowns of each node begin. */
export function blockGalerkinProduct(
  restriction: Transfer,
  matrix: Rows,
  prolongation: Transfer,
  nodeStart: Int32Array,
): Rows {
  const { count, entries } = restriction, leader = new Int32Array(count);
  for (let v = 0; v + 1 < nodeStart.length; v++) {
    for (let i = nodeStart[v]; i < nodeStart[v + 1]; i++) {
      leader[i] = i - (i - nodeStart[v]) % WIDTH;
    }
  }
  // Chunks are long, because a bundle that two of them share is computed twice.
  const work = entries * matrix.entries / matrix.count / 100;
  return build({ restriction, matrix, prolongation, leader }, count, count, work);
}
