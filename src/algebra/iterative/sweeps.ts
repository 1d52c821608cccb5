// The steps of a multigrid cycle on one level, for A = L + D + Lᵀ. Each reads L once.
import { bindTask, defineTask } from "../../parallel/mod.ts";
import { chunkEdge, chunksFor, type Transfer } from "./rows.ts";
import type { Triangle } from "./triangle.ts";

export interface Level {
  triangle: Triangle;
  /** Lᵀ x after a backward sweep, and the residual after a forward one. */
  t: Float64Array;
  coarseB: Float64Array;
  coarseX: Float64Array;
  prolongation: Transfer;
  restriction: Transfer;
}

type Kernel = (level: Level, b: Float64Array, x: Float64Array, from: number, to: number) => void;

/** x ← (D + L)⁻¹ (b − t), then t ← b − A x. */
const forwardAgain: Kernel = (
  { triangle: { start, index, values, diagonal }, t },
  b,
  x,
  from,
  to,
) => {
  for (let i = from, first = start[from]; i < to; i++) {
    const last = start[i + 1], d = diagonal[i];
    const j = index[first], l = index[first + 1 | 0], v = values[first], w = values[first + 1 | 0];
    let sum = (b[i] - t[i]) / d;
    for (let k = first + 2 | 0; k < last; k = k + 2 | 0) {
      sum -= values[k] * x[index[k]] + values[k + 1 | 0] * x[index[k + 1 | 0]];
    }
    x[i] = sum -= v * x[j] + w * x[l];
    sum *= d;
    t[j] -= v * sum, t[l] -= w * sum;
    for (let k = first + 2 | 0; k < last; k = k + 2 | 0) {
      t[index[k]] -= values[k] * sum, t[index[k + 1 | 0]] -= values[k + 1 | 0] * sum;
    }
    first = last;
  }
};

/** The same from x = 0. No other block has touched this block's t yet. */
const forward: Kernel = (level, b, x, from, to) => {
  level.t.fill(0, from, to);
  x.fill(0, from, to);
  forwardAgain(level, b, x, from, to);
};

/** x ← (D + Lᵀ)⁻¹ (b − L x), from t = 0. */
const backward: Kernel = ({ triangle: { start, index, values, diagonal }, t }, b, x, from, to) => {
  for (let i = to - 1, last = start[to]; i >= from; i--) {
    const first = start[i], d = diagonal[i];
    const j = index[first], l = index[first + 1 | 0], v = values[first], w = values[first + 1 | 0];
    let sum = v * x[j] + w * x[l];
    for (let k = first + 2 | 0; k < last; k = k + 2 | 0) {
      sum += values[k] * x[index[k]] + values[k + 1 | 0] * x[index[k + 1 | 0]];
    }
    sum = b[i] - d * sum - t[i];
    x[i] = sum / d;
    t[j] += v * sum, t[l] += w * sum;
    for (let k = first + 2 | 0; k < last; k = k + 2 | 0) {
      t[index[k]] += values[k] * sum, t[index[k + 1 | 0]] += values[k + 1 | 0] * sum;
    }
    last = first;
  }
};

const restrict: Kernel = ({ restriction, t, coarseB }, _b, _x, from, to) => {
  const { start, end, index, values } = restriction;
  for (let i = from; i < to; i++) {
    let sum = 0;
    for (let k = start[i], last = end[i]; k < last; k++) sum += values[k] * t[index[k]];
    coarseB[i] = sum;
  }
};

const prolong: Kernel = ({ prolongation, t, coarseX }, _b, x, from, to) => {
  const { start, end, index, values } = prolongation;
  for (let i = from; i < to; i++) {
    let sum = x[i];
    for (let k = start[i], last = end[i]; k < last; k++) sum += values[k] * coarseX[index[k]];
    x[i] = sum;
  }
  t.fill(0, from, to);
};

/** How each step goes through the rows: by rising or falling colour, or in any order. */
const STEPS = {
  forward: [forward, "rising"],
  forwardAgain: [forwardAgain, "rising"],
  backward: [backward, "falling"],
  prolong: [prolong, "fine"],
  restrict: [restrict, "coarse"],
} as const;

export type Step = keyof typeof STEPS;
const NAMES = Object.keys(STEPS) as Step[];

function transferChunks({ restriction }: Level): number {
  return chunksFor(2 * restriction.entries);
}

// The phase is the step's number plus the colour times the number of steps.
const stepTask = defineTask<{ level: Level; b: Float64Array; x: Float64Array }>(
  "multigrid-step",
  ({ level, b, x }) => (chunk, phase) => {
    const [kernel, order] = STEPS[NAMES[phase % NAMES.length]], n = level.t.length;
    if (order === "fine" || order === "coarse") {
      const rows = order === "fine" ? n : level.coarseB.length, chunks = transferChunks(level);
      kernel(level, b, x, chunkEdge(rows, chunk, chunks), chunkEdge(rows, chunk + 1, chunks));
    } else {
      const { blocks, colourStart, shift } = level.triangle;
      const block = blocks[colourStart[Math.floor(phase / NAMES.length)] + chunk];
      kernel(level, b, x, block << shift, Math.min(n, (block + 1) << shift));
    }
  },
);

/** Gives the means to run steps on a level with the shared right side b and solution x. */
export function bindSteps(level: Level, b: Float64Array, x: Float64Array): (step: Step) => void {
  const fork = bindTask(stepTask, { level, b, x });
  const { colourStart } = level.triangle, colours = colourStart.length - 1;
  return (step) => {
    const order = STEPS[step][1], number = NAMES.indexOf(step);
    if (order === "fine" || order === "coarse") return fork(transferChunks(level), number);
    for (let turn = 0; turn < colours; turn++) {
      const colour = order === "rising" ? turn : colours - 1 - turn;
      fork(colourStart[colour + 1] - colourStart[colour], number + colour * NAMES.length);
    }
  };
}
