// Vector operations on all threads. Sums are taken over fixed chunks, then in order.
import { shared } from "../../parallel/mod.ts";
import { chunksFor, defineLoop } from "./rows.ts";

export type Complex = readonly [number, number];

interface Operands {
  x: Float64Array;
  y: Float64Array;
  a: number;
  b: number;
}

const combineLoop = defineLoop<Operands>("combine-vectors", ({ x, y, a, b }, from, to) => {
  if (b === 0) { for (let i = from; i < to; i++) y[i] = a * x[i]; }
  else for (let i = from; i < to; i++) y[i] = a * x[i] + b * y[i];
});

/** y ← a x + b y, for shared vectors. */
export function combine(a: number, x: Float64Array, b: number, y: Float64Array): void {
  combineLoop({ x, y, a, b }, y.length, chunksFor(y.length));
}

/** Each chunk leaves up to two sums here. */
const partial = shared(Float64Array, 2 * chunksFor(Infinity));

function total(chunks: number, which: number): number {
  let sum = 0;
  for (let chunk = 0; chunk < chunks; chunk++) sum += partial[2 * chunk + which];
  return sum;
}

const dotLoop = defineLoop<
  { x: Float64Array; y: Float64Array; scale?: Float64Array; sums: Float64Array }
>("dot-product", ({ x, y, scale, sums }, from, to, chunk) => {
  let sum = 0;
  if (scale) { for (let i = from; i < to; i++) sum += x[i] * y[i] / scale[i]; }
  else for (let i = from; i < to; i++) sum += x[i] * y[i];
  sums[2 * chunk] = sum;
});

/** Σ x_i y_i / scale_i, for shared vectors. */
export function dot(x: Float64Array, y: Float64Array, scale?: Float64Array): number {
  const chunks = chunksFor(x.length);
  dotLoop({ x, y, scale, sums: partial }, x.length, chunks);
  return total(chunks, 0);
}

const normLoop = defineLoop<{ x: Float64Array; scale: Float64Array; sums: Float64Array }>(
  "scaled-norms",
  ({ x, scale, sums }, from, to, chunk) => {
    let half = 0, full = 0;
    for (let i = from; i < to; i++) {
      const scaled = x[i] / scale[i];
      half += scaled * x[i];
      full += scaled * scaled;
    }
    sums[2 * chunk] = half;
    sums[2 * chunk + 1] = full;
  },
);

/** ‖D^(−1/2) x‖ and ‖D⁻¹ x‖, where D = diag(scale), of a real or complex vector. */
export function scaledNorms(x: Float64Array, scale: Float64Array): [number, number] {
  const n = scale.length, chunks = chunksFor(n);
  let half = 0, full = 0;
  for (let at = 0; at < x.length; at += n) {
    normLoop({ x: x.subarray(at, at + n), scale, sums: partial }, n, chunks);
    half += total(chunks, 0);
    full += total(chunks, 1);
  }
  return [Math.sqrt(half), Math.sqrt(full)];
}

export function times([a, b]: Complex, [c, d]: Complex): Complex {
  return [a * c - b * d, a * d + b * c];
}

export function over([a, b]: Complex, [c, d]: Complex): Complex {
  if (d === 0) return [a / c, b / c];
  const size = Math.hypot(c, d);
  return times([a / size, b / size], [c / size, -d / size]);
}

export function negative([a, b]: Complex): Complex {
  return [-a, -b];
}

/** Real or complex vectors of one size, so that each method is written once for both. */
export class VectorSpace {
  constructor(readonly size: number, readonly complex: boolean) {}

  create(): Float64Array {
    return shared(Float64Array, this.complex ? 2 * this.size : this.size);
  }

  /** xᴴ D⁻¹ y with D = diag(scale), or xᵀ D⁻¹ y without `conjugate`. */
  dot(x: Float64Array, y: Float64Array, conjugate = true, scale?: Float64Array): Complex {
    if (!this.complex) return [dot(x, y, scale), 0];
    const [a, b] = this.#parts(x), [c, d] = this.#parts(y), sign = conjugate ? -1 : 1;
    return [dot(a, c, scale) - sign * dot(b, d, scale), dot(a, d, scale) + sign * dot(b, c, scale)];
  }

  /** y ← a x + b y */
  combine([re, im]: Complex, x: Float64Array, b: number, y: Float64Array): void {
    combine(re, x, b, y);
    if (!this.complex || im === 0) return;
    const [xRe, xIm] = this.#parts(x), [yRe, yIm] = this.#parts(y);
    combine(-im, xIm, 1, yRe);
    combine(im, xRe, 1, yIm);
  }

  #parts(x: Float64Array): Float64Array[] {
    return [x.subarray(0, this.size), x.subarray(this.size)];
  }
}
