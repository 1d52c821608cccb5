// Matrices and operators applied to lists of vectors.
import { defineTask, parallelFor } from "../../parallel/mod.ts";
import { type LinearOperator, multiplyVector, type SparseMatrix } from "../sparse.ts";
import type { TallSpace } from "./tall.ts";

/** y[j] ← M x[j], for shared vectors. Each list lies in one piece of memory. */
export type BlockMap = (x: Float64Array[], y: Float64Array[]) => void;

export function isMatrix(map: SparseMatrix | LinearOperator): map is SparseMatrix {
  return "rowStart" in map;
}

function multiplyPair(
  { rowStart, columnIndex, values }: SparseMatrix,
  [x0, x1]: Float64Array[],
  [y0, y1]: Float64Array[],
  from: number,
  to: number,
): void {
  for (let i = from, k = rowStart[from]; i < to; i++) {
    let first = 0, second = 0;
    for (const end = rowStart[i + 1]; k < end; k++) {
      const j = columnIndex[k], value = values[k];
      first += value * x0[j], second += value * x1[j];
    }
    y0[i] = first, y1[i] = second;
  }
}

/** A chunk of a real matrix stays in the cache while it meets all vectors, two at a time. */
const blockTask = defineTask<
  { matrix: SparseMatrix; x: Float64Array[]; y: Float64Array[]; chunks: number }
>(
  "sparse-times-block",
  ({ matrix, x, y, chunks }) => (chunk) => {
    const from = Math.floor(matrix.rows * chunk / chunks),
      to = Math.floor(matrix.rows * (chunk + 1) / chunks);
    for (let j = 0; j < x.length; j += 2) {
      multiplyPair(matrix, [x[j], x[j + 1] ?? x[j]], [y[j], y[j + 1] ?? y[j]], from, to);
    }
  },
);

/** The map of a shared matrix or an operator; of the identity if there is none. */
export function blockMap(
  map: SparseMatrix | LinearOperator | undefined,
  space: TallSpace,
): BlockMap {
  if (!map) return (x, y) => x.forEach((v, j) => y[j].set(v));
  if (!isMatrix(map)) {
    return (x, y) => {
      if (!map.complex) x = space.lines(x), y = space.lines(y);
      x.forEach((v, j) => map.apply(v, y[j]));
    };
  }
  if (map.imaginary) return (x, y) => x.forEach((v, j) => multiplyVector(map, v, y[j]));
  const chunks = 1 + (map.rowStart[map.rows] >> 16);
  return (x, y) =>
    parallelFor(blockTask, { matrix: map, x: space.lines(x), y: space.lines(y), chunks }, chunks);
}
