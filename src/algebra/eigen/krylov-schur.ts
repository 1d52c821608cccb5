// Stewart's Krylov–Schur method, in blocks. With V the basis and its first k vectors applied,
// Op V[:k] = V H throughout; the vectors from k on are the next block.
import type { Complex } from "../iterative/vectors.ts";
import { Basis } from "./basis.ts";
import type { BlockMap } from "./products.ts";
import { type Schur, sortedSchur, triangleEigenvectors } from "./schur.ts";
import { Small } from "./small.ts";
import type { TallSpace } from "./tall.ts";

/** An operator with the pencil's eigenvectors. */
export interface Transform {
  /** y ← Op x, given B x as well. */
  apply(x: Float64Array[], bx: Float64Array[], y: Float64Array[]): void;
  /** The pencil's eigenvalue for one of the operator. */
  eigenvalue(theta: Complex): Complex;
  /** Whether Op = (A − σB)⁻¹B. */
  inverted: boolean;
}

export interface KrylovSettings {
  space: TallSpace;
  b: BlockMap;
  /** Whether Op is self-adjoint in the product xᴴBy, which is then used. */
  hermitian: boolean;
  /** Lower is more wanted. */
  rank(lambda: Complex): number;
  block: number;
  basisSize: number;
  tolerance: number;
}

/** Ritz values of the operator, most wanted first. */
export interface Ritz extends Schur {
  /** The coefficients of the next block in each Schur vector's residual. */
  residuals: Small;
  /** The norms of those residuals, relative to the values; 0 at rounding level. */
  errors: number[];
}

export class KrylovSchur {
  readonly #basis: Basis;
  readonly #capacity: number;
  readonly #images: Float64Array[];
  #h: Small;
  #applied = 0;

  constructor(
    private readonly settings: KrylovSettings,
    readonly transform: Transform,
    start: Float64Array[],
  ) {
    const { space, basisSize, block, hermitian, b } = settings;
    this.#capacity = basisSize + 2 * block;
    this.#basis = new Basis(space, this.#capacity, block, hermitian ? b : undefined);
    this.#h = new Small(this.#capacity, this.#capacity);
    this.#images = space.create(block);
    this.#basis.slack = Math.min(1e-12, settings.tolerance / 100);
    this.#replenish(start);
  }

  /** Whether the basis spans all that the operator can reach, so that every Ritz pair is exact. */
  get exhausted(): boolean {
    return this.#applied === this.#basis.size;
  }

  get full(): boolean {
    return this.exhausted || this.#basis.size > this.settings.basisSize;
  }

  get applied(): number {
    return this.#applied;
  }

  /** Applies the operator to the next block. */
  extend(): void {
    const basis = this.#basis, { space, hermitian, b } = this.settings;
    const applied = this.#applied, size = basis.size, count = size - applied;
    if (count === 0) return;
    const x = basis.vectors.slice(applied, size),
      bx = basis.work.slice(0, count),
      w = this.#images.slice(0, count);
    b(x, bx);
    this.transform.apply(x, bx, w);
    // Most of w goes in a first projection. By symmetry, that needs little more than this block.
    const known = hermitian
      ? this.#h.block(applied, 0, count, size).adjoint().add(space.inner(bx, w), applied)
      : space.inner(basis.first(), w);
    const step = new Small(size + count, count).add(known, 0, 0, -1).add(
      Small.identity(count),
      size,
    );
    space.combine([...basis.first(), ...w], step, basis.next(count));
    const rest = basis.append(count, w.map((_, j) => known.columnNorm(j)));
    this.#h.add(known, 0, applied).add(rest, 0, applied);
    this.#applied = size;
    this.#replenish();
  }

  ritz(): Ritz {
    const { hermitian, rank } = this.settings, k = this.#applied;
    const schur = sortedSchur(
      this.#h.block(0, 0, k, k),
      hermitian,
      (theta) => rank(this.transform.eigenvalue(theta)),
    );
    const residuals = this.#h.block(k, 0, this.#basis.size - k, k).times(schur.q);
    const sizes = schur.values.map((theta) => Math.hypot(...theta));
    const rounding = 4 * Number.EPSILON * Math.max(...sizes);
    const errors = sizes.map((size, j) =>
      residuals.columnNorm(j) > rounding ? residuals.columnNorm(j) / size : 0
    );
    return { ...schur, residuals, errors };
  }

  /** Shrinks the basis to the first `keep` Schur vectors and the next block. */
  restart(ritz: Ritz, keep: number): void {
    const basis = this.#basis, pending = basis.vectors.slice(this.#applied, basis.size);
    this.#truncate(ritz, keep);
    basis.next(pending.length).forEach((v, j) => v.set(pending[j]));
    basis.size += pending.length;
    this.#h.add(ritz.residuals.block(0, 0, pending.length, keep), keep);
  }

  /** Keeps `keep` converged Schur vectors and goes on from random ones, to find any left out. */
  probe(ritz: Ritz, keep: number): void {
    this.#truncate(ritz, keep);
    this.#replenish();
  }

  /** The eigenvectors of the first `count` Ritz values, which must have converged. */
  eigenvectors({ q, t, residuals, values }: Ritz, count: number): Float64Array[] {
    const { space, tolerance } = this.settings, basis = this.#basis, k = this.#applied;
    const y = triangleEigenvectors(t, count, Math.max(1e-12, 10 * tolerance));
    let c = new Small(basis.size, count).add(q.block(0, 0, k, count).times(y));
    if (this.transform.inverted) {
      // Op x is known at no cost, and is rid of the rough error that a product with A would amplify.
      const theta = new Small(count, count);
      values.slice(0, count).forEach(([re, im], j) =>
        [theta.re[j * count + j], theta.im[j * count + j]] = [re, im]
      );
      c = c.times(theta).add(residuals.block(0, 0, residuals.rows, count).times(y), k);
    }
    const x = space.create(count);
    space.combine(basis.first(), c, x);
    return x;
  }

  /** x ← Op x. The product xᴴBy is blind to the null space of B, and lets errors grow there. */
  purify(vectors: Float64Array[]): void {
    const { work } = this.#basis;
    for (let j = 0; j < vectors.length; j += work.length) {
      const x = vectors.slice(j, j + work.length), bx = work.slice(0, x.length);
      this.settings.b(x, bx);
      this.transform.apply(x, bx, x);
    }
  }

  #truncate({ q, t }: Ritz, keep: number): void {
    const basis = this.#basis;
    this.settings.space.combine(basis.first(this.#applied), q, basis.first(keep));
    this.#h = new Small(this.#capacity, this.#capacity).add(t.block(0, 0, keep, keep));
    this.#applied = basis.size = keep;
  }

  /** Fills the next block up with mixtures of `start`, and then with random vectors. */
  #replenish(start: Float64Array[] = []): void {
    const basis = this.#basis, { space, block } = this.settings;
    for (const mixed of start.length > 0 ? [true, false] : [false]) {
      const w = basis.next(Math.min(this.#applied + block, space.size) - basis.size);
      if (w.length === 0) return;
      if (mixed) {
        const mixture = new Small(start.length, w.length);
        space.randomize(mixture.re);
        space.combine(start, mixture, w);
      } else w.forEach((v) => space.randomize(v));
      basis.append(w.length);
    }
  }
}
