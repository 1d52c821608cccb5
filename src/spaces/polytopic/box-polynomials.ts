// Polynomials of total degree at most p in the coordinates of a bounding box, which run from −1 to 1.
import { multiply, TRANSPOSE_A } from "../../algebra/dense/mod.ts";
import { hessianRow, jetSize } from "../../elements/mod.ts";

export interface BoxPolynomials {
  readonly dimension: number;
  readonly degree: number;
  /** Powers of the coordinates, in place of Legendre polynomials. */
  readonly monomial: boolean;
  /** The box's centre, then the inverses of its half widths; three each. */
  readonly box: Float64Array;
}

export function polynomialCount(dimension: number, degree: number): number {
  let count = degree < 0 ? 0 : 1;
  for (let k = 1; k <= dimension; k++) count = count * (degree + k) / k;
  return count;
}

const knownExponents: Int32Array[] = [];

/** Three per polynomial, by rising total degree. */
function exponentsOf(dimension: number, degree: number): Int32Array {
  if (knownExponents[4 * degree + dimension]) return knownExponents[4 * degree + dimension];
  const list: number[] = [];
  for (let total = 0; total <= degree; total++) {
    for (let k = 0; k <= (dimension > 2 ? total : 0); k++) {
      for (let j = 0; j <= (dimension > 1 ? total - k : 0); j++) list.push(total - j - k, j, k);
    }
  }
  return knownExponents[4 * degree + dimension] = Int32Array.from(list);
}

/** By dimension and jet row, how often each axis is differentiated. */
const ROW_ORDERS = [0, 1, 2, 3].map((dimension) => {
  const rows = Array.from({ length: jetSize(dimension, 2) }, () => [0, 0, 0]);
  for (let a = 0; a < dimension; a++) {
    rows[1 + a][a]++;
    for (let b = a; b < dimension; b++) {
      for (const axis of [a, b]) rows[hessianRow(dimension, a, b)][axis]++;
    }
  }
  return rows;
});

/** [axis][derivative][degree], 32 degrees each. Axes past the dimension keep the constant 1. */
const factors = new Float64Array(9 * 32);

/** Writes values and derivatives at `count` points into `table`, as [jet row][point][polynomial]. */
export function tabulateBox(
  { dimension, degree, monomial, box }: BoxPolynomials,
  x: readonly Float64Array[],
  count: number,
  order: number,
  table: Float64Array,
): Float64Array {
  const exponents = exponentsOf(dimension, degree), size = exponents.length / 3;
  const rows = jetSize(dimension, order), f = factors;
  f[0] = f[96] = f[192] = 1;
  for (let q = 0; q < count; q++) {
    for (let a = 0; a < dimension; a++) {
      const scale = box[3 + a], t = (x[a][q] - box[a]) * scale;
      // (k + 1) P_{k+1} = (2k + 1) t P_k − k P_{k−1}, and its derivatives.
      for (let k = 0; k < degree; k++) {
        const up = monomial ? 1 : (2 * k + 1) / (k + 1), down = monomial ? 0 : k / (k + 1);
        for (let d = 0, at = 96 * a + k; d <= order; d++, at += 32) {
          f[at + 1] = up * (t * f[at] + (d > 0 ? d * scale * f[at - 32] : 0)) -
            (k > 0 ? down * f[at - 1] : 0);
        }
      }
    }
    for (let row = 0; row < rows; row++) {
      const orders = ROW_ORDERS[dimension][row], at = (row * count + q) * size;
      const u = 32 * orders[0], v = 96 + 32 * orders[1], w = 192 + 32 * orders[2];
      for (let i = 0; i < size; i++) {
        table[at + i] = f[u + exponents[3 * i]] * f[v + exponents[3 * i + 1]] *
          f[w + exponents[3 * i + 2]];
      }
    }
  }
  return table;
}

/** R⁻¹ for the Cholesky factor RᵀR of a slightly shifted Gram matrix, and the least relative pivot. */
function inverseFactor(gram: Float64Array, n: number): { inverse: Float64Array; least: number } {
  const inverse = new Float64Array(n * n), r = new Float64Array(n * n);
  let least = 1;
  for (let j = 0; j < n; j++) {
    let pivot = gram[j * n + j] * (1 + 2e-16 * n);
    for (let i = 0; i < j; i++) {
      let sum = gram[j * n + i];
      for (let k = 0; k < i; k++) sum -= r[i * n + k] * r[j * n + k];
      pivot -= (r[j * n + i] = sum / r[i * n + i]) ** 2;
    }
    least = Math.min(least, pivot / gram[j * n + j]);
    const diagonal = r[j * n + j] = Math.sqrt(Math.max(pivot, 1e-14 * gram[j * n + j]));
    inverse[j * n + j] = 1 / diagonal;
    for (let i = 0; i < j; i++) {
      let sum = 0;
      for (let k = i; k < j; k++) sum -= inverse[i * n + k] * r[j * n + k];
      inverse[i * n + j] = sum / diagonal;
    }
  }
  return { inverse, least };
}

/**
 * Gram–Schmidt by repeated Cholesky factorisations: the upper triangular Q for which the columns of
 * values · Q are orthonormal under `weights`. `values` is [point][polynomial].
 */
export function orthonormaliser(
  values: Float64Array,
  weights: Float64Array,
  n: number,
): Float64Array {
  const count = weights.length,
    scaled = new Float64Array(count * n),
    gram = new Float64Array(n * n);
  for (let q = 0; q < count; q++) {
    const root = Math.sqrt(weights[q]);
    for (let i = 0; i < n; i++) scaled[q * n + i] = root * values[q * n + i];
  }
  let result: Float64Array | undefined;
  for (let round = 1;; round++) {
    multiply(gram, scaled, scaled, n, n, count, TRANSPOSE_A);
    const { inverse, least } = inverseFactor(gram, n);
    if (result) multiply(result, result, inverse, n, n, n);
    result ??= inverse;
    if (least > 0.02 || round === 4) return result;
    multiply(scaled, scaled, inverse, count, n, n);
  }
}
