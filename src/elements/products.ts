// On quadrilaterals and hexahedra, the functions of most families are products of those on a line.
// Their tables and restrictions then follow from the line's, at a small part of the general cost.
import type { AffineMap } from "./affine.ts";
import { degreeOnAxis } from "./degree.ts";
import type { Element } from "./element.ts";
import { hessianRow, jetSize } from "./jets.ts";

/** An element as a product: per axis, the line's element and each function's index in that. */
export type Factors = readonly { readonly line: Element; readonly index: Uint8Array }[];

/** Unpacks the functions' `factors`. */
export function factorsOf(lines: readonly Element[], packed: readonly number[]): Factors {
  return lines.map((line, axis) => ({
    line,
    index: new Uint8Array(packed.map((indices) => degreeOnAxis(indices, axis))),
  }));
}

/** Multiplies each row of `result` by a row of `matrix`, whose columns are taken at `columns`. */
function multiplyRows(
  result: Float64Array,
  matrix: Float64Array,
  width: number,
  rows: Int32Array,
  columns: Uint8Array,
): void {
  for (let r = 0, at = 0; r < rows.length; r++) {
    const from = rows[r] * width;
    for (let j = 0; j < columns.length; j++) result[at++] *= matrix[from + columns[j]];
  }
}

/** As `Element.tabulate`. */
export function tabulateProduct(
  factors: Factors,
  points: Float64Array,
  order: number,
): Float64Array {
  const dimension = factors.length, count = points.length / 3, jet = jetSize(dimension, order);
  const table = new Float64Array(jet * count * factors[0].index.length).fill(1);
  const along = new Float64Array(3 * count), rows = new Int32Array(jet * count);
  factors.forEach(({ line, index }, axis) => {
    const derivatives = new Array<number>(jet).fill(0);
    if (order > 0) derivatives[1 + axis] = 1;
    for (let other = 0; order > 1 && other < dimension; other++) {
      derivatives[hessianRow(dimension, axis, other)] = other === axis ? 2 : 1;
    }
    for (let q = 0; q < count; q++) {
      along[3 * q] = points[3 * q + axis];
      for (let row = 0; row < jet; row++) rows[row * count + q] = derivatives[row] * count + q;
    }
    multiplyRows(table, line.tabulate(along, order), line.size, rows, index);
  });
  return table;
}

/**
 * As `restriction`; or nothing, unless the map takes axes to axes.
 *
 * @param onLine The restriction of a line's element by ξ ↦ origin + step · ξ, or with no target its
 * values at the origin.
 */
export function restrictProduct(
  source: Factors,
  target: Factors,
  map: AffineMap,
  onLine: (from: Element, to: Element | undefined, origin: number, step: number) => Float64Array,
): Float64Array | undefined {
  const running = source.map((_, axis) => [0, 1, 2].filter((k) => map[3 + 3 * k + axis] !== 0));
  const all = running.flat();
  if (running.some(({ length }) => length > 1)) return undefined;
  if (all.length !== target.length || new Set(all).size !== all.length) return undefined;
  const size = target[0].index.length, rows = new Int32Array(size);
  const result = new Float64Array(size * source[0].index.length).fill(1);
  source.forEach(({ line, index }, axis) => {
    const [k] = running[axis], onto = target[k] as Factors[number] | undefined;
    if (onto) rows.set(onto.index);
    else rows.fill(0);
    const matrix = onLine(line, onto?.line, map[axis], onto ? map[3 + 3 * k + axis] : 0);
    multiplyRows(result, matrix, line.size, rows, index);
  });
  return result;
}
