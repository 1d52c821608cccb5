// The symmetric part of the matrix between the free unknowns of degree 1, from the cells' records.
import {
  chunksFor,
  defineLoop,
  defineRows,
  type Rows,
  type RowWriter,
} from "../../algebra/iterative/rows.ts";
import { shared } from "../../parallel/mod.ts";
import type { Constraints } from "../../spaces/mod.ts";
import { entriesOf, type Part } from "./part.ts";

interface Corners {
  readonly parts: readonly Part[];
  readonly ties: Pick<Constraints, "slots" | "rowStart" | "columns" | "weights">;
  /** The place of each free unknown among those of degree 1, or −1. Absent if all are. */
  readonly coarseIndex?: Int32Array;
  /** Vertex function a of an item has the number first[part] + (item << shift) + a. */
  readonly first: number[];
  readonly shift: number;
  /** Per vertex function: its unknown, the complement of its constraint row, or NOTHING. */
  readonly corners: Int32Array;
}

interface Job extends Corners {
  /** The vertex functions that hold unknown i are list[start[i] … start[i + 1] − 1]. */
  readonly start: Int32Array;
  readonly list: Int32Array;
}

/** Stands for a function that is fixed, and fills the gaps between items. */
const NOTHING = -(2 ** 30);

/** The block and the vertex of each vertex function of a cell. */
function vertexFunctions({ blocks }: Part): number[][] {
  return blocks.flatMap(({ vertices }, b) => Array.from({ length: vertices }, (_, i) => [b, i]));
}

/** By pair of vertex functions, the place of their entry in a record, or −1. */
function placesOf(part: Part): Int32Array {
  const { blocks, symmetric } = part, n = vertexFunctions(part).length;
  const places = new Int32Array(n * n).fill(-1);
  const firstOf = (b: number) =>
    blocks.slice(0, b).reduce((sum, { vertices }) => sum + vertices, 0);
  for (const coupling of part.couplings) {
    const { test, trial, entriesAt } = coupling;
    entriesOf(part, coupling).forEach(([i, j], k) => {
      if (i >= blocks[test].vertices || j >= blocks[trial].vertices) return;
      const a = firstOf(test) + i, b = firstOf(trial) + j;
      places[a * n + b] = entriesAt + k;
      if (symmetric) places[b * n + a] = entriesAt + k;
    });
  }
  return places;
}

const findCorners = defineLoop<[Corners, number]>("find-corners", ([job, p], from, to) => {
  const { ties: { slots, rowStart }, coarseIndex, shift, corners } = job;
  const { blocks, cells } = job.parts[p];
  let first = job.first[p];
  corners.fill(NOTHING, first + (from << shift), first + (to << shift));
  for (const { field: { start, dofs, offset, copies }, copy, vertices } of blocks) {
    for (let item = from; item < to; item++) {
      const at = start[cells[item]], place = first + (item << shift);
      for (let a = 0; a < vertices; a++) {
        const slot = slots[offset + copy + copies * dofs[at + a]];
        if (slot >= 0) corners[place + a] = coarseIndex ? coarseIndex[slot] : slot;
        else if (rowStart[~slot + 1] > rowStart[~slot]) corners[place + a] = slot;
      }
    }
    first += vertices;
  }
});

/** The unknown of degree 1 in entry k of the constraint rows, or −1. */
function tiedTo({ ties: { columns }, coarseIndex }: Corners, k: number): number {
  return coarseIndex ? coarseIndex[columns[k]] : columns[k];
}

/** Counts the vertex functions of each unknown i into start[i + 2], or lists them from start[i + 1] on. */
function listFunctions(job: Job, listing: boolean, from: number, to: number): void {
  const { ties: { rowStart }, corners, start, list } = job;
  for (let corner = from; corner < to; corner++) {
    const own = corners[corner];
    if (own >= 0) {
      if (listing) list[start[own + 1]++] = corner;
      else start[own + 2]++;
    } else if (own !== NOTHING) {
      for (let k = rowStart[~own]; k < rowStart[~own + 1]; k++) {
        const i = tiedTo(job, k);
        if (i >= 0 && listing) list[start[i + 1]++] = corner;
        else if (i >= 0) start[i + 2]++;
      }
    }
  }
}

/** Adds value · (a constrained function) to a row. */
function addTied(job: Job, tie: number, value: number, spare: number, out: RowWriter): void {
  const { rowStart, weights } = job.ties;
  out.reserve(spare + rowStart[tie + 1] - rowStart[tie]);
  for (let k = rowStart[tie]; k < rowStart[tie + 1]; k++) {
    if (tiedTo(job, k) >= 0) out.add(tiedTo(job, k), value * weights[k]);
  }
}

function weightOf(job: Job, tie: number, unknown: number): number {
  let k = job.ties.rowStart[tie];
  while (tiedTo(job, k) !== unknown) k++;
  return job.ties.weights[k];
}

function addRow(job: Job, row: number, out: RowWriter, allPlaces: Int32Array[], sizes: number[]) {
  const { parts, first, shift, start, list, corners } = job, last = start[row + 1];
  for (let at = start[row], p = 0; at < last; p++) {
    const { records, recordOf, length, symmetric } = parts[p], places = allPlaces[p], n = sizes[p];
    const origin = first[p], beyond = first[p + 1];
    out.reserve(n * (last - at));
    for (; at < last && list[at] < beyond; at++) {
      const corner = list[at], a = corner & (1 << shift) - 1, own = corners[corner];
      const record = recordOf[corner - origin >> shift] * length;
      const weight = own >= 0 ? 1 : weightOf(job, ~own, row);
      for (let b = 0; b < n; b++) {
        const place = places[a * n + b], column = corners[corner - a + b];
        let value = place < 0 ? 0 : weight * records[record + place];
        if (!symmetric) {
          const mirror = places[b * n + a];
          value = (value + (mirror < 0 ? 0 : weight * records[record + mirror])) / 2;
        }
        if (value === 0) continue;
        if (column >= 0) out.add(column, value);
        else if (column !== NOTHING) addTied(job, ~column, value, n * (last - at), out);
      }
    }
  }
}

const buildRows = defineRows<Job, Float64Array>("linear-matrix", Float64Array, ({ parts }) => {
  const places = parts.map(placesOf), sizes = parts.map((part) => vertexFunctions(part).length);
  return (job, row, out) => addRow(job, row, out, places, sizes);
});

/** Serial loops go in pieces, so that the compiler can optimise them between calls. */
const PIECE = 2 ** 16;

export function linearMatrix(
  parts: readonly Part[],
  { slots, rowStart, columns, weights }: Constraints,
  count: number,
  coarseIndex?: Int32Array,
): Rows {
  const most = parts.reduce((most, part) => Math.max(most, vertexFunctions(part).length), 1);
  const shift = Math.ceil(Math.log2(most)), first = [0], start = shared(Int32Array, count + 2);
  for (const { recordOf } of parts) first.push(first.at(-1)! + recordOf.length * 2 ** shift);
  const corners = shared(Int32Array, first.at(-1)!), ties = { slots, rowStart, columns, weights };
  const job = { parts, ties, coarseIndex, first, shift, corners, start, list: start };
  parts.forEach(({ cells: { length } }, p) =>
    findCorners([job, p], length, chunksFor(length * most))
  );
  const pass = (listing: boolean): void => {
    for (let from = 0; from < corners.length; from += PIECE) {
      listFunctions(job, listing, from, Math.min(corners.length, from + PIECE));
    }
  };
  pass(false);
  for (let i = 0; i < count; i++) start[i + 2] += start[i + 1];
  job.list = shared(Int32Array, start[count + 1]);
  pass(true);
  return buildRows(job, count, count, job.list.length * most);
}
