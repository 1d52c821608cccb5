// The matrix that takes coefficients in the smoothing basis to those in the hierarchical one. Each row
// comes from one cell that has the unknown; constrained functions are left out.
import { defineRows, type RowWriter, type Transfer } from "../../algebra/iterative/rows.ts";
import { ABSENT } from "../../elements/mod.ts";
import { shared } from "../../parallel/mod.ts";
import { type Constraints, elementOfKey, type FieldSpace } from "../../spaces/mod.ts";
import { smoothingBasis } from "./smoothing-basis.ts";

interface Job {
  readonly fields: readonly FieldSpace[];
  readonly slots: Int32Array;
  /** Per free unknown, its DoF; and per DoF of copy 0, a cell that has it. */
  readonly dofOf: Int32Array;
  readonly cellOf: Int32Array;
}

/** Where the rows of an element's change of basis are not zero. */
interface SparseChange {
  start: Int32Array;
  index: Int32Array;
  values: Float64Array;
}

function sparseChange({ spec }: FieldSpace, key: number): SparseChange {
  const element = elementOfKey(spec, key), n = element.size, change = smoothingBasis(element);
  const start = new Int32Array(n + 1), index: number[] = [];
  for (let j = 0; j < n; start[++j] = index.length) {
    for (let i = 0; i < n; i++) if (change[j * n + i] !== 0) index.push(i);
  }
  return { start, index: Int32Array.from(index), values: change.filter((value) => value !== 0) };
}

const buildRows = defineRows<Job, Float32Array>("basis-change", Float32Array, ({ fields }) => {
  const known = fields.map(() => new Map<number, SparseChange>());
  return (job, row, out) => addRow(job, row, out, known);
});

function addRow(job: Job, row: number, out: RowWriter, known: Map<number, SparseChange>[]): void {
  const { fields, slots, dofOf, cellOf } = job;
  let f = fields.length - 1;
  while (fields[f].offset > dofOf[row]) f--;
  const field = fields[f], { dofs, offset, copies } = field;
  const copy = (dofOf[row] - offset) % copies, dof = (dofOf[row] - offset) / copies | 0;
  const cell = cellOf[dofOf[row] - copy], key = field.elementKeys[cell], first = field.start[cell];
  let change = known[f].get(key), j = 0;
  if (!change) known[f].set(key, change = sparseChange(field, key));
  while (dofs[first + j] !== dof && dofs[first + j] !== ~dof) j++;
  const { start, index, values } = change, own = dofs[first + j];
  out.reserve(start[j + 1] - start[j]);
  for (let k = start[j], end = start[j + 1]; k < end; k++) {
    const other = dofs[first + index[k]];
    if (other === ABSENT) continue;
    const slot = slots[offset + copy + copies * (other ^ other >> 31)];
    if (slot >= 0) out.add(slot, (other ^ own) < 0 ? -values[k] : values[k]);
  }
}

function findCells({ start, dofs, offset, copies }: FieldSpace, cellOf: Int32Array): void {
  for (let cell = 0; cell + 1 < start.length; cell++) {
    for (let at = start[cell], end = start[cell + 1]; at < end; at++) {
      const dof = dofs[at];
      if (dof !== ABSENT) cellOf[offset + copies * (dof ^ dof >> 31)] = cell;
    }
  }
}

export function basisChange({ space: { fields, size }, slots, freeCount }: Constraints): Transfer {
  const dofOf = shared(Int32Array, freeCount), cellOf = shared(Int32Array, size);
  for (let dof = 0; dof < size; dof++) if (slots[dof] >= 0) dofOf[slots[dof]] = dof;
  for (const field of fields) findCells(field, cellOf);
  return buildRows({ fields, slots, dofOf, cellOf }, freeCount, freeCount, 8 * freeCount);
}
