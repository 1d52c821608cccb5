// Cells of one shape as a table, with `width` vertices to a row.
import { shared } from "../parallel/mod.ts";
import { inPieces } from "../passes.ts";
import { IntList } from "./lists.ts";

/** The rows in which at least `least` items have the flag 1. */
export function rowsAmong(
  items: Int32Array,
  width: number,
  flags: Uint8Array,
  least: number,
): Int32Array {
  const rows = new IntList();
  inPieces(items.length / width, (first, end) => {
    const found = rows.reserve(end - first);
    rows.length = listRows(items, width, flags, least, first, end, found, rows.length);
  });
  return rows.data.subarray(0, rows.length);
}

function listRows(
  items: Int32Array,
  width: number,
  flags: Uint8Array,
  least: number,
  first: number,
  end: number,
  found: Int32Array,
  count: number,
): number {
  for (let row = first, at = first * width; row < end; row++, at += width) {
    let hits = flags[items[at]] + flags[items[at + 1]];
    if (hits + width - 2 < least) continue;
    for (let k = 2; k < width; k++) hits += flags[items[at + k]];
    found[count] = row;
    count += least - 1 - hits >>> 31;
  }
  return count;
}

export function pickRows(items: Int32Array, width: number, rows: Int32Array): Int32Array {
  const picked = shared(Int32Array, width * rows.length);
  inPieces(rows.length, (first, end) => {
    picked[width * first] = fetchRows(items, width, rows, first, end);
    copyRows(items, width, rows, picked, first, end);
  });
  return picked;
}

/** Only brings rows into the cache: in so short a loop, the processor waits for many at once. */
function fetchRows(
  items: Int32Array,
  width: number,
  rows: Int32Array,
  first: number,
  end: number,
): number {
  let sum = 0;
  for (let row = first; row < end; row++) sum ^= items[width * rows[row]];
  return sum;
}

/** The first four of a row are written out, which lets the processor fetch several rows at once. */
function copyRows(
  from: Int32Array,
  width: number,
  order: Int32Array,
  to: Int32Array,
  first: number,
  end: number,
): void {
  for (let row = first, at = width * first; row < end; row++, at += width) {
    const source = width * order[row];
    let k = 0;
    if (width >= 4) {
      to[at] = from[source], to[at + 1] = from[source + 1];
      to[at + 2] = from[source + 2], to[at + 3] = from[source + 3];
      k = 4;
    }
    for (; k < width; k++) to[at + k] = from[source + k];
  }
}
