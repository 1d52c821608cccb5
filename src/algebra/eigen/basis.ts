import { ComputationError } from "../../errors.ts";
import type { BlockMap } from "./products.ts";
import { Small } from "./small.ts";
import type { TallSpace } from "./tall.ts";

/** The matrix of an inner product has turned out to be indefinite. */
export class IndefiniteError extends ComputationError {}

/** What is left of a vector below this share of its norm is rounding error. */
const NOISE = 2e-14;

/** Clears the rows in which no entry's square exceeds its column's bound. */
function dropSmallRows({ re, im, columns }: Small, bounds: number[]): void {
  for (let at = 0; at < re.length; at += columns) {
    if (bounds.some((bound, j) => re[at + j] ** 2 + im[at + j] ** 2 > bound)) continue;
    re.fill(0, at, at + columns), im.fill(0, at, at + columns);
  }
}

/** A growing set of vectors, orthonormal in the product xᴴMy. M may be semidefinite. */
export class Basis {
  readonly vectors: Float64Array[];
  /** Work space for one block. */
  readonly work: Float64Array[];
  size = 0;
  /** Departures from orthogonality up to this size are left alone, which saves reading vectors. */
  slack = 0;

  /** @param metric M; the identity if absent. */
  constructor(
    readonly space: TallSpace,
    capacity: number,
    block: number,
    private readonly metric?: BlockMap,
  ) {
    this.vectors = space.create(capacity);
    this.work = space.create(block);
  }

  first(count = this.size): Float64Array[] {
    return this.vectors.slice(0, count);
  }

  /** The places for the next `count` vectors. */
  next(count: number): Float64Array[] {
    return this.vectors.slice(this.size, this.size + count);
  }

  /**
   * Takes in the `count` vectors W that were written to `next`, less any that add nothing.
   *
   * @param norms The norms that W had, if the caller has projected it already.
   * @returns C with W = V C, for the enlarged basis V.
   */
  append(count: number, norms: number[] = []): Small {
    const old = this.size, c = new Small(old + count, count).add(Small.identity(count), old);
    if (count === 0) return c;
    const whole = this.#orthonormalize(c, norms);
    if (whole.done) return this.size += count, whole.c;
    if (count === 1) return whole.c.block(0, 0, old, 1);
    // Near dependence: the vectors go in one by one.
    const each = new Small(old + count, old + count).add(Small.identity(old));
    for (let j = 0; j < count; j++) {
      if (this.size < old + j) this.vectors[this.size].set(this.vectors[old + j]);
      const own = whole.c.re[(old + j) * count + j];
      each.add(this.append(1, [Math.max(norms[j] ?? 0, whole.c.columnNorm(j)) / own]), 0, old + j);
    }
    return each.times(whole.c).block(0, 0, this.size, count);
  }

  /** Gram–Schmidt against the basis and Cholesky within the block, until nothing cancels. */
  #orthonormalize(c: Small, norms: number[]): { c: Small; done: boolean } {
    const { space, size, metric } = this, count = c.columns, w = this.next(count);
    const all = this.first(size + count), weighted = metric ? this.work.slice(0, count) : w;
    for (let pass = 0; pass < 4; pass++) {
      metric?.(w, weighted);
      const products = space.inner(all, weighted), h = products.block(0, 0, size, count);
      const gram = products.block(size, 0, count, count),
        squares = w.map((_, j) => gram.re[j * count + j]);
      if (!squares.every(Number.isFinite)) {
        throw new ComputationError(
          "The eigenvalue iteration met numbers that are not finite; check the coefficients",
        );
      }
      const noise = w.map((_, j) =>
        (NOISE * Math.max(norms[j] ?? 0, pass && c.columnNorm(j)) / c.re[(size + j) * count + j]) **
          2
      );
      if (squares.some((square, j) => square < -noise[j])) {
        throw new IndefiniteError("B is indefinite");
      }
      if (squares.some((square, j) => square <= noise[j])) break;
      dropSmallRows(h, squares.map((square) => square * this.slack ** 2));
      const factor = gram.add(h.adjoint().times(h), 0, 0, -1).cholesky(
        squares.map((square) => 1e-10 * square),
      );
      if (!factor && count > 1 && pass > 0) break;
      const { r, inverse } = factor ?? { r: Small.identity(count), inverse: Small.identity(count) };
      const mixture = new Small(size + count, count).add(h.times(inverse), 0, 0, -1).add(
        inverse,
        size,
      );
      space.combine(all, mixture, w);
      const step = new Small(size + count, count).add(h).add(r, size);
      c = step.times(c.block(size, 0, count, count)).add(c.block(0, 0, size, count));
      if (factor && squares.every((square, j) => r.re[j * count + j] ** 2 > 0.1 * square)) {
        return { c, done: true };
      }
    }
    return { c, done: false };
  }
}
