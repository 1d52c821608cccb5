// Smoothed aggregation (Vaněk, Mandel and Brezina 1996) where each component's constant has low energy.
import { shared } from "../../parallel/mod.ts";
import {
  chunksFor,
  defineLoop,
  defineRows,
  type Rows,
  type RowWriter,
  type Transfer,
} from "./rows.ts";

/** Unknown i depends strongly on j if both are of one component and −a_ij ≥ threshold[i]. */
interface Strength {
  matrix: Rows;
  component?: Uint8Array;
  /** Infinite for an unknown that the smoother alone deals with. */
  threshold: Float64Array;
}

/** Stretched bilinear cells couple across their weak direction at a quarter of the strongest link. */
const STRONG_SHARE = 0.3;
/** The smoother is enough for a row whose other entries sum to less than this share of the diagonal. */
const DOMINANCE = 0.2;
const DAMPING = 0.75;

const findThresholds = defineLoop<Strength & { share: number }>(
  "strength-thresholds",
  ({ matrix: { start, end, index, values }, component, threshold, share }, from, to) => {
    for (let i = from; i < to; i++) {
      let strongest = 0, sum = 0, diagonal = 0;
      for (let k = start[i], last = end[i]; k < last; k++) {
        const j = index[k], value = values[k];
        if (j === i) diagonal = value;
        else if (!component || component[j] === component[i]) {
          sum += Math.abs(value);
          if (-value > strongest) strongest = -value;
        }
      }
      threshold[i] = strongest > 0 && sum > DOMINANCE * diagonal ? share * strongest : Infinity;
    }
  },
);

export interface Aggregates extends Strength {
  /** The aggregate of each unknown, or −1. */
  owner: Int32Array;
  count: number;
}

/**
 * Makes an aggregate of each unknown whose partners are all free, with those partners. Partners depend
 * strongly on each other, so that no aggregate joins two stiff parts through a soft one.
 */
function seed({ matrix, component, threshold, owner }: Aggregates): number {
  const { count: n, start, end, index, values } = matrix;
  const partner = (i: number, k: number) =>
    -values[k] >= threshold[i] && -values[k] >= threshold[index[k]] &&
    (!component || component[index[k]] === component[i]);
  let count = 0;
  for (let i = 0; i < n; i++) {
    if (owner[i] >= 0) continue;
    const last = end[i];
    let k = start[i];
    while (k < last && !(owner[index[k]] >= 0 && partner(i, k))) k++;
    if (k < last) continue;
    for (k = start[i]; k < last; k++) if (partner(i, k)) owner[i] = owner[index[k]] = count;
    if (owner[i] >= 0) count++;
  }
  return count;
}

/** The aggregate that unknown i depends on most strongly, or −1. */
function nearestAggregate({ matrix, component, threshold, owner }: Aggregates, i: number): number {
  const { start, end, index, values } = matrix;
  let nearest = -1;
  for (let k = start[i], last = end[i], best = threshold[i]; k < last; k++) {
    const j = index[k];
    if (-values[k] < best || owner[j] < 0 || (component && component[j] !== component[i])) continue;
    // Links that are equal but for round-off go to the first, which keeps aggregates regular.
    best = -1.001 * values[k];
    nearest = owner[j];
  }
  return nearest;
}

/** Marks the remaining unknowns with −2 − the nearest seeded aggregate. */
const attach = defineLoop<Aggregates>("attach-to-aggregates", (aggregates, from, to) => {
  const { owner } = aggregates;
  for (let i = from; i < to; i++) {
    const nearest = owner[i] < 0 ? nearestAggregate(aggregates, i) : -1;
    if (nearest >= 0) owner[i] = -2 - nearest;
  }
});

function adoptRest(aggregates: Aggregates): void {
  const { owner, threshold } = aggregates;
  for (let i = 0; i < owner.length; i++) if (owner[i] < -1) owner[i] = -2 - owner[i];
  for (let i = 0; i < owner.length; i++) {
    if (owner[i] >= 0 || threshold[i] === Infinity) continue;
    owner[i] = nearestAggregate(aggregates, i);
    if (owner[i] < 0) owner[i] = aggregates.count++;
  }
}

/** Groups unknowns along links of at least `share` times the strongest of their row. */
export function aggregate(matrix: Rows, share: number, component?: Uint8Array): Aggregates {
  const n = matrix.count, chunks = chunksFor(matrix.entries);
  const threshold = shared(Float64Array, n), owner = shared(Int32Array, n).fill(-1);
  const aggregates = { matrix, component, threshold, owner, count: 0 };
  findThresholds({ matrix, component, threshold, share }, n, chunks);
  aggregates.count = seed(aggregates);
  attach(aggregates, n, chunks);
  adoptRest(aggregates);
  return aggregates;
}

/** A row of (I − ω D⁻¹ A) T, with T the aggregates' indicators and weak links moved to the diagonal. */
function smoothRow(aggregates: Aggregates, i: number, out: RowWriter): void {
  const { matrix: { start, end, index, values }, component, threshold, owner } = aggregates;
  if (owner[i] < 0) return;
  const limit = -threshold[i], first = start[i], last = end[i];
  let diagonal = 0, strong = 0;
  for (let k = first; k < last; k++) {
    if (component && component[index[k]] !== component[i]) continue;
    if (values[k] <= limit) strong -= values[k];
    else diagonal += values[k];
  }
  const factor = -DAMPING / Math.max(diagonal, strong);
  out.reserve(last - first + 1);
  out.add(owner[i], 1 - DAMPING);
  for (let k = first; k < last; k++) {
    const j = index[k];
    if (values[k] > limit || owner[j] < 0 || (component && component[j] !== component[i])) continue;
    out.add(owner[j], factor * values[k]);
  }
}

const smooth = defineRows<Aggregates, Float32Array>(
  "smooth-aggregates",
  Float32Array,
  () => smoothRow,
);

/** A prolongation, the way to coarsen the level that it comes from, and that level's nodes, if any. */
export type Coarsening = (
  matrix: Rows,
  diagonal: Float64Array,
) => { prolongation: Transfer; next: Coarsening; nodeStart?: Int32Array };

/** Coarsens each component by itself. */
export function byComponents(component?: Uint8Array): Coarsening {
  return (matrix) => {
    const aggregates = aggregate(matrix, STRONG_SHARE, component), { owner, count } = aggregates;
    const coarse = component && shared(Uint8Array, count);
    component?.forEach((value, i) => owner[i] >= 0 && (coarse![owner[i]] = value));
    const prolongation = smooth(aggregates, matrix.count, count, matrix.entries);
    return { prolongation, next: byComponents(coarse) };
  };
}
