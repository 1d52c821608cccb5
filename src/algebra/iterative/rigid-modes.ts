// Smoothed aggregation of whole nodes, with coarse spaces that hold given modes of low energy.
import { shared, toShared } from "../../parallel/mod.ts";
import { bucketStarts } from "../sparse.ts";
import { aggregate, type Coarsening } from "./aggregation.ts";
import { chunksFor, defineLoop, defineRows, type Rows, type RowWriter } from "./rows.ts";
import { dot } from "./vectors.ts";

/** Compared with squared norms of blocks. */
const STRONG_SHARE = 0.1;
const POWER_STEPS = 8;

interface Nodes {
  matrix: Rows;
  diagonal: Float64Array;
  /** The unknowns of node v are `nodeStart[v]` to `nodeStart[v + 1]` − 1. */
  nodeStart: Int32Array;
  nodeOf: Int32Array;
}

/** The links of a node: minus the squared norm of each block of the scaled matrix. */
function linkRow(
  { matrix, diagonal, nodeStart, nodeOf }: Nodes,
  node: number,
  out: RowWriter,
): void {
  const { start, end, index, values } = matrix;
  for (let i = nodeStart[node]; i < nodeStart[node + 1]; i++) {
    out.reserve(end[i] - start[i]);
    for (let k = start[i], last = end[i]; k < last; k++) {
      const j = index[k];
      if (nodeOf[j] !== node) {
        out.add(nodeOf[j], -values[k] / diagonal[i] * values[k] / diagonal[j]);
      }
    }
  }
}

const linkNodes = defineRows<Nodes, Float64Array>("link-nodes", Float64Array, () => linkRow);

const jacobiProduct = defineLoop<
  { matrix: Rows; diagonal: Float64Array; x: Float64Array; y: Float64Array }
>("jacobi-product", ({ matrix: { start, end, index, values }, diagonal, x, y }, from, to) => {
  for (let i = from; i < to; i++) {
    let sum = 0;
    for (let k = start[i], last = end[i]; k < last; k++) sum += values[k] * x[index[k]];
    y[i] = sum / diagonal[i];
  }
});

/** The largest eigenvalue of D⁻¹ A, roughly. */
function spectralRadius(matrix: Rows, diagonal: Float64Array): number {
  const n = matrix.count, inverse = toShared(diagonal.map((d) => 1 / d));
  let x = shared(Float64Array, n), y = shared(Float64Array, n);
  for (let i = 0; i < n; i++) {
    x[i] = (Math.imul(i * 40503 ^ i >> 3, 0x9e3779b1) >> 8) * inverse[i] ** 0.5;
  }
  for (let step = 0; step < POWER_STEPS; step++) {
    jacobiProduct({ matrix, diagonal, x, y }, n, chunksFor(matrix.entries));
    [x, y] = [y, x];
  }
  return 1.1 * Math.sqrt(dot(x, x, inverse) / dot(y, y, inverse));
}

/** The tentative prolongation T. */
interface Tentative {
  /** The aggregate of each unknown, or −1. */
  owner: Int32Array;
  /** The coarse unknowns of aggregate a are `coarseStart[a]` to `coarseStart[a + 1]` − 1. */
  coarseStart: Int32Array;
  /** basis[i · width + c] is T's entry in row i and the c-th column of its aggregate. */
  basis: Float64Array;
  width: number;
}

/** Factors the modes on each aggregate as Q R: Q goes into T, and R is the modes on the coarse level. */
function fitModes(modes: Float64Array[], owner: Int32Array, count: number) {
  const n = owner.length, width = modes.length;
  const memberStart = bucketStarts(owner.map((a) => a + 1), n, count + 1);
  const members = new Int32Array(n), next = memberStart.slice();
  for (let i = 0; i < n; i++) members[next[owner[i] + 1]++] = i;
  const basis = shared(Float64Array, n * width), coarseStart = shared(Int32Array, count + 1);
  const coarseModes = modes.map(() => new Float64Array(count * width));
  for (let a = 0; a < count; a++) {
    const own = members.subarray(memberStart[a + 1], memberStart[a + 2]);
    let rank = 0;
    for (let m = 0; m < width; m++) {
      for (let k = 0; k < own.length; k++) basis[own[k] * width + rank] = modes[m][own[k]];
      const before = columnProduct(basis, own, width, rank, rank);
      // Gram–Schmidt twice: far from the origin, a rotation is nearly a translation.
      for (let turn = 0; turn < 2 * rank; turn++) {
        const c = turn % rank, share = columnProduct(basis, own, width, c, rank);
        coarseModes[m][coarseStart[a] + c] += share;
        for (let k = 0; k < own.length; k++) {
          basis[own[k] * width + rank] -= share * basis[own[k] * width + c];
        }
      }
      const after = columnProduct(basis, own, width, rank, rank), length = Math.sqrt(after);
      if (!(after > 1e-22 * before)) continue;
      for (let k = 0; k < own.length; k++) basis[own[k] * width + rank] /= length;
      coarseModes[m][coarseStart[a] + rank++] = length;
    }
    coarseStart[a + 1] = coarseStart[a] + rank;
  }
  return { tentative: { owner, coarseStart, basis, width }, coarseModes };
}

function columnProduct(basis: Float64Array, rows: Int32Array, width: number, a: number, b: number) {
  let sum = 0;
  for (let k = 0; k < rows.length; k++) {
    sum += basis[rows[k] * width + a] * basis[rows[k] * width + b];
  }
  return sum;
}

type Smoothing = Tentative & { matrix: Rows; diagonal: Float64Array; damping: number };

/** A row of (I − ω D⁻¹ A) T. */
function smoothRow(smoothing: Smoothing, i: number, out: RowWriter): void {
  const { matrix: { start, end, index, values }, owner, coarseStart, basis, width } = smoothing;
  const factor = -smoothing.damping / smoothing.diagonal[i];
  out.reserve((end[i] - start[i]) * width);
  const { slot, values: sums } = out;
  for (let k = start[i], last = end[i]; k < last; k++) {
    const j = index[k], a = owner[j], weight = factor * values[k] + (j === i ? 1 : 0);
    if (a < 0) continue;
    const first = coarseStart[a], rank = coarseStart[a + 1] - first;
    if (slot[first] === 0) { for (let c = 0; c < rank; c++) out.add(first + c, 0); }
    const at = slot[first] - 1;
    for (let c = 0; c < rank; c++) sums[at + c] += weight * basis[j * width + c];
  }
}

const smooth = defineRows<Smoothing, Float32Array>("smooth-modes", Float32Array, () => smoothRow);

/** Coarsens nodes, whose unknowns begin at `nodeStart`, so that every level can represent `modes`. */
export function byModes(modes: Float64Array[], nodeStart: Int32Array): Coarsening {
  return (matrix, diagonal) => {
    const n = matrix.count, nodes = nodeStart.length - 1, nodeOf = shared(Int32Array, n);
    for (let v = 0; v < nodes; v++) nodeOf.fill(v, nodeStart[v], nodeStart[v + 1]);
    const links = linkNodes({ matrix, diagonal, nodeStart, nodeOf }, nodes, nodes, matrix.entries);
    const { owner, count } = aggregate(links, STRONG_SHARE);
    const { tentative, coarseModes } = fitModes(
      modes,
      toShared(nodeOf.map((v) => owner[v])),
      count,
    );
    const damping = 4 / 3 / spectralRadius(matrix, diagonal),
      columns = tentative.coarseStart[count];
    return {
      prolongation: smooth({ ...tentative, matrix, diagonal, damping }, n, columns, matrix.entries),
      nodeStart: tentative.coarseStart,
      next: byModes(coarseModes, tentative.coarseStart),
    };
  };
}
