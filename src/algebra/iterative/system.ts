// What the solvers read off a matrix before they start.
import { shared } from "../../parallel/mod.ts";
import { addMatrices, asOperator, findEntry, type SparseMatrix, transpose } from "../sparse.ts";
import type { System } from "./convergence.ts";
import type { SolverHints } from "./multigrid.ts";
import { chunksFor, defineLoop } from "./rows.ts";
import { VectorSpace } from "./vectors.ts";

export interface MatrixSystem extends System {
  matrix: SparseMatrix;
  /** The sign that the real parts of the diagonal share, or 0. */
  sign: number;
}

const readDiagonal = defineLoop<{ matrix: SparseMatrix; scale: Float64Array; signs: Int32Array }>(
  "read-diagonal",
  ({ matrix, scale, signs }, from, to) => {
    const { values, imaginary } = matrix;
    let seen = 0;
    for (let i = from; i < to; i++) {
      const k = findEntry(matrix, i, i), value = k < 0 ? 0 : values[k];
      scale[i] = imaginary && k >= 0 ? Math.hypot(value, imaginary[k]) : Math.abs(value);
      seen |= value > 0 ? 1 : value < 0 ? 2 : 4;
    }
    Atomics.or(signs, 0, seen);
  },
);

/** Gives rows with next to no diagonal, such as a pressure's, the size of their Schur complement. */
function fillScale(
  { rows, rowStart, columnIndex, values, imaginary }: SparseMatrix,
  scale: Float64Array,
) {
  const given = scale.slice();
  for (let i = 0; i < rows; i++) {
    let schur = 0, largest = 0;
    for (let k = rowStart[i]; k < rowStart[i + 1]; k++) {
      const size = imaginary ? Math.hypot(values[k], imaginary[k]) : Math.abs(values[k]);
      largest = Math.max(largest, size);
      if (given[columnIndex[k]] > 1e-12 * size) schur += size / given[columnIndex[k]] * size;
    }
    if (given[i] <= 1e-12 * largest) scale[i] = Math.max(given[i], schur) || largest || 1;
  }
}

const sumMagnitudes = defineLoop<{ matrix: SparseMatrix; x: Float64Array; y: Float64Array }>(
  "sum-magnitudes",
  ({ matrix: { rows, rowStart, columnIndex, values, imaginary }, x, y }, from, to) => {
    const complex = x.length > rows;
    for (let i = from; i < to; i++) {
      let sum = 0;
      for (let k = rowStart[i], end = rowStart[i + 1]; k < end; k++) {
        const j = columnIndex[k];
        sum += (Math.abs(values[k]) + (imaginary ? Math.abs(imaginary[k]) : 0)) *
          (Math.abs(x[j]) + (complex ? Math.abs(x[rows + j]) : 0));
      }
      y[i] = sum;
      if (complex) y[rows + i] = 0;
    }
  },
);

/** The matrix's arrays must be shared. */
export function describeMatrix(matrix: SparseMatrix): MatrixSystem {
  const n = matrix.rows, scale = shared(Float64Array, n), signs = shared(Int32Array, 1);
  readDiagonal({ matrix, scale, signs }, n, chunksFor(4 * n));
  const sign = signs[0] === 1 ? 1 : signs[0] === 2 ? -1 : 0;
  if (sign === 0) fillScale(matrix, scale);
  const magnitude = (x: Float64Array, y: Float64Array) =>
    sumMagnitudes({ matrix, x, y }, n, chunksFor(matrix.rowStart[n]));
  return { matrix, operator: asOperator(matrix), scale, sign, magnitude };
}

/**
 * A real symmetric matrix that is close to ±A, and definite if A is of elliptic type: the symmetric part
 * of ±Re A ± Im A. For K + iωM this is K + ωM, with which the condition number is at most √2.
 */
export function definitePart(
  { matrix, sign, scale }: MatrixSystem,
  symmetric: boolean,
): SparseMatrix {
  const { imaginary, ...real } = matrix;
  let part: SparseMatrix = real;
  if (imaginary) {
    let trace = 0;
    for (let i = 0; i < matrix.rows; i++) {
      trace += (imaginary[findEntry(matrix, i, i)] ?? 0) / scale[i];
    }
    part = addMatrices(real, { ...real, values: imaginary }, sign || 1, Math.sign(trace));
  } else if (sign < 0) part = addMatrices(real, real, -1, 0);
  return symmetric ? part : addMatrices(part, transpose(part), 0.5, 0.5);
}

/** Whether A maps the constant of some component to zero, which a Krylov method need not notice. */
export function losesConstant({ operator, magnitude }: System, hints?: SolverHints): boolean {
  const space = new VectorSpace(operator.size, operator.complex), n = operator.size;
  const [constant, image, noise] = [space.create(), space.create(), space.create()];
  for (const c of new Set(hints?.component ?? [0])) {
    for (let i = 0; i < n; i++) {
      constant[i] = !hints || (hints.component[i] === c && hints.degree[i] === 1) ? 1 : 0;
    }
    if (!constant.includes(1)) continue;
    operator.apply(constant, image);
    magnitude(constant, noise);
    if (image.every((value, i) => Math.abs(value) <= 1e-13 * noise[i % n])) return true;
  }
  return false;
}

/** The first row with an entry that is not finite, or −1. */
export function firstNonFiniteRow({ rows, rowStart, values, imaginary }: SparseMatrix): number {
  for (const part of imaginary ? [values, imaginary] : [values]) {
    for (let k = 0, end = rowStart[rows]; k < end; k++) {
      if (!Number.isFinite(part[k])) return rowStart.findIndex((start) => start > k) - 1;
    }
  }
  return -1;
}
