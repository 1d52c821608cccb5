// Model matrices for the tests of the direct and eigenvalue solvers.
import {
  fromTriplets,
  multiplyVector,
  type SparseMatrix,
  transpose,
} from "../../src/algebra/sparse.ts";

export function seeded(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    const mixed = Math.imul(state ^ state >>> 15, 0x85ebca6b);
    return (Math.imul(mixed ^ mixed >>> 13, 0xc2b2ae35) >>> 0) / 2 ** 31 - 1;
  };
}

export class Entries {
  readonly #lists: number[][] = [[], [], [], []];
  add(i: number, j: number, re: number, im = 0): void {
    const [rows, columns, real, imaginary] = this.#lists;
    rows.push(i), columns.push(j), real.push(re), imaginary.push(im);
  }
  matrix(size: number, complex = false): SparseMatrix {
    const [rows, columns, real, imaginary] = this.#lists;
    return fromTriplets(size, size, rows, columns, real, complex ? imaginary : undefined);
  }
}

/** Stiffness and mass of multilinear elements on the unit box, with `cells` cells along each axis. */
export function gridPencil(
  cells: number,
  dimension: number,
  { fixed = true, coefficient = (_: number[]) => 1 } = {},
) {
  const side = fixed ? cells - 1 : cells + 1, size = side ** dimension, h = 1 / cells;
  const a = new Entries(), b = new Entries(), coordinates = new Float64Array(3 * size);
  const digits = (value: number, base: number) =>
    Array.from({ length: dimension }, (_, d) => Math.floor(value / base ** d) % base);
  const corners = Array.from({ length: 2 ** dimension }, (_, c) => digits(c, 2));
  const local = corners.map((p) =>
    corners.map((q) => {
      const mass = p.reduce((product, bit, d) => product * h / (bit === q[d] ? 3 : 6), 1);
      return [mass * p.reduce((sum, bit, d) => sum + (bit === q[d] ? 3 : -6) / h / h, 0), mass];
    })
  );
  for (let cell = 0; cell < cells ** dimension; cell++) {
    const at = digits(cell, cells), k = coefficient(at.map((i) => (i + 0.5) * h));
    const nodes = corners.map((corner) => {
      const index = corner.map((bit, d) => at[d] + bit - +fixed);
      if (index.some((i) => i < 0 || i >= side)) return -1;
      const node = index.reduceRight((sum, i) => sum * side + i, 0);
      coordinates.set(index.map((i) => i * h), 3 * node);
      return node;
    });
    nodes.forEach((i, p) =>
      nodes.forEach((j, q) => {
        if (i >= 0 && j >= 0) a.add(i, j, k * local[p][q][0]), b.add(i, j, local[p][q][1]);
      })
    );
  }
  return { a: a.matrix(size), b: b.matrix(size), coordinates };
}

export type Kind = "symmetric" | "hermitian" | "general";

/** A sparse matrix whose diagonal is about `diagonal`, or absent from some rows if that is 0. */
export function randomMatrix(
  size: number,
  kind: Kind,
  complex: boolean,
  seed: number,
  diagonal = 0,
): SparseMatrix {
  const random = seeded(seed), entries = new Entries(), sign = kind === "hermitian" ? -1 : 1;
  for (let i = 0; i < size; i++) {
    if (diagonal || random() > 0.3 || size < 4) {
      entries.add(i, i, diagonal + random(), sign < 0 ? 0 : random());
    }
    for (const offset of [1, 2 + Math.abs(8 * random()), Math.abs(size * random() ** 9)]) {
      const j = (i + Math.floor(offset)) % size, re = random(), im = random();
      if (j === i) continue;
      entries.add(i, j, re, im);
      if (kind !== "general") entries.add(j, i, re, sign * im);
      else if (offset === 1) entries.add(j, i, random(), random());
    }
  }
  return entries.matrix(size, complex);
}

export const largest = (x: Float64Array) =>
  x.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** ‖Ax − b‖ / (‖A‖‖x‖ + ‖b‖), by largest entries. */
export function backwardError(
  matrix: SparseMatrix,
  x: Float64Array,
  b: Float64Array,
  transposed = false,
): number {
  const product = new Float64Array(x.length);
  multiplyVector(transposed ? transpose(matrix) : matrix, x, product);
  return largest(product.map((value, i) => value - b[i])) /
    (largest(matrix.values) * largest(x) + largest(b));
}
