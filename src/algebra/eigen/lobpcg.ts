// Knyazev's locally optimal block preconditioned conjugate gradients, for the lowest eigenvalues.
// The basis [X P W] of Ritz vectors, last steps and preconditioned residuals is kept B-orthonormal.
import { multigridPreconditioner, NotDefiniteError } from "../iterative/mod.ts";
import type { LinearOperator } from "../sparse.ts";
import { Basis } from "./basis.ts";
import type { Pencil } from "./pencil.ts";
import { blockMap } from "./products.ts";
import type { Request } from "./request.ts";
import { sortedSchur } from "./schur.ts";
import { Small } from "./small.ts";
import type { TallSpace } from "./tall.ts";
import type { Found } from "./types.ts";

/** Errors of eigenvalues below this share of the scale of the pencil are not taken as relative. */
const NEAR_ZERO = 1e-8;

/** The given preconditioner, or multigrid for A, lifted by a multiple of B until it is definite. */
function choosePreconditioner(pencil: Pencil, request: Request): LinearOperator | undefined {
  if (request.preconditioner || !pencil.assembled) return request.preconditioner;
  const hints = request.hints?.();
  for (let lift = 1e-6; lift < 1e3; lift *= 30) {
    const { imaginary: _, ...realPart } = pencil.shifted([-lift * pencil.scale, 0]);
    try {
      return multigridPreconditioner(realPart, hints);
    } catch (error) {
      if (!(error instanceof NotDefiniteError)) throw error;
    }
  }
}

export function lobpcg(
  pencil: Pencil,
  request: Request,
  space: TallSpace,
  start: Float64Array[],
): Found {
  const { count, size, tolerance, maxIterations } = request;
  // A few vectors more keep a cluster at the end of the wanted ones from slowing them.
  const width = Math.min(size, count + 2 + (count >> 2)),
    a = blockMap(pencil.a, space),
    b = blockMap(pencil.b, space);
  const preconditioner = choosePreconditioner(pencil, request),
    precondition = blockMap(preconditioner, space);
  const basis = new Basis(space, 3 * width, width, b), { work } = basis, weights = new Small(2, 1);
  basis.next(width).forEach((v, j) => start[j] ? v.set(start[j]) : space.randomize(v));
  basis.append(width);
  const lacking = basis.next(width - basis.size);
  lacking.forEach((v) => space.randomize(v));
  basis.append(lacking.length);

  /** Extends VᴴAV to the vectors that are new in the basis. */
  const project = (old: Small): Small => {
    const k = old.rows, added = basis.size - k, products = work.slice(0, added);
    a(basis.first().slice(k), products);
    const columns = space.inner(basis.first(), products);
    return new Small(basis.size, basis.size).add(old).add(columns, 0, k).add(
      columns.block(0, 0, k, added).adjoint(),
      k,
    );
  };

  let h = project(new Small(0, 0)), best = Infinity, stalled = 0;
  for (let iterations = 1;; iterations++) {
    const { q, t, values } = sortedSchur(h, true, ([re]) => re),
      k = Math.min(width, basis.size),
      rest = basis.size - k;
    // P spans the part of the old X that lies outside the new one.
    const outside = q.block(0, k, k, rest).adjoint().orthonormalized();
    const kept = k + outside.columns,
      turn = new Small(basis.size, kept).add(Small.identity(k)).add(outside, k, k);
    space.combine(basis.first(), q.times(turn), basis.first(kept));
    basis.size = kept;
    h = turn.adjoint().times(t).times(turn);

    const x = basis.first(k), residuals = work.slice(0, k), w = basis.next(k);
    a(x, residuals);
    // Fresh products keep the rounding of earlier, larger projections out of the Ritz values.
    const columns = space.inner(basis.first(), residuals), tail = h.block(k, k, kept - k, kept - k);
    h = new Small(kept, kept).add(columns).add(columns.block(k, 0, kept - k, k).adjoint(), 0, k)
      .add(tail, k, k);
    b(x, w);
    const lambdas = x.map((_, j) => h.re[j * kept + j]);
    const level = Math.max(
      Math.abs(values[0][0]),
      Math.abs(lambdas[k - 1]),
      NEAR_ZERO * pencil.scale,
    );
    let active = 0;
    const errors = lambdas.map((lambda, j) => {
      const r = residuals[j];
      weights.re.set([1, -lambda]);
      space.combine([r, w[j]], weights, [r]);
      precondition([r], [w[active]]);
      // With T ≈ A⁻¹, rᴴTr is the squared error in energy.
      const energy = Math.abs(space.inner([r], [w[active]]).re[0]) /
        (preconditioner ? 1 : pencil.diagonalA[0]);
      const error = Math.sqrt(energy / level);
      if (error > tolerance) active++;
      return error;
    }).slice(0, count);
    const worst = Math.max(...errors),
      rounding = 100 * Number.EPSILON * Math.sqrt(pencil.scale / level);
    stalled = worst < 0.99 * best ? 0 : stalled + 1;
    best = Math.min(best, worst);
    const goal = stalled > 5 ? Math.max(tolerance, rounding) : tolerance;
    if (worst > goal && iterations < maxIterations && stalled < 200) basis.append(active);
    if (basis.size > kept) {
      h = project(h);
      continue;
    }
    const failed = errors.findIndex((error) => error > Math.max(tolerance, rounding));
    const vectors = space.create(failed < 0 ? errors.length : failed);
    vectors.forEach((v, j) => v.set(x[j]));
    return { values: vectors.map((_, j) => [lambdas[j], 0]), vectors, iterations };
  }
}
