// On quadrilaterals and hexahedra, functions and quadrature rules are products of one-dimensional ones.
// Summing over one axis at a time lowers the cost of an element matrix from p⁹ to p⁷.
import { FIRST_FREE, scratch } from "../algebra/kernels/mod.ts";
import {
  CONTINUOUS,
  degreeOnAxis,
  type Element,
  HEXAHEDRON,
  LEGENDRE,
  LINE,
  QUADRILATERAL,
  referenceElement,
  SHAPES,
} from "../elements/mod.ts";
import { memoized } from "../mesh/mod.ts";

/** The factors along one axis. An axis that the shape lacks has one function and one point. */
export interface Axis {
  readonly size: number;
  readonly points: number;
  /** The values and the derivatives, as [point][function]. */
  readonly tables: readonly Float64Array[];
}

export interface ProductBasis {
  readonly axes: readonly Axis[];
  /** Three per function: which factor it has along each axis. */
  readonly factors: Int32Array;
}

/** Nothing unless the element's functions are products. */
export const factorsOf: (element: Element) => Int32Array | undefined = memoized((element) => {
  const { family, shape, modes } = element;
  if (shape.id !== QUADRILATERAL && shape.id !== HEXAHEDRON) return undefined;
  if (family !== CONTINUOUS && family !== LEGENDRE) return undefined;
  return Int32Array.from(modes.flatMap(({ dimension, entity, degree }) => {
    const corner = shape.vertices[shape.entities[dimension][entity].vertices[0]];
    return corner.map((end, axis) => {
      const own = degreeOnAxis(degree, axis);
      return family === CONTINUOUS && own === 1 ? end : own;
    });
  }));
});

/** The coordinates along each axis, if the points are a grid whose first axis runs fastest. */
function gridOf(points: Float64Array): number[][] | undefined {
  const count = points.length / 3;
  const lines = [0, 1, 2].map((axis) => [...new Set(points.filter((_, k) => k % 3 === axis))]);
  const [nx, ny, nz] = lines.map((line) => line.length);
  if (nx * ny * nz !== count) return undefined;
  const strides = [1, nx, nx * ny];
  const fits = points.every((value, k) =>
    value === lines[k % 3][Math.floor(k / 3 / strides[k % 3]) % lines[k % 3].length]
  );
  return fits ? lines : undefined;
}

const basesAt = memoized((points: Float64Array) => {
  const grid = gridOf(points);
  return memoized((element: Element): ProductBasis | undefined => {
    const factors = factorsOf(element);
    if (!grid || !factors) return undefined;
    const axes = grid.map((line, axis): Axis => {
      if (axis >= element.shape.dimension) {
        return { size: 1, points: 1, tables: [Float64Array.of(1)] };
      }
      const own = referenceElement(
        element.family,
        SHAPES[LINE],
        degreeOnAxis(element.degree, axis),
      );
      const table = own.tabulate(Float64Array.from(line.flatMap((x) => [x, 0, 0])), 1);
      const half = table.length / 2;
      return {
        size: own.size,
        points: line.length,
        tables: [table.subarray(0, half), table.subarray(half)],
      };
    });
    return { axes, factors };
  });
});

/** Nothing unless both the element and the points are products. */
export function productBasis(element: Element, points: Float64Array): ProductBasis | undefined {
  return factorsOf(element) && basesAt(points)(element);
}

/** The table of an axis that belongs to the value (row 0) or a first derivative (rows 1 to 3). */
export function orderOnAxis(row: number, axis: number): number {
  return row === axis + 1 ? 1 : 0;
}

/** a_r(q, i) b_s(q, j) as [2 r + s][q][i][j], or with `diagonal` [2 r + s][q][i]. */
function pairProducts(a: Axis, b: Axis, diagonal: boolean): Float64Array {
  const width = diagonal ? a.size : a.size * b.size;
  const products = new Float64Array(4 * a.points * width);
  a.tables.forEach((left, r) =>
    b.tables.forEach((right, s) => {
      for (let q = 0, at = (2 * r + s) * a.points * width; q < a.points; q++) {
        for (let i = 0; i < a.size; i++) {
          for (let j = diagonal ? i : 0, end = diagonal ? i + 1 : b.size; j < end; j++) {
            products[at++] = left[q * a.size + i] * right[q * b.size + j];
          }
        }
      }
    })
  );
  return products;
}

/** What is the same for all cells with one pair of elements. */
interface Layout {
  readonly products: readonly Float64Array[];
  /** Entry (i, j) comes out of the sums at rowPlace[i] + columnPlace[j]. */
  readonly rowPlace: Int32Array;
  readonly columnPlace: Int32Array;
}

function layOut(test: ProductBasis, trial: ProductBasis, diagonal: boolean): Layout {
  const columns = trial.axes.map(({ size }) => diagonal ? 1 : size);
  const [x, y] = test.axes.map(({ size }, axis) => size * columns[axis]);
  const places = ({ factors }: ProductBasis, [a, b, c]: number[]): Int32Array =>
    new Int32Array(factors.length / 3).map((_, i) =>
      a * factors[3 * i] + x * (b * factors[3 * i + 1] + y * c * factors[3 * i + 2])
    );
  return {
    products: test.axes.map((axis, k) => pairProducts(axis, trial.axes[k], diagonal)),
    rowPlace: places(test, columns),
    columnPlace: diagonal ? new Int32Array(1) : places(trial, [1, 1, 1]),
  };
}

const layoutsOf = memoized((_: ProductBasis) => memoized((_: ProductBasis): Layout[] => []));

function reorder(
  { rowPlace, columnPlace }: Layout,
  heap: Float64Array,
  from: number,
  result: Float64Array,
  at: number,
): void {
  for (let i = 0; i < rowPlace.length; i++) {
    const first = from + rowPlace[i];
    for (let j = 0; j < columnPlace.length; j++) result[at++] = heap[first + columnPlace[j]];
  }
}

/** Whether the coefficients of a pair, which are `cells` apart, are all zero. */
function vanishes(coefficients: Float64Array, from: number, count: number, cells: number): boolean {
  for (let q = 0; q < count; q++) if (coefficients[from + q * cells] !== 0) return false;
  return true;
}

/** As `contract`, for pairs of values and first derivatives. */
export function contractByAxes(
  test: ProductBasis,
  trial: ProductBasis,
  { pairs, weights, constant }: {
    pairs: readonly number[];
    weights: Float64Array;
    constant: boolean;
  },
  coefficients: Float64Array,
  cells: number,
  result: Float64Array,
  diagonal: boolean,
): void {
  const layout = layoutsOf(test)(trial)[+diagonal] ??= layOut(test, trial, diagonal);
  const [qx, qy, qz] = test.axes.map(({ points }) => points), count = weights.length;
  const [x, y, z] = layout.products.map(({ length }, k) => length / 4 / test.axes[k].points);
  let end = FIRST_FREE;
  const [atX, atY, atZ, atUsed, atD, afterX, afterY, afterZ] = [
    ...layout.products.map(({ length }) => length),
    ...[4 * qz * z, count, qz * qy * x, 4 * qz * y * x, z * y * x],
  ].map((length) => (end += length) - length);
  const heap = scratch().reserve(end), { product } = scratch().kernels;
  [atX, atY, atZ].forEach((at, axis) => heap.set(layout.products[axis], at));
  /** C(m × n) = Aᵀ B, or C += Aᵀ B, where A is k × m. */
  const sum = (c: number, a: number, b: number, m: number, n: number, k: number, add: number) =>
    product(8 * c, 8 * n, 8 * a, 8, 8 * m, 8 * b, 8 * n, 8, m, n, k, add, 0);
  const given = constant ? 1 : count, step = constant ? 0 : cells;
  for (let c = 0; c < cells; c++) {
    // Pairs with the same tables on the last axis share the last and dearest sum.
    const used: number[] = [];
    for (let pair = 0; 2 * pair < pairs.length; pair++) {
      const from = pair * given * cells + c, r = pairs[2 * pair], s = pairs[2 * pair + 1];
      if (vanishes(coefficients, from, given, cells)) continue;
      for (let q = 0; q < count; q++) heap[atD + q] = weights[q] * coefficients[from + q * step];
      const kind = (axis: number): number => 2 * orderOnAxis(r, axis) + orderOnAxis(s, axis);
      const left = 8 * (atX + kind(0) * qx * x);
      product(8 * afterX, 8 * x, 8 * atD, 8 * qx, 8, left, 8 * x, 8, qz * qy, x, qx, 0, 0);
      const add = Number(used.includes(kind(2)));
      if (!add) {
        const table = atZ + kind(2) * qz * z;
        heap.copyWithin(atUsed + used.length * qz * z, table, table + qz * z);
        used.push(kind(2));
      }
      for (let k = 0, first = afterY + used.indexOf(kind(2)) * qz * y * x; k < qz; k++) {
        sum(first + k * y * x, atY + kind(1) * qy * y, afterX + k * qy * x, y, x, qy, add);
      }
    }
    sum(afterZ, atUsed, afterY, z, y * x, used.length * qz, 0);
    reorder(layout, heap, afterZ, result, c * z * y * x);
  }
}
