// A curved root is the straight cell on its vertices plus a sum of terms, each a vector function
// of the reference point. Terms hold no position and no index, so they move with their cell.
import { shared } from "../parallel/mod.ts";
import { accumulate } from "../passes.ts";

/**
 * The departure of curved roots from the straight cells on their vertices.
 * @internal
 */
export interface CurvedGeometry {
  /** Per root: 0 if it is straight, else the polynomial degree that quadrature should allow for. */
  readonly order: Uint8Array;
  /** Root r has terms[start[r] … start[r + 1] − 1]. */
  readonly start: Int32Array;
  /**
   * Each term is a header of HEADER numbers (kind, length with the header, shape, and the degree
   * or the edge), then entries of four: a vector and a scalar.
   */
  readonly terms: Float64Array;
}

export const HEADER = 4;

/** Σ vector · monomial, with one entry for each of `exponentsOf(shape, degree)`. */
export const POLYNOMIAL = 0;
/** The same sum, divided by Σ scalar · monomial. */
export const RATIONAL = 1;
/**
 * An edge that lies t (1 − t) ψ(t) off its chord, blended into the cell. ψ comes in pieces: two
 * entries whose scalars are the piece's last t and its number of coefficients, then those of the
 * Chebyshev series.
 */
export const EDGE = 2;

/**
 * The curvature of a new list of roots, each a copy of a root of some mesh with its vertices in
 * the same local order. Nothing if all are straight.
 */
export function gatherCurved(
  count: number,
  sourceOf: (root: number) => readonly [CurvedGeometry | undefined, number],
): CurvedGeometry | undefined {
  const parts: CurvedRoot[] = [];
  for (let root = 0; root < count; root++) {
    const [from, old] = sourceOf(root);
    if (!from?.order[old]) continue;
    const terms = from.terms.subarray(from.start[old], from.start[old + 1]);
    parts.push({ root, order: from.order[old], terms });
  }
  return packCurved(count, parts);
}

export interface CurvedRoot {
  readonly root: number;
  readonly order: number;
  readonly terms: ArrayLike<number>;
}

/** Adds up `parts`, which may come in any order and name a root several times. */
export function packCurved(
  count: number,
  parts: readonly CurvedRoot[],
): CurvedGeometry | undefined {
  if (parts.length === 0) return undefined;
  const order = shared(Uint8Array, count), start = shared(Int32Array, count + 1);
  for (const part of parts) {
    order[part.root] = Math.max(order[part.root], part.order);
    start[part.root + 1] += part.terms.length;
  }
  accumulate(start);
  const terms = shared(Float64Array, start[count]), next = start.slice();
  for (const part of parts) {
    terms.set(part.terms, next[part.root]);
    next[part.root] += part.terms.length;
  }
  return { order, start, terms };
}

function forEachVector({ terms }: CurvedGeometry, visit: (at: number) => void): void {
  for (let term = 0; term < terms.length; term += terms[term + 1]) {
    for (let at = term + HEADER; at < term + terms[term + 1]; at += 4) visit(at);
  }
}

/** The curvature after a linear map of space, such as a rotation or a change of units. */
export function transformCurved(
  curved: CurvedGeometry | undefined,
  linear: (vector: number[]) => ArrayLike<number>,
): CurvedGeometry | undefined {
  if (!curved) return undefined;
  const terms = shared(Float64Array, curved.terms.length);
  terms.set(curved.terms);
  forEachVector(curved, (at) => terms.set(linear([terms[at], terms[at + 1], terms[at + 2]]), at));
  return { ...curved, terms };
}

/** The number of axes that the bulges need, which may be more than the vertices do. */
export function curvedDimension(curved: CurvedGeometry | undefined): number {
  let dimension = 0;
  if (!curved) return dimension;
  const { terms } = curved;
  forEachVector(curved, (at) => {
    dimension = Math.max(dimension, terms[at + 2] !== 0 ? 3 : terms[at + 1] !== 0 ? 2 : 1);
  });
  return dimension;
}
