// Everything that depends on the pattern alone.
import { InputError } from "../../errors.ts";
import { toShared } from "../../parallel/mod.ts";
import { compress, type Graph, planElimination } from "../graph/mod.ts";
import type { SparseMatrix } from "../sparse.ts";
import { type Schedule, schedule } from "./schedule.ts";
import { type AssemblyTree, assemblyTree } from "./tree.ts";
import { groupBy } from "../../passes.ts";

export interface AnalysisOptions {
  /** A = Aᵀ, real or complex. */
  symmetric?: boolean;
  /** A = Aᴴ. */
  hermitian?: boolean;
  /** x, y and z of each unknown: a hint that makes the analysis quicker. */
  coordinates?: ArrayLike<number>;
}

/** The fronts, in terms of places in the elimination order. */
export interface Fronts {
  /** The unknown at each place, and the place of each unknown. */
  order: Int32Array;
  place: Int32Array;
  /** Front f eliminates the places `first[f]` to `first[f + 1]` − 1. */
  first: Int32Array;
  parent: Int32Array;
  /** The number of further rows of each front. */
  border: Int32Array;
}

export interface Analysis extends Schedule {
  size: number;
  /** Real operations and stored doubles of the factorisation, if no pivot is delayed. */
  flops: number;
  entries: number;
  fronts: Fronts;
}

/** Up to this many vertices minimum fill is tried first, and kept if its flops per edge are few. */
const SMALL_GRAPH = 20_000, FEW_FLOPS = 1500;

/** Whether the pattern is symmetric and has the whole diagonal. */
function isGraph({ rows, rowStart, columnIndex }: SparseMatrix): boolean {
  const next = rowStart.slice();
  for (let i = 0; i < rows; i++) {
    let k = next[i];
    const end = rowStart[i + 1];
    if (k >= end || columnIndex[k] !== i) return false;
    for (k++; k < end; k++) {
      const j = columnIndex[k];
      if (next[j] >= rowStart[j + 1] || columnIndex[next[j]++] !== i) return false;
    }
  }
  return true;
}

/** The graph of A + Aᵀ. */
function graphOf(matrix: SparseMatrix): Graph {
  const { rows: size, rowStart, columnIndex } = matrix, weight = new Int32Array(size).fill(1);
  if (isGraph(matrix)) return { size, start: rowStart, neighbour: columnIndex, weight };
  const rowOf = new Int32Array(rowStart[size]);
  for (let i = 0; i < size; i++) rowOf.fill(i, rowStart[i], rowStart[i + 1]);
  const columns = groupBy(columnIndex.subarray(0, rowOf.length), size);
  const start = new Int32Array(size + 1), neighbour = new Int32Array(2 * rowOf.length);
  const seen = new Int32Array(size).fill(-1);
  for (let i = 0, ends = 0; i < size; start[++i] = ends) {
    seen[i] = i;
    for (let k = rowStart[i]; k < rowStart[i + 1]; k++) {
      if (columnIndex[k] !== i) seen[neighbour[ends++] = columnIndex[k]] = i;
    }
    for (let k = columns.start[i]; k < columns.start[i + 1]; k++) {
      const j = rowOf[columns.member[k]];
      if (seen[j] !== i) neighbour[ends++] = j;
    }
  }
  return { size, start, neighbour: neighbour.subarray(0, start[size]), weight };
}

/** The mean position of each vertex's unknowns, axis by axis. */
function axesOf(
  { size, weight }: Graph,
  unknowns: number,
  xyz: ArrayLike<number>,
  group?: Int32Array,
) {
  return [0, 1, 2].map((d) => {
    const axis = new Float64Array(size);
    for (let i = 0; i < unknowns; i++) {
      const v = group ? group[i] : i, value = xyz[3 * i + d];
      if (Number.isFinite(value)) axis[v] += value / weight[v];
    }
    return axis;
  });
}

function bestTree(graph: Graph, axes: () => Float64Array[] | undefined): AssemblyTree {
  const greedy = graph.size <= SMALL_GRAPH &&
    assemblyTree(planElimination(graph, false), graph.weight);
  if (greedy && greedy.flops <= FEW_FLOPS * graph.start[graph.size] + 1e7) return greedy;
  const dissected = assemblyTree(planElimination(graph, true, axes()), graph.weight);
  return greedy && greedy.flops < dissected.flops ? greedy : dissected;
}

/** Chooses an elimination order for a square matrix, and predicts the cost of factorising it. */
export function analyze(matrix: SparseMatrix, options: AnalysisOptions = {}): Analysis {
  const { rows: size, columns } = matrix, { coordinates } = options;
  if (size !== columns) {
    throw new InputError(`Cannot factorise a ${size} × ${columns} matrix; it must be square`);
  }
  if (coordinates && coordinates.length < 3 * size) {
    throw new InputError(
      `Got ${coordinates.length} coordinates for ${size} unknowns; give three for each, or none`,
    );
  }
  const whole = graphOf(matrix), { graph, group } = compress(whole) ?? { graph: whole };
  const tree = bestTree(graph, () => coordinates && axesOf(graph, size, coordinates, group));
  const frontOf = group ? group.map((v) => tree.frontOf[v]) : tree.frontOf;
  const { start, member: order } = groupBy(frontOf, tree.parent.length);
  const place = new Int32Array(size);
  for (let i = 0; i < size; i++) place[order[i]] = i;

  const { pieces, stages } = schedule(tree);
  const keep = (array: Int32Array) => pieces.length > 1 ? toShared(array) : array;
  const factors = options.symmetric || options.hermitian ? 1 : 2, parts = matrix.imaginary ? 2 : 1;
  return {
    size,
    flops: tree.flops * factors * parts * parts,
    entries: tree.entries * factors * parts,
    fronts: {
      order: keep(order),
      place: keep(place),
      first: keep(start),
      parent: keep(tree.parent),
      border: keep(tree.border),
    },
    pieces,
    stages,
  };
}
