// Cᵀ K C as a sum over cells.
import { chunksFor, defineLoop } from "../../algebra/iterative/rows.ts";
import type { LinearOperator } from "../../algebra/sparse.ts";
import { ABSENT } from "../../elements/mod.ts";
import { bindTask, defineTask, shared } from "../../parallel/mod.ts";
import type { Constraints } from "../../spaces/mod.ts";
import { entriesOf, type Part } from "./part.ts";
import { type Product, productOf } from "./products.ts";
import { colourSpans, type Span } from "./spans.ts";

/** Adds the diagonals to u, and the energies in the smoothing basis to v. */
function diagonalsOf(part: Part): Product {
  const { blocks, records, recordOf, length, cells } = part;
  const own = part.couplings.filter(({ test, trial }) => test === trial).map((coupling) => ({
    block: blocks[coupling.test],
    energiesAt: coupling.energiesAt,
    places: Int32Array.from(
      part.whole
        ? entriesOf(part, coupling).flatMap(([i, j], k) => i === j ? [coupling.entriesAt + k] : [])
        : Array.from({ length: blocks[coupling.test].size }, (_, i) => coupling.diagonalAt + i),
    ),
  }));
  return (u, v, from, to) => {
    for (
      const { block: { field: { start, dofs, offset, copies }, copy }, energiesAt, places } of own
    ) {
      for (let item = from; item < to; item++) {
        const record = recordOf[item] * length, first = start[cells[item]];
        for (let i = 0; i < places.length; i++) {
          const dof = dofs[first + i];
          if (dof === ABSENT) continue;
          const at = offset + copy + copies * (dof ^ dof >> 31);
          u[at] += records[record + places[i]];
          v[at] += records[record + energiesAt + i];
        }
      }
    }
  };
}

// The phase is twice the colour, plus one for the diagonals.
const cellTask = defineTask<
  { parts: readonly Part[]; spans: Span[][]; u: Float64Array; v: Float64Array }
>("matrix-free-cells", ({ parts, spans, u, v }) => {
  const products = parts.map(productOf), diagonals: Product[] = [];
  return (chunk, phase) => {
    const { part, from, to } = spans[phase >> 1][chunk];
    (phase & 1 ? diagonals[part] ??= diagonalsOf(parts[part]) : products[part])(u, v, from, to);
  };
});

type Rows = Pick<Constraints, "slots" | "rowStart" | "columns" | "weights">;

/** u ← C x and v ← 0. */
const spread = defineLoop<{ rows: Rows; x: Float64Array; u: Float64Array; v: Float64Array }>(
  "matrix-free-spread",
  ({ rows: { slots, rowStart, columns, weights }, x, u, v }, from, to) => {
    for (let dof = from; dof < to; dof++) {
      const slot = slots[dof];
      let sum = 0;
      if (slot >= 0) sum = x[slot];
      else {for (let k = rowStart[~slot]; k < rowStart[~slot + 1]; k++) {
          sum += weights[k] * x[columns[k]];
        }}
      u[dof] = sum;
      v[dof] = 0;
    }
  },
);

const takeFree = defineLoop<{ slots: Int32Array; v: Float64Array; y: Float64Array }>(
  "matrix-free-collect",
  ({ slots, v, y }, from, to) => {
    for (let dof = from; dof < to; dof++) if (slots[dof] >= 0) y[slots[dof]] = v[dof];
  },
);

/** The constrained DoFs that depend on free unknowns. */
function tiedDofs({ slots, rowStart, columns }: Constraints): number[] {
  const tied: number[] = [];
  for (let dof = 0; columns.length > 0 && dof < slots.length; dof++) {
    if (slots[dof] < 0 && rowStart[~slots[dof] + 1] > rowStart[~slots[dof]]) tied.push(dof);
  }
  return tied;
}

/** y += Cᵀ v on the tied DoFs; with `squared`, the weights are squared. */
function addTied(
  { slots, rowStart, columns, weights }: Rows,
  tied: readonly number[],
  v: Float64Array,
  y: Float64Array,
  squared: boolean,
): void {
  for (let t = 0; t < tied.length; t++) {
    const row = ~slots[tied[t]], value = v[tied[t]];
    for (let k = rowStart[row]; k < rowStart[row + 1]; k++) {
      y[columns[k]] += (squared ? weights[k] : 1) * weights[k] * value;
    }
  }
}

/** It takes shared vectors only. Where constraints tie DoFs together, the diagonals are estimates. */
export interface CellOperator extends LinearOperator {
  readonly diagonal: Float64Array;
  /** The diagonal in the smoothing basis. */
  readonly energy: Float64Array;
  /** Two vectors with an entry for every DoF, which others may use between products. */
  readonly work: readonly Float64Array[];
}

export function cellOperator(parts: readonly Part[], constraints: Constraints): CellOperator {
  const { space: { size }, freeCount, slots, rowStart, columns, weights } = constraints;
  const rows = { slots, rowStart, columns, weights }, tied = tiedDofs(constraints);
  const u = shared(Float64Array, size), v = shared(Float64Array, size), chunks = chunksFor(size);
  const spans = colourSpans(parts, size), fork = bindTask(cellTask, { parts, spans, u, v });
  const sumCells = (phase: number): void =>
    spans.forEach(({ length }, colour) => fork(length, 2 * colour + phase));
  sumCells(1);
  const [diagonal, energy] = [u, v].map((sums) => {
    const y = shared(Float64Array, freeCount);
    takeFree({ slots, v: sums, y }, size, chunks);
    // Beyond a hanging face, a smoothing function goes on as the hierarchical one does.
    addTied(rows, tied, u, y, true);
    return y;
  });
  const apply = (x: Float64Array, y: Float64Array): void => {
    spread({ rows, x, u, v }, size, chunks);
    sumCells(0);
    takeFree({ slots, v, y }, size, chunks);
    addTied(rows, tied, v, y, false);
  };
  return { size: freeCount, complex: false, apply, diagonal, energy, work: [u, v] };
}
