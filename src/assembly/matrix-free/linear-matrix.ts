// The symmetric part of the matrix between the free unknowns of degree 1, from the cells' records.
import { defineRows, type Rows, type RowWriter } from "../../algebra/iterative/rows.ts";
import { shared } from "../../parallel/mod.ts";
import type { Constraints } from "../../spaces/mod.ts";
import { entriesOf, type Part } from "./part.ts";

interface Job {
  readonly parts: readonly Part[];
  readonly ties: Pick<Constraints, "slots" | "rowStart" | "columns" | "weights">;
  /** The place of each free unknown among those of degree 1, or −1. */
  readonly coarseIndex: Int32Array;
  /** Vertex function a of an item has the number first[part] + (item << shift) + a. */
  readonly first: number[];
  readonly shift: number;
  /** The vertex functions that hold unknown i are list[start[i] … start[i + 1] − 1]. */
  readonly start: Int32Array;
  readonly list: Int32Array;
}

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

/** Writes the slots of an item's vertex functions, and returns their number. */
function findSlots(part: Part, item: number, slots: Int32Array, found: Int32Array): number {
  const { blocks } = part, cell = part.cells[item];
  let n = 0;
  for (let b = 0; b < blocks.length; b++) {
    const { field: { start, dofs, offset, copies }, copy, vertices } = blocks[b];
    for (let at = start[cell], end = at + vertices; at < end; at++) {
      found[n++] = slots[offset + copy + copies * dofs[at]];
    }
  }
  return n;
}

/** Counts the vertex functions of each unknown into start[i + 2], or lists them from start[i + 1] on. */
function listFunctions(job: Omit<Job, "list">, p: number, list?: Int32Array): void {
  const { parts, ties: { slots, rowStart, columns }, coarseIndex, first, shift, start } = job;
  const found = new Int32Array(1 << shift), part = parts[p];
  for (let item = 0; item < part.recordOf.length; item++) {
    for (let a = 0, n = findSlots(part, item, slots, found); a < n; a++) {
      const slot = found[a], from = slot < 0 ? rowStart[~slot] : 0;
      for (let k = from, end = slot < 0 ? rowStart[~slot + 1] : 1; k < end; k++) {
        const i = coarseIndex[slot < 0 ? columns[k] : slot];
        if (i < 0) continue;
        if (list) list[start[i + 1]++] = first[p] + (item << shift) + a;
        else start[i + 2]++;
      }
    }
  }
}

const buildRows = defineRows<Job, Float64Array>("linear-matrix", Float64Array, (job) => {
  const places = job.parts.map(placesOf), found = new Int32Array(1 << job.shift);
  return (job, row, out) => addRow(job, row, out, places, found);
});

function addRow(job: Job, row: number, out: RowWriter, allPlaces: Int32Array[], found: Int32Array) {
  const { parts, coarseIndex, first, shift, start, list } = job;
  const { slots, rowStart, columns, weights } = job.ties;
  for (let at = start[row], p = 0; at < start[row + 1]; at++) {
    while (list[at] >= first[p + 1]) p++;
    const part = parts[p], places = allPlaces[p], { records, symmetric } = part;
    const item = list[at] - first[p] >> shift, a = list[at] & (1 << shift) - 1;
    const n = findSlots(part, item, slots, found), record = part.recordOf[item] * part.length;
    let weight = 1;
    if (found[a] < 0) {
      let k = rowStart[~found[a]];
      while (coarseIndex[columns[k]] !== row) k++;
      weight = weights[k];
    }
    out.reserve(n);
    for (let b = 0; b < n; b++) {
      const place = places[a * n + b], slot = found[b];
      let value = place < 0 ? 0 : weight * records[record + place];
      if (!symmetric) {
        const mirror = places[b * n + a];
        value = (value + (mirror < 0 ? 0 : weight * records[record + mirror])) / 2;
      }
      if (slot >= 0) {
        if (value !== 0) out.add(coarseIndex[slot], value);
        continue;
      }
      out.reserve(n + rowStart[~slot + 1] - rowStart[~slot]);
      for (let k = rowStart[~slot]; k < rowStart[~slot + 1]; k++) {
        if (coarseIndex[columns[k]] >= 0) out.add(coarseIndex[columns[k]], value * weights[k]);
      }
    }
  }
}

export function linearMatrix(
  parts: readonly Part[],
  { slots, rowStart, columns, weights }: Constraints,
  coarseIndex: Int32Array,
  count: number,
): Rows {
  const most = parts.reduce((most, part) => Math.max(most, vertexFunctions(part).length), 1);
  const shift = Math.ceil(Math.log2(most)), first = [0], start = shared(Int32Array, count + 2);
  for (const { recordOf } of parts) first.push(first.at(-1)! + (recordOf.length << shift));
  const ties = { slots, rowStart, columns, weights };
  const known = { parts, ties, coarseIndex, first, shift, start };
  parts.forEach((_, p) => listFunctions(known, p));
  for (let i = 0; i < count; i++) start[i + 2] += start[i + 1];
  const list = shared(Int32Array, start[count + 1]);
  parts.forEach((_, p) => listFunctions(known, p, list));
  const job = { parts, ties, coarseIndex, first, shift, start, list };
  return buildRows(job, count, count, list.length * most);
}
