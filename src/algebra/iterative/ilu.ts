import type { LinearOperator, SparseMatrix } from "../sparse.ts";

/** A pivot below this share of its row's scale is replaced by the scale. */
const SMALL_PIVOT = 1e-8;

/** L (unit, below the diagonal) and U on the pattern of the matrix. */
interface Factors extends SparseMatrix {
  /** Row i of L ends at `lowerEnd[i]`, and that of U without its pivot begins at `upperStart[i]`. */
  lowerEnd: Int32Array;
  upperStart: Int32Array;
  /** The reciprocals of the pivots, as a complex vector. */
  inverse: Float64Array;
}

function eliminate(factors: Factors, scale: Float64Array, definite: boolean): void {
  const { rows: n, rowStart, columnIndex, values: re, imaginary: im } = factors;
  const { lowerEnd, upperStart, inverse } = factors, place = new Int32Array(n).fill(-1);
  for (let i = 0; i < n; i++) {
    const first = rowStart[i], last = rowStart[i + 1];
    for (let k = first; k < last; k++) place[columnIndex[k]] = k;
    let k = first;
    for (; k < last && columnIndex[k] < i; k++) {
      const j = columnIndex[k], given = im ? im[k] : 0;
      const a = re[k] * inverse[j] - given * inverse[n + j];
      const b = re[k] * inverse[n + j] + given * inverse[j];
      re[k] = a;
      if (im) im[k] = b;
      for (let u = upperStart[j], end = rowStart[j + 1]; u < end; u++) {
        const at = place[columnIndex[u]];
        if (at < first) continue;
        re[at] -= a * re[u];
        if (!im) continue;
        re[at] += b * im[u];
        im[at] -= a * im[u] + b * re[u];
      }
    }
    const stored = k < last && columnIndex[k] === i;
    lowerEnd[i] = k;
    upperStart[i] = stored ? k + 1 : k;
    const a = stored ? re[k] : 0, b = stored && im ? im[k] : 0, size = Math.hypot(a, b);
    if ((definite ? a : size) > SMALL_PIVOT * scale[i]) {
      inverse[i] = a / size / size;
      inverse[n + i] = -b / size / size;
    } else inverse[i] = 1 / scale[i];
  }
}

function solveReal(factors: Factors, b: Float64Array, x: Float64Array): void {
  const { rows: n, rowStart, columnIndex, values, lowerEnd, upperStart, inverse } = factors;
  for (let i = 0; i < n; i++) {
    let sum = b[i];
    for (let k = rowStart[i], end = lowerEnd[i]; k < end; k++) sum -= values[k] * x[columnIndex[k]];
    x[i] = sum;
  }
  for (let i = n - 1; i >= 0; i--) {
    let sum = x[i];
    for (let k = rowStart[i + 1] - 1; k >= upperStart[i]; k--) sum -= values[k] * x[columnIndex[k]];
    x[i] = sum * inverse[i];
  }
}

function solveComplex(factors: Factors, b: Float64Array, x: Float64Array): void {
  const { rows: n, rowStart, columnIndex, values, imaginary, inverse } = factors;
  const subtract = (i: number, from: number, to: number) => {
    for (let k = from; k < to; k++) {
      const j = columnIndex[k];
      x[i] -= values[k] * x[j] - imaginary![k] * x[n + j];
      x[n + i] -= values[k] * x[n + j] + imaginary![k] * x[j];
    }
  };
  x.set(b);
  for (let i = 0; i < n; i++) subtract(i, rowStart[i], factors.lowerEnd[i]);
  for (let i = n - 1; i >= 0; i--) {
    subtract(i, factors.upperStart[i], rowStart[i + 1]);
    const re = x[i], im = x[n + i];
    x[i] = re * inverse[i] - im * inverse[n + i];
    x[n + i] = re * inverse[n + i] + im * inverse[i];
  }
}

/**
 * Incomplete LU on the pattern of a real or complex matrix. It is symmetric if the matrix is.
 *
 * @param scale The size that each pivot would be expected to have.
 * @param definite Whether to replace negative pivots too, as CG and MINRES need.
 */
export function iluPreconditioner(
  matrix: SparseMatrix,
  scale: Float64Array,
  definite = false,
): LinearOperator {
  const n = matrix.rows, complex = matrix.imaginary !== undefined;
  const factors = {
    ...matrix,
    values: matrix.values.slice(),
    imaginary: matrix.imaginary?.slice(),
    lowerEnd: new Int32Array(n),
    upperStart: new Int32Array(n),
    inverse: new Float64Array(2 * n),
  };
  eliminate(factors, scale, definite);
  return { size: n, complex, apply: (b, x) => (complex ? solveComplex : solveReal)(factors, b, x) };
}
