// Forward and backward substitution, piece by piece. The kernels work on pairs of numbers: one
// complex right side, or two real ones, for the price of one pass over the factor.
import { bindTask, type BoundTask, defineTask } from "../../parallel/mod.ts";
import { FIRST_FREE, type Scratch, scratch } from "../kernels/mod.ts";
import { configure, type PieceFactor, Report, type Symmetry } from "./multifrontal.ts";

/** The factors of the scaled matrix. The pieces' rows and columns are numbers of unknowns. */
export interface Factors extends Symmetry {
  size: number;
  pieces: PieceFactor[];
  stages: number[][];
  rowScale: Float64Array;
  columnScale: Float64Array;
  allocate(length: number): Float64Array;
}

interface Sweep {
  symmetry: Symmetry;
  size: number;
  pieces: PieceFactor[];
  stages: number[][];
  /** Vectors of pairs, one after another: right sides at first, solutions in the end. */
  vectors: Float64Array;
  /** Each piece's own vectors between the two sweeps, from `capacity · offsets[piece]` on. */
  between: Float64Array;
  offsets: number[];
  capacity: number;
}

/** More vectors than this in one pass gain nothing, and fall out of the cache. */
const MOST_VECTORS = 4;

function applyBlocks(
  space: Scratch,
  { store, report, rows }: PieceFactor,
  count: number,
  backward: number,
  transpose: number,
): void {
  const length = 2 * rows.length, block = FIRST_FREE + count * length;
  for (let low = 0, high = report[Report.words]; low < high;) {
    const words = store[backward ? high - 1 : low];
    const from = backward ? (high -= words + 2) + 1 : (low += words + 2) - words - 1;
    space.reserve(block + words).set(store.subarray(from, from + words), block);
    for (let x = FIRST_FREE; x < block; x += length) {
      space.kernels.substitute(8 * block, 8 * (block + words), 8 * x, backward, transpose);
    }
  }
}

function gather(
  to: Float64Array,
  at: number,
  from: Float64Array,
  base: number,
  index: Int32Array,
): void {
  for (let i = 0; i < index.length; i++, at += 2) {
    const k = base + 2 * index[i];
    to[at] = from[k], to[at + 1] = from[k + 1];
  }
}

function scatter(
  from: Float64Array,
  at: number,
  to: Float64Array,
  base: number,
  index: Int32Array,
): void {
  for (let i = 0; i < index.length; i++, at += 2) {
    const k = base + 2 * index[i];
    to[k] = from[at], to[k + 1] = from[at + 1];
  }
}

const phaseOf = (stage: number, count: number, backward: boolean, transpose: boolean) =>
  stage << 5 | count << 2 | +backward << 1 | +transpose;

const sweepTask = defineTask<Sweep>("substitute-pieces", (sweep) => (chunk, phase) => {
  const { size, vectors, between } = sweep, space = scratch();
  const count = phase >> 2 & 7, backward = phase >> 1 & 1, transpose = phase & 1;
  const p = sweep.stages[phase >> 5][chunk], piece = sweep.pieces[p];
  const index = backward === transpose ? piece.rows : piece.columns,
    pivots = piece.report[Report.pivots];
  const own = index.subarray(0, pivots), length = 2 * index.length;
  const end = FIRST_FREE + count * length, saved = sweep.capacity * sweep.offsets[p];
  const heap = space.reserve(end);
  if (backward) heap.set(between.subarray(saved, saved + count * length), FIRST_FREE);
  for (let v = 0, x = FIRST_FREE; v < count; v++, x += length) {
    if (backward) gather(heap, x + 2 * pivots, vectors, 2 * size * v, index.subarray(pivots));
    else gather(heap.fill(0, x + 2 * pivots, x + length), x, vectors, 2 * size * v, own);
  }
  configure(space, sweep.symmetry);
  applyBlocks(space, piece, count, backward, transpose);
  if (!backward) between.set(space.doubles.subarray(FIRST_FREE, end), saved);
  for (let v = 0; backward && v < count; v++) {
    scatter(space.doubles, FIRST_FREE + v * length, vectors, 2 * size * v, own);
  }
});

export class Substitution {
  #bound?: { sweep: Sweep; fork: BoundTask };

  constructor(private readonly factors: Factors) {}

  /**
   * Solves for `lines` arrays of `size` numbers each: real right sides, or real and imaginary parts
   * in turns. Without `scaled` it solves with the equilibrated matrix.
   */
  solve(b: Float64Array, x: Float64Array, lines: number, transpose: boolean, scaled = true): void {
    const { size, rowScale, columnScale, hermitian } = this.factors;
    const ones = scaled ? undefined : new Float64Array(size).fill(1);
    const before = ones ?? (transpose ? columnScale : rowScale);
    const after = ones ?? (transpose ? rowScale : columnScale);
    // For a Hermitian matrix the kernels give x̄; and Aᵀx = b is A x̄ = b̄.
    const signBefore = hermitian && transpose ? -1 : 1,
      signAfter = hermitian && !transpose ? -1 : 1;
    for (let first = 0; first < lines; first += 2 * MOST_VECTORS) {
      const now = Math.min(2 * MOST_VECTORS, lines - first), count = (now + 1) >> 1;
      const { vectors } = this.#bind(count).sweep;
      for (let l = 0; l < now; l += 2) {
        const re = (first + l) * size, lone = l + 1 === now;
        interleave(b, re, lone ? re : re + size, vectors, l * size, before, signBefore);
      }
      this.#sweeps(count, transpose);
      for (let l = 0; l < now; l += 2) {
        const re = (first + l) * size, lone = l + 1 === now;
        separate(vectors, l * size, x, re, lone ? re : re + size, after, signAfter);
      }
    }
  }

  #bind(capacity: number): { sweep: Sweep; fork: BoundTask } {
    if (this.#bound && this.#bound.sweep.capacity >= capacity) return this.#bound;
    const { size, pieces, stages, allocate, complex, hermitian, general } = this.factors,
      offsets = [0];
    for (const { rows } of pieces) offsets.push(offsets.at(-1)! + 2 * rows.length);
    const vectors = allocate(2 * size * capacity), between = allocate(offsets.at(-1)! * capacity);
    const symmetry = { complex, hermitian, general };
    const sweep = { symmetry, size, pieces, stages, vectors, between, offsets, capacity };
    return this.#bound = { sweep, fork: bindTask(sweepTask, sweep) };
  }

  #sweeps(count: number, transpose: boolean): void {
    const { sweep, fork } = this.#bound!, { stages } = sweep;
    stages.forEach((stage, s) => {
      fork(stage.length, phaseOf(s, count, false, transpose));
      for (const p of stage) addBorder(sweep, p, count, transpose);
    });
    for (let s = stages.length - 1; s >= 0; s--) {
      fork(stages[s].length, phaseOf(s, count, true, transpose));
    }
  }
}

/** Passes what a piece's forward sweep left in its border on to the right sides. */
function addBorder(sweep: Sweep, p: number, count: number, transpose: boolean): void {
  const { size, vectors, between } = sweep, { rows, columns, report } = sweep.pieces[p];
  const index = transpose ? columns : rows;
  for (let v = 0; v < count; v++) {
    const at = sweep.capacity * sweep.offsets[p] + 2 * v * index.length;
    for (let i = report[Report.pivots]; i < index.length; i++) {
      const k = 2 * (size * v + index[i]);
      vectors[k] += between[at + 2 * i], vectors[k + 1] += between[at + 2 * i + 1];
    }
  }
}

// deno-fmt-ignore
function interleave(
  from: Float64Array, re: number, im: number, to: Float64Array, at: number,
  scale: Float64Array, sign: number,
): void {
  for (let i = 0; i < scale.length; i++, at += 2) {
    to[at] = scale[i] * from[re + i], to[at + 1] = sign * scale[i] * from[im + i];
  }
}

// deno-fmt-ignore
function separate(
  from: Float64Array, at: number, to: Float64Array, re: number, im: number,
  scale: Float64Array, sign: number,
): void {
  for (let i = 0; i < scale.length; i++, at += 2) {
    to[im + i] = sign * scale[i] * from[at + 1], to[re + i] = scale[i] * from[at];
  }
}
