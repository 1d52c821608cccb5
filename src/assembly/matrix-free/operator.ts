// Cᵀ K C as a sum over cells. Cells are cut into fixed spans, and spans of one colour share no DoF, so
// they run at once, and the sums do not depend on the number of threads.
import { chunksFor, defineLoop } from "../../algebra/iterative/rows.ts";
import type { LinearOperator } from "../../algebra/sparse.ts";
import { ABSENT } from "../../elements/mod.ts";
import { bindTask, defineTask, shared } from "../../parallel/mod.ts";
import type { Constraints } from "../../spaces/mod.ts";
import { type Block, entriesOf, type Part } from "./part.ts";
import { type Product, productOf } from "./products.ts";

/** Items `from` to `to` − 1 of a part. */
interface Span {
  readonly part: number;
  readonly from: number;
  readonly to: number;
}

const MOST_SPANS = 256, LEAST_FUNCTIONS_PER_SPAN = 4000, COLOURS = 31;

/** Adds `colour` to the bit sets of a span's DoFs, and returns their union. */
function paint(
  { field: { start, dofs, offset } }: Block,
  cells: Int32Array,
  { from, to }: Span,
  colours: Int32Array,
  colour: number,
): number {
  let union = 0;
  for (let item = from; item < to; item++) {
    for (let at = start[cells[item]], end = start[cells[item] + 1]; at < end; at++) {
      const dof = dofs[at];
      if (dof !== ABSENT) union |= colours[offset + (dof ^ dof >> 31)] |= colour;
    }
  }
  return union;
}

/** The spans by colour. One that finds no colour runs alone. */
function colourSpans(parts: readonly Part[], dofs: number): Span[][] {
  const byColour: Span[][] = [], alone: Span[][] = [], colours = new Int32Array(dofs);
  const total = parts.reduce(
    (sum, { recordOf, group }) => sum + recordOf.length * group.functions,
    0,
  );
  parts.forEach(({ group, blocks, recordOf: { length } }, part) => {
    const functions = Math.max(LEAST_FUNCTIONS_PER_SPAN, total / MOST_SPANS);
    const size = 8 * Math.ceil(functions / group.functions / 8);
    const fields = blocks.filter(({ copy }) => copy === 0);
    for (let from = 0; from < length; from += size) {
      const span = { part, from, to: Math.min(length, from + size) };
      const mark = (bit: number): number =>
        fields.reduce(
          (union, block) => union | paint(block, group.cells[0], span, colours, bit),
          0,
        );
      const taken = mark(0), colour = 31 - Math.clz32(~taken & taken + 1);
      if (colour >= COLOURS) alone.push([span]);
      else {
        mark(1 << colour);
        (byColour[colour] ??= []).push(span);
      }
    }
  });
  return [...byColour, ...alone];
}

/** Adds the diagonals to u, and the energies in the smoothing basis to v. */
function diagonalsOf(part: Part): Product {
  const { blocks, records, recordOf, length, group: { cells: [cells] } } = part;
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
export function tiedDofs({ slots, rowStart, columns }: Constraints): number[] {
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
  return { size: freeCount, complex: false, apply, diagonal, energy };
}
