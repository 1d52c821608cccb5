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
  /** Row i has the entries `start[i]` to `start[i + 1]` − 1. */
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
  /** links[a · count + b] counts the entries from block a to block b; if a = b, those with j < i. */
  links: Int32Array;
}

const countLinks = defineLoop<Layout>("count-block-links", (layout, block) => {
  const { matrix: { count: n, start, end, index, values }, diagonal, shift, count } = layout;
  const links = new Int32Array(count), to = Math.min(n, (block + 1) << shift);
  for (let i = block << shift; i < to; i++) {
    const least = NEGLIGIBLE * diagonal[i];
    for (let k = start[i], last = end[i]; k < last; k++) {
      const j = index[k];
      if ((j < i || j >= to) && Math.abs(values[k]) > least) links[j >> shift]++;
    }
  }
  layout.links.set(links, block * count);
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

const fillBlocks = defineLoop<
  { matrix: Rows; triangle: Triangle; colour: Int32Array; offset: Int32Array }
>(
  "fill-triangle",
  ({ matrix: { count, start, end, index, values }, triangle, colour, offset }, block) => {
    const { start: lowerStart, index: lowerIndex, values: lowerValues, diagonal, shift } = triangle;
    const from = block << shift, to = Math.min(count, (block + 1) << shift), own = colour[block];
    for (let i = from, at = offset[block]; i < to; lowerStart[++i] = at) {
      const least = NEGLIGIBLE * diagonal[i], inverse = 1 / diagonal[i];
      for (let k = start[i], last = end[i]; k < last; k++) {
        const j = index[k], lower = j >= from && j < to ? j < i : colour[j >> shift] < own;
        if (!(lower && Math.abs(values[k]) > least)) continue;
        lowerIndex[at] = j;
        lowerValues[at++] = values[k] * inverse;
      }
    }
  },
);

export function lowerTriangle(matrix: Rows, diagonal: Float64Array): Triangle {
  const n = matrix.count;
  const wanted = Math.min(MOST_BLOCKS, matrix.entries / LEAST_ENTRIES_PER_BLOCK);
  const shift = Math.max(0, Math.ceil(Math.log2(n / (wanted < 8 ? 1 : wanted))));
  const count = Math.ceil(n / 2 ** shift), links = shared(Int32Array, count ** 2);
  const layout = { matrix, diagonal, shift, count, links };
  countLinks(layout, count, count);

  const colour = colourBlocks(layout), offset = new Int32Array(count + 1);
  for (let a = 0; a < count; a++) {
    offset[a + 1] = offset[a];
    for (let b = 0; b < count; b++) {
      if (a === b || colour[b] < colour[a]) offset[a + 1] += links[a * count + b];
    }
  }
  const blocks = Int32Array.from(colour.keys()).sort((a, b) => colour[a] - colour[b] || a - b);
  const colourStart = [0];
  blocks.forEach((block, at) => colourStart[colour[block] + 1] = at + 1);
  const start = shared(Int32Array, n + 1);
  const index = shared(Int32Array, offset[count]), values = shared(Float32Array, offset[count]);
  const triangle = { shift, blocks, colourStart, start, index, values, diagonal };
  fillBlocks({ matrix, triangle, colour, offset }, count, count);
  return triangle;
}
