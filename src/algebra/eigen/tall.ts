// Products of tall matrices, given as lists of shared vectors, on all threads. Rows pass through
// the kernels' memory in strips. The two parts of a complex vector count as two real lines.
import { defineTask, parallelFor, shared } from "../../parallel/mod.ts";
import { FIRST_FREE, scratch } from "../kernels/mod.ts";
import { Small } from "./small.ts";

interface Operands {
  x: Float64Array[];
  y: Float64Array[];
  chunks: number;
  /** Of a combination: a row of coefficients for each y. Of inner products: each chunk's sums. */
  small: Float64Array;
  combine: boolean;
}

const STRIP_ENTRIES = 32768, CHUNK_ENTRIES = 1 << 18;

const tallTask = defineTask<Operands>(
  "tall-product",
  ({ x, y, chunks, small, combine }) => (chunk) => {
    const size = y[0].length,
      end = Math.floor(size * (chunk + 1) / chunks),
      m = x.length,
      n = y.length;
    // An odd multiple of the cache line keeps the lines of a strip out of each other's way.
    const strip = Math.max(128, STRIP_ENTRIES / (m + n)) & ~15 | 8;
    const space = scratch(), atX = FIRST_FREE + m * n, atY = atX + m * strip;
    const heap = space.reserve(atY + n * strip), { product } = space.kernels, line = 8 * strip;
    if (combine) heap.set(small, FIRST_FREE);
    else heap.fill(0, FIRST_FREE, atX);
    for (let from = Math.floor(size * chunk / chunks); from < end; from += strip) {
      const to = Math.min(end, from + strip), rows = to - from;
      for (let i = 0; i < m; i++) heap.set(x[i].subarray(from, to), atX + i * strip);
      if (combine) {
        product(
          8 * atY,
          line,
          8 * FIRST_FREE,
          8 * m,
          8,
          8 * atX,
          line,
          8,
          n,
          rows,
          m,
          0,
          0,
        );
      }
      for (let j = 0, at = atY; j < n; j++, at += strip) {
        if (combine) y[j].set(heap.subarray(at, at + rows), from);
        else heap.set(y[j].subarray(from, to), at);
      }
      if (!combine) {
        product(
          8 * FIRST_FREE,
          8 * n,
          8 * atX,
          line,
          8,
          8 * atY,
          8,
          line,
          m,
          n,
          rows,
          1,
          0,
        );
      }
    }
    if (!combine) small.set(heap.subarray(FIRST_FREE, atX), chunk * m * n);
  },
);

/** Real or complex vectors of one size. */
export class TallSpace {
  readonly parts: number;
  /** Numbers in a vector. */
  readonly length: number;
  #seed = 1;

  constructor(readonly size: number, readonly complex: boolean) {
    this.parts = complex ? 2 : 1;
    this.length = this.parts * size;
  }

  /** Vectors that lie one after another. */
  create(count: number): Float64Array[] {
    const { length } = this, all = shared(Float64Array, count * length);
    return Array.from({ length: count }, (_, j) => all.subarray(j * length, (j + 1) * length));
  }

  /** Fills an array with numbers in (−1, 1), the same in every run. */
  randomize(x: Float64Array): void {
    let state = Math.imul(this.#seed++, 0x9e3779b1);
    for (let i = 0; i < x.length; i++) {
      state = (state + 0x6d2b79f5) | 0;
      const mixed = Math.imul(state ^ state >>> 16, 0x7feb352d);
      x[i] = Math.imul(mixed ^ mixed >>> 15, 0x846ca68b) / 2 ** 31;
    }
  }

  /** Xᴴ Y. */
  inner(x: Float64Array[], y: Float64Array[]): Small {
    const { parts, complex } = this, result = new Small(x.length, y.length), n = parts * y.length;
    const chunks = this.#chunks(x, y), length = chunks * parts * x.length * n;
    const small = chunks > 1 ? shared(Float64Array, length) : new Float64Array(length);
    this.#run(x, y, small, false);
    for (let row = 0; row < chunks * x.length; row++) {
      for (let j = 0; j < y.length; j++) {
        const k = parts * (row * n + j), to = row % x.length * y.length + j;
        result.re[to] += complex ? small[k] + small[k + n + 1] : small[k];
        if (complex) result.im[to] += small[k + 1] - small[k + n];
      }
    }
    return result;
  }

  /** Y ← X C. The two lists may share vectors. One whose row of C is zero is not read. */
  combine(all: Float64Array[], c: Small, y: Float64Array[]): void {
    const used = [...all.keys()].filter((i) =>
      y.some((_, j) => c.re[i * c.columns + j] !== 0 || c.im[i * c.columns + j] !== 0)
    );
    const x = used.map((i) => all[i]);
    const { parts } = this, m = parts * x.length, small = new Float64Array(m * parts * y.length);
    for (let i = 0; i < x.length; i++) {
      for (let j = 0; j < y.length; j++) {
        const k = parts * (j * m + i), from = used[i] * c.columns + j;
        small[k] = c.re[from];
        if (parts === 1) continue;
        small[k + m + 1] = c.re[from], small[k + m] = c.im[from], small[k + 1] = -c.im[from];
      }
    }
    this.#run(x, y, small, true);
  }

  /** The real and imaginary parts of the vectors, in turns. */
  lines(vectors: Float64Array[]): Float64Array[] {
    const { size } = this;
    return this.complex ? vectors.flatMap((v) => [v.subarray(0, size), v.subarray(size)]) : vectors;
  }

  #chunks(x: Float64Array[], y: Float64Array[]): number {
    return Math.min(32, 1 + Math.floor(this.length * (x.length + y.length) / CHUNK_ENTRIES));
  }

  #run(x: Float64Array[], y: Float64Array[], small: Float64Array, combine: boolean): void {
    const chunks = y.length && this.#chunks(x, y);
    parallelFor(tallTask, { x: this.lines(x), y: this.lines(y), chunks, small, combine }, chunks);
  }
}

/** One array over vectors that lie one after another. */
export function joined(vectors: Float64Array[]): Float64Array {
  const [{ buffer, byteOffset, length }] = vectors;
  return new Float64Array(buffer, byteOffset, length * vectors.length);
}
