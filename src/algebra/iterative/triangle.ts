// The lower triangle of a symmetric matrix, laid out for Gauss–Seidel sweeps on many threads.
//
// Rows are cut into fixed blocks. Blocks of one colour touch no common unknown, so they can be swept at
// once, and the sweep is exact Gauss–Seidel in the order (colour, row) on any number of threads. "Lower"
// refers to that order. The upper triangle is applied by scattering a row of the lower one.
import { shared } from "../../parallel/mod.ts";
import { defineLoop, type Rows } from "./rows.ts";

export interface Triangle {
  /** Row i belongs to block i >> shift. */
  shift: number;
  /** The blocks by colour; colour c has those from `colourStart[c]` on. */
  blocks: Int32Array;
  colourStart: number[];
  /**
   * Row i has the entries `start[i]` to `start[i + 1]` − 1: one or more pairs, filled up with zeros in
   * column i. Short rows then need no loop, which saves a quarter of a sweep.
   */
  start: Int32Array;
  index: Int32Array;
  /** a_ij / a_ii. Single precision does for a smoother, and the quotient cannot leave its range. */
  values: Float32Array;
  diagonal: Float64Array;
}

const MOST_BLOCKS = 128;
const LEAST_ENTRIES_PER_BLOCK = 12_000;
/** Entries below this share of the diagonal are the round-off of a zero. */
const NEGLIGIBLE = 1e-14;

interface Layout {
  matrix: Rows;
  diagonal: Float64Array;
  shift: number;
  count: number;
  /** links[a · count + b] is 1 if block a has an entry in block b. */
  links: Uint8Array;
}

const findLinks = defineLoop<Layout>("find-block-links", (layout, block) => {
  const { matrix: { count: n, start, end, index, values }, diagonal, shift, count, links } = layout;
  for (let i = block << shift, to = Math.min(n, (block + 1) << shift); i < to; i++) {
    for (let k = start[i], last = end[i]; k < last; k++) {
      const other = index[k] >> shift;
      if (other === block || Math.abs(values[k]) <= NEGLIGIBLE * diagonal[i]) continue;
      links[block * count + other] = 1;
    }
  }
});

/** Greedy colours such that blocks which touch a common block differ. */
function colourBlocks({ count, links }: Layout): Int32Array {
  const colour = new Int32Array(count);
  const usedAt = Array.from({ length: count }, () => new Set<number>());
  for (let a = 0; a < count; a++) {
    const touched = usedAt.filter((_, b) => a === b || links[a * count + b] > 0);
    while (touched.some((used) => used.has(colour[a]))) colour[a]++;
    for (const used of touched) used.add(colour[a]);
  }
  return colour;
}

interface Filling {
  matrix: Rows;
  triangle: Triangle;
  colour: Int32Array;
  /** Receives each block's number of entries; and then gives the place of its first. */
  offset: Int32Array;
  counting: boolean;
}

const fillBlocks = defineLoop<Filling>("fill-triangle", (filling, block) => {
  const { matrix: { count, start, end, index, values }, triangle, colour, offset, counting } =
    filling;
  const { start: lowerStart, index: lowerIndex, values: lowerValues, diagonal, shift } = triangle;
  const from = block << shift, to = Math.min(count, (block + 1) << shift), own = colour[block];
  let at = offset[block];
  for (let i = from; i < to; i++) {
    const least = NEGLIGIBLE * diagonal[i], inverse = 1 / diagonal[i], first = at;
    for (let k = start[i], last = end[i]; k < last; k++) {
      const j = index[k], lower = j >= from && j < to ? j < i : colour[j >> shift] < own;
      if (!(lower && Math.abs(values[k]) > least)) continue;
      if (!counting) lowerIndex[at] = j, lowerValues[at] = values[k] * inverse;
      at++;
    }
    for (; at === first || at & 1; at++) if (!counting) lowerIndex[at] = i;
    lowerStart[i + 1] = at;
  }
  offset[block] = at;
});

export function lowerTriangle(matrix: Rows, diagonal: Float64Array): Triangle {
  const n = matrix.count;
  const wanted = Math.min(MOST_BLOCKS, matrix.entries / LEAST_ENTRIES_PER_BLOCK);
  const shift = Math.max(0, Math.ceil(Math.log2(n / (wanted < 8 ? 1 : wanted))));
  const count = Math.ceil(n / 2 ** shift), links = shared(Uint8Array, count ** 2);
  const layout = { matrix, diagonal, shift, count, links };
  if (count > 1) findLinks(layout, count, count);

  const colour = colourBlocks(layout), offset = shared(Int32Array, count);
  const blocks = Int32Array.from(colour.keys()).sort((a, b) => colour[a] - colour[b] || a - b);
  const colourStart = [0], start = shared(Int32Array, n + 1);
  blocks.forEach((block, at) => colourStart[colour[block] + 1] = at + 1);
  const fill = (entries: number, counting: boolean): Triangle => {
    const index = shared(Int32Array, entries), values = shared(Float32Array, entries);
    const triangle = { shift, blocks, colourStart, start, index, values, diagonal };
    fillBlocks({ matrix, triangle, colour, offset, counting }, count, count);
    return triangle;
  };
  fill(0, true);
  let entries = 0;
  offset.set(offset.map((size) => (entries += size) - size));
  return fill(entries, false);
}
