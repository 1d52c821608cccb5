import { ComputationError } from "../errors.ts";
import { innerFacetsOf, IntList, memoized } from "../mesh/mod.ts";
import { defineTask, parallelFor, shared } from "../parallel/mod.ts";
import type { Constraints } from "../spaces/mod.ts";
import { type CellUnknowns, cellUnknowns, ownershipOf } from "./ownership.ts";

export interface Pattern {
  readonly rowStart: Int32Array;
  readonly columnIndex: Int32Array;
}

/** Which unknowns may meet in the matrix. */
export interface Coupling {
  /** [test field][trial field], symmetric. */
  readonly fields: readonly (readonly boolean[])[];
  /** Whether cells meet their neighbours across facets. */
  readonly neighbours: boolean;
}

interface Job {
  /** Sets of unknowns that all meet each other, and for each unknown the sets that it is in. */
  readonly cliques: CellUnknowns;
  readonly within: CellUnknowns;
  /** The first free unknown of each field, and the total. */
  readonly fieldStart: readonly number[];
  readonly coupled: Coupling["fields"];
  readonly rowStart: Int32Array;
  /** Absent while the rows are counted. */
  readonly columnIndex?: Int32Array;
}

const ROWS_PER_CHUNK = 8192;

function sortRange(list: Int32Array, from: number, to: number): void {
  if (to - from > 150) return void list.subarray(from, to).sort();
  for (let k = from + 1; k < to; k++) {
    const value = list[k];
    let at = k;
    for (; at > from && list[at - 1] > value; at--) list[at] = list[at - 1];
    list[at] = value;
  }
}

const findColumns = defineTask<Job>("pattern", (job) => {
  const { cliques: { start, list }, within, fieldStart, coupled, rowStart, columnIndex } = job;
  const rows = rowStart.length - 1, seenIn = new Int32Array(rows);
  const masked = coupled.some((row) => row.includes(false));
  const fieldOf = (row: number): number => fieldStart.findLastIndex((first) => first <= row);
  // The many unknowns of one edge, face or interior are in the same cells, so their rows are equal.
  const repeats = (row: number): boolean => {
    const from = within.start[row], length = within.start[row + 1] - from;
    if (length !== from - within.start[row - 1] || masked && fieldStart.includes(row)) return false;
    for (let at = from; at < from + length; at++) {
      if (within.list[at] !== within.list[at - length]) return false;
    }
    return true;
  };
  return (chunk) => {
    const first = chunk * ROWS_PER_CHUNK, last = Math.min(rows, first + ROWS_PER_CHUNK);
    for (let row = first; row < last; row++) {
      if (row > first && repeats(row)) {
        if (columnIndex) columnIndex.copyWithin(rowStart[row], rowStart[row - 1], rowStart[row]);
        else rowStart[row + 1] = rowStart[row];
        continue;
      }
      const allowed = masked ? coupled[fieldOf(row)] : undefined;
      let end = columnIndex ? rowStart[row] : 0;
      for (let at = within.start[row]; at < within.start[row + 1]; at++) {
        const clique = within.list[at];
        for (let k = start[clique], stop = start[clique + 1]; k < stop; k++) {
          const column = list[k];
          if (seenIn[column] === row + 1) continue;
          seenIn[column] = row + 1;
          if (allowed && !allowed[fieldOf(column)]) continue;
          if (columnIndex) columnIndex[end] = column;
          end++;
        }
      }
      if (columnIndex) sortRange(columnIndex, rowStart[row], end);
      else rowStart[row + 1] = end;
    }
  };
});

function withNeighbours(constraints: Constraints, cells: CellUnknowns): CellUnknowns {
  const { plus, minus } = innerFacetsOf(constraints.space.mesh);
  const start = new IntList(0, cells.start), list = new IntList(0, cells.list);
  for (let facet = 0; facet < plus.length; facet++) {
    for (const cell of [plus[facet] >> 3, minus[facet] >> 3]) {
      for (let at = cells.start[cell]; at < cells.start[cell + 1]; at++) list.push(cells.list[at]);
    }
    start.push(list.length);
  }
  return { start: start.finish(), list: list.finish() };
}

function transposed({ start, list }: CellUnknowns, count: number): CellUnknowns {
  const first = shared(Int32Array, count + 2), sets = shared(Int32Array, list.length);
  for (let at = 0; at < list.length; at++) first[list[at] + 2]++;
  for (let i = 0; i < count; i++) first[i + 2] += first[i + 1];
  for (let set = 0; set + 1 < start.length; set++) {
    for (let at = start[set]; at < start[set + 1]; at++) sets[first[list[at] + 1]++] = set;
  }
  return { start: first.subarray(0, count + 1), list: sets };
}

const known = memoized((_: Int32Array) => new Map<string, WeakRef<Pattern>>());
const holders = new WeakMap<Int32Array, Pattern>();

/** The places of the entries, each field's own block included. Kept while a matrix uses it. */
export function patternOf(constraints: Constraints, coupling: Coupling): Pattern {
  const key = JSON.stringify(coupling), cached = known(constraints.slots).get(key)?.deref();
  if (cached) return cached;
  const { freeCount, slots, space } = constraints, cells = cellUnknowns(constraints);
  ownershipOf(constraints, cells);
  const cliques = coupling.neighbours ? withNeighbours(constraints, cells) : cells;
  const fieldStart = space.fields.map(({ offset }) =>
    slots.subarray(offset).find((slot) => slot >= 0) ?? freeCount
  );
  // A user's row may tie one field to another, and so mix their blocks.
  const tied = space.fields.some(({ offset, copies, count }, f) =>
    space.fields.length > 1 &&
    slots.subarray(offset, offset + copies * count).some((slot) =>
      slot < 0 &&
      constraints.columns.subarray(constraints.rowStart[~slot], constraints.rowStart[~slot + 1])
        .some((column) => column < fieldStart[f] || column >= (fieldStart[f + 1] ?? freeCount))
    )
  );
  const rowStart = shared(Int32Array, freeCount + 1),
    chunks = Math.ceil(freeCount / ROWS_PER_CHUNK);
  const coupled = coupling.fields.map((row, f) => row.map((meets, g) => meets || f === g || tied));
  const job = { cliques, within: transposed(cliques, freeCount), fieldStart, coupled, rowStart };
  parallelFor(findColumns, job, chunks);
  let total = 0;
  for (let row = 0; row < freeCount; row++) rowStart[row + 1] = total += rowStart[row + 1];
  if (total >= 2 ** 31) {
    throw new ComputationError(
      `The matrix would have ${total} entries, past the limit of 2³¹; lower the degree or the ` +
        `number of cells`,
    );
  }
  const pattern = { rowStart, columnIndex: shared(Int32Array, total) };
  parallelFor(findColumns, { ...job, ...pattern }, chunks);
  holders.set(pattern.columnIndex, pattern);
  known(constraints.slots).set(key, new WeakRef(pattern));
  return pattern;
}
