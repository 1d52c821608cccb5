// Scales, orients and checks what a method found.
import { equilibrate } from "../direct/equilibrate.ts";
import type { Complex } from "../iterative/vectors.ts";
import { isComplex, type Pencil } from "./pencil.ts";
import { blockMap, isMatrix } from "./products.ts";
import { Small } from "./small.ts";
import type { TallSpace } from "./tall.ts";
import type { EigenPair, Found } from "./types.ts";

/** The size of each row of A: its diagonal, or for a constraint its like. */
function rowSizes({ a, diagonalA }: Pencil): Float64Array {
  if (!isMatrix(a) || !diagonalA.includes(0)) return diagonalA;
  const scale = new Float64Array(a.rows);
  equilibrate(a, scale, scale);
  return scale.map((factor) => factor ** -2);
}

function backwardError(
  [x, ax, bx]: Float64Array[],
  [re, im]: Complex,
  sizeA: Float64Array,
  sizeB: Float64Array,
): number {
  const n = sizeA.length, complex = x.length > n, modulus = Math.hypot(re, im);
  let error = 0, norm = 0;
  for (let i = 0; i < n; i++) {
    const weight = sizeA[i] + modulus * sizeB[i], bIm = complex ? bx[n + i] : 0;
    const rRe = ax[i] - re * bx[i] + im * bIm,
      rIm = complex ? ax[n + i] - re * bIm - im * bx[i] : 0;
    error += (rRe * rRe + rIm * rIm) / weight;
    norm += weight * (x[i] * x[i] + (complex ? x[n + i] * x[n + i] : 0));
  }
  return Math.sqrt(error / norm);
}

/** The conjugate of the first entry that is nearly the largest; symmetric modes have several. */
function leadingEntry(x: Float64Array, n: number): Complex {
  const square = (i: number) => x[i] * x[i] + (x.length > n ? x[n + i] * x[n + i] : 0);
  let largest = 0, first = 0;
  for (let i = 0; i < n; i++) largest = Math.max(largest, square(i));
  while (square(first) < 0.99 * largest) first++;
  return [x[first], x.length > n ? -x[n + first] : 0];
}

export function finishPairs(
  pencil: Pencil,
  space: TallSpace,
  { values, vectors }: Found,
  definite: boolean,
  start: Float64Array[],
): EigenPair[] {
  const a = blockMap(pencil.a, space), b = blockMap(pencil.b, space), sizes = rowSizes(pencil);
  const real = !isComplex(pencil.a) && !isComplex(pencil.b), [ax, bx] = space.create(2);
  const noise = (lambda: Complex) => 1e-10 * Math.hypot(...lambda) + 2e-15 * pencil.scale;
  const order = [...values.keys()].sort((i, j) => {
    const gap = values[i][0] - values[j][0];
    return (Math.abs(gap) > 100 * noise(values[i]) ? 0 : values[i][1] - values[j][1]) || gap;
  });
  return order.map((k, place) => {
    const vector = vectors[k], lambda = values[k], guess = start[place];
    a([vector], [ax]), b([vector], [bx]);
    const residual = backwardError([vector, ax, bx], lambda, sizes, pencil.diagonalB);
    const { re, im } = space.inner([definite ? bx : vector], guess ? [vector, guess] : [vector]);
    const phase: Complex = guess && (re[1] || im[1])
      ? [re[1], im[1]]
      : leadingEntry(vector, space.size);
    const factor = new Small(1, 1), length = Math.hypot(...phase) * Math.sqrt(re[0]);
    factor.re[0] = phase[0] / length, factor.im[0] = phase[1] / length;
    space.combine([vector], factor, [vector]);
    // Complex arithmetic leaves the real eigenvalues of these pencils a trace of an imaginary part.
    const trace = (real || pencil.hermitian) && Math.abs(lambda[1]) <= noise(lambda);
    return { real: lambda[0], imaginary: trace ? 0 : lambda[1], vector, residual };
  });
}
