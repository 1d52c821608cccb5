// Dense and sum-factorised tables, applied to several cells at once in the kernels' scratch memory.
import { FIRST_FREE, scratch } from "../../algebra/kernels/mod.ts";

/** Cells that go through the tables together; the cell is the fastest index of all arrays. */
export const LANES = 8;

/** to[o][i][l] = Σ_j table[i][j] · from[o][j][l], at places in the scratch memory. */
interface Step {
  to: number;
  from: number;
  table: number;
  m: number;
  k: number;
  inner: number;
  outer: number;
  /** Whether a later step reads `from` too. */
  shares: boolean;
}

/** A tree of steps, planned once and run for each set of lanes. */
export class Evaluation {
  end = FIRST_FREE;
  readonly steps: Step[] = [];
  readonly tables = new Map<Float64Array, number>();

  take(length: number): number {
    return (this.end += length) - length;
  }

  step(from: number, values: Float64Array, m: number, inner: number, outer: number): number {
    if (!this.tables.has(values)) this.tables.set(values, this.take(values.length + 7 & ~7));
    const table = this.tables.get(values)!, k = values.length / m;
    const siblings = this.steps.filter((step) => step.from === from);
    const known = siblings.find((step) => step.table === table);
    if (known) return known.to;
    for (const sibling of siblings) sibling.shares = true;
    const to = this.take(outer * m * inner);
    this.steps.push({ to, from, table, m, k, inner, outer, shares: false });
    return to;
  }

  /** One table along each axis in turn; `counts` are their numbers of rows. */
  alongAxes(from: number, tables: readonly Float64Array[], counts: readonly number[]): number {
    const sizes = tables.map(({ length }, axis) => length / counts[axis]);
    let inner = LANES, outer = sizes.reduce((product, size) => product * size);
    tables.forEach((table, axis) => {
      from = this.step(from, table, counts[axis], inner, outer /= sizes[axis]);
      inner *= counts[axis];
    });
    return from;
  }

  /** Puts the tables into the scratch memory, and returns that. */
  load(): Float64Array {
    const heap = scratch().reserve(this.end);
    for (const [values, at] of this.tables) heap.set(values, at);
    return heap;
  }

  forward(): void {
    const { alongAxis } = scratch().kernels;
    for (let s = 0; s < this.steps.length; s++) {
      const { to, from, table, m, k, inner, outer } = this.steps[s];
      alongAxis(8 * to, 8 * table, 8 * k, 8, 8 * from, m, k, inner, outer, 0);
    }
  }

  /** The transpose of `forward`. */
  backward(): void {
    const { alongAxis } = scratch().kernels;
    for (let s = this.steps.length - 1; s >= 0; s--) {
      const { to, from, table, m, k, inner, outer, shares } = this.steps[s];
      alongAxis(8 * from, 8 * table, 8, 8 * k, 8 * to, k, m, inner, outer, shares ? 1 : 0);
    }
  }
}

/** Where lane 0 has each function; in a grid of nx × ny × … if the functions have `factors`. */
export function placesFrom(
  first: number,
  size: number,
  factors?: Int32Array,
  [nx, ny]: readonly number[] = [],
): Int32Array {
  return new Int32Array(size).map((_, i) =>
    first +
    LANES * (factors ? factors[3 * i] + nx * (factors[3 * i + 1] + ny * factors[3 * i + 2]) : i)
  );
}
