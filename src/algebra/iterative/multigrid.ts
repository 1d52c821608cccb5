// p-multigrid over algebraic multigrid. In a hierarchical basis, the degree-1 space is spanned by some
// of the unknowns, so its matrix is a submatrix.
import { shared, toShared } from "../../parallel/mod.ts";
import { type LinearOperator, shareMatrix, type SparseMatrix } from "../sparse.ts";
import { byComponents, type Coarsening } from "./aggregation.ts";
import { algebraicCycle, checkEnergies, type Cycle } from "./algebraic-multigrid.ts";
import { diagonalOf, submatrix } from "./galerkin.ts";
import { localBasis, localSmoother } from "./local-basis.ts";
import { byModes } from "./rigid-modes.ts";
import { chunksFor, defineLoop, type Rows, rowsOf } from "./rows.ts";

/**
 * What the discretisation knows about the unknowns.
 * @internal
 */
export interface SolverHints {
  dimension: number;
  /** Three per unknown. */
  coordinates: Float64Array;
  /** The degree of each unknown's hierarchical basis function; 1 for the hat function of a vertex. */
  degree: Uint8Array;
  /** The scalar component, counted over all fields. Those of one node are adjacent. */
  component: Uint8Array;
  /** Whether all fields are continuous, so that multigrid applies. */
  multigrid: boolean;
  /** Rigid-body modes, with an entry for each unknown of degree 1, or for every unknown. */
  nearNullSpace?: Float64Array[];
}

interface Vertices {
  /** The unknowns of degree 1. */
  kept: Int32Array;
  /** The place of each unknown among those, or −1. */
  coarseIndex: Int32Array;
}

/** Undefined if every unknown has degree 1. */
function findVertices(degree: Uint8Array): Vertices | undefined {
  let count = 0;
  for (let i = 0; i < degree.length; i++) if (degree[i] === 1) count++;
  if (count === degree.length) return undefined;
  const kept = shared(Int32Array, count), coarseIndex = shared(Int32Array, degree.length);
  for (let i = 0, at = 0; i < degree.length; i++) {
    coarseIndex[i] = degree[i] === 1 ? at : -1;
    if (degree[i] === 1) kept[at++] = i;
  }
  return { kept, coarseIndex };
}

function chooseCoarsening(hints?: SolverHints, kept?: Int32Array): Coarsening {
  if (!hints) return byComponents();
  const all = hints.component;
  const component = kept ? Uint8Array.from(kept, (i) => all[i]) : all, n = component.length;
  if (!hints.nearNullSpace?.length) {
    let same = 1;
    while (same < n && component[same] === component[0]) same++;
    return byComponents(same < n ? toShared(component) : undefined);
  }
  const modes = hints.nearNullSpace.map((mode) =>
    kept && mode.length > n ? Float64Array.from(kept, (i) => mode[i]) : mode
  );
  // Components of other fields get their constants.
  const moved = new Uint8Array(256);
  for (const mode of modes) for (let i = 0; i < n; i++) if (mode[i] !== 0) moved[component[i]] = 1;
  for (const c of new Set(component)) {
    if (!moved[c]) modes.push(Float64Array.from(component, (own) => +(own === c)));
  }
  const { coordinates } = hints, nodeStart = [0];
  for (let i = 1; i < n; i++) {
    const a = 3 * (kept ? kept[i - 1] : i - 1), b = 3 * (kept ? kept[i] : i);
    const together = component[i] > component[i - 1] && coordinates[a] === coordinates[b] &&
      coordinates[a + 1] === coordinates[b + 1] && coordinates[a + 2] === coordinates[b + 2];
    if (!together) nodeStart.push(i);
  }
  nodeStart.push(n);
  return byModes(modes, toShared(Int32Array.from(nodeStart)));
}

/** The smoother already corrects a part of what the vertices do. */
const COARSE_SHARE = 0.7;

const copyVertices = defineLoop<
  { kept: Int32Array; fine: Float64Array; coarse: Float64Array; up: boolean }
>(
  "copy-vertices",
  ({ kept, fine, coarse, up }, from, to) => {
    if (up) { for (let i = from; i < to; i++) fine[kept[i]] += COARSE_SHARE * coarse[i]; }
    else for (let i = from; i < to; i++) coarse[i] = fine[kept[i]];
  },
);

/**
 * The sum of a smoother and a cycle for the vertices. It needs twice the iterations of their product,
 * but each has one multiplication by the matrix, not three.
 */
function withVertices(smooth: Cycle, linear: Rows, kept: Int32Array, hints?: SolverHints): Cycle {
  const n = kept.length, coarseB = shared(Float64Array, n), coarseX = shared(Float64Array, n);
  const cycle = algebraicCycle(linear, diagonalOf(linear), chooseCoarsening(hints, kept));
  const solveCoarse = cycle(coarseB, coarseX), chunks = chunksFor(4 * n);
  return (b, x) => {
    const runSmoother = smooth(b, x);
    return () => {
      runSmoother();
      copyVertices({ kept, fine: b, coarse: coarseB, up: false }, n, chunks);
      solveCoarse();
      copyVertices({ kept, fine: x, coarse: coarseX, up: true }, n, chunks);
    };
  };
}

/** A real operator that works in place on shared vectors, and through a copy on others. */
function operatorOf(size: number, cycle: Cycle): LinearOperator {
  let bound: { b: Float64Array; x: Float64Array; run: () => void } | undefined;
  let spareB: Float64Array | undefined, spareX: Float64Array | undefined;
  const apply = (input: Float64Array, output: Float64Array) => {
    const visible = (vector: Float64Array) => vector.buffer instanceof SharedArrayBuffer;
    const b = visible(input) ? input : spareB ??= shared(Float64Array, size);
    const x = visible(output) ? output : spareX ??= shared(Float64Array, size);
    if (b !== input) b.set(input);
    if (bound?.b !== b || bound.x !== x) bound = { b, x, run: cycle(b, x) };
    bound.run();
    if (x !== output) output.set(x);
  };
  return { size, complex: false, apply };
}

/** Algebraic multigrid alone, for unknowns of degree 1. */
export function assembledPreconditioner(
  rows: Rows,
  diagonal: Float64Array,
  hints?: SolverHints,
): LinearOperator {
  return operatorOf(rows.count, algebraicCycle(rows, diagonal, chooseCoarsening(hints)));
}

/**
 * One multigrid cycle for a real symmetric positive definite matrix; it is itself such an operator.
 * Without hints, the matrix is taken for that of one scalar field of degree 1.
 *
 * @param diagonal The matrix's diagonal, shared, if the caller has it.
 * @throws NotDefiniteError if the matrix proves singular or indefinite.
 */
export function multigridPreconditioner(
  matrix: SparseMatrix,
  hints?: SolverHints,
  diagonal?: Float64Array,
): LinearOperator {
  const rows = rowsOf(shareMatrix(matrix)), vertices = hints && findVertices(hints.degree);
  diagonal ??= diagonalOf(rows);
  if (!vertices) return assembledPreconditioner(rows, diagonal, hints);
  const { kept, coarseIndex } = vertices;
  const [degree, component] = [hints.degree, hints.component].map(toShared);
  const smooth = localSmoother(localBasis(rows, diagonal, degree, component));
  const linear = submatrix(rows, kept, coarseIndex);
  return operatorOf(rows.count, withVertices(smooth, linear, kept, hints));
}

const divide = defineLoop<{ b: Float64Array; diagonal: Float64Array; x: Float64Array }>(
  "divide-by-diagonal",
  ({ b, diagonal, x }, from, to) => {
    for (let i = from; i < to; i++) x[i] = b[i] / diagonal[i];
  },
);

function jacobi(values: Float64Array): Cycle {
  const diagonal = toShared(values), n = diagonal.length;
  return (b, x) => () => divide({ b, diagonal, x }, n, chunksFor(n));
}

/** Division by a real diagonal. */
export function jacobiPreconditioner(diagonal: Float64Array): LinearOperator {
  return operatorOf(diagonal.length, jacobi(diagonal));
}

/** What multigrid needs of a matrix that is never assembled. All arrays are shared. */
export interface Unassembled {
  diagonal: Float64Array;
  /** Jacobi smoothing in a basis that suits it, and the diagonal in that basis. */
  smooth: Cycle;
  energy: Float64Array;
  /** The unknowns of degree 1, and their matrix. */
  kept: Int32Array;
  linear: Rows;
  hints?: SolverHints;
}

/**
 * Multigrid for a definite matrix, which needs no product with that matrix.
 *
 * @throws NotDefiniteError if the matrix proves singular or indefinite.
 */
export function matrixFreePreconditioner(
  { diagonal, smooth, energy, kept, linear, hints }: Unassembled,
): LinearOperator {
  checkEnergies(diagonal, diagonal);
  checkEnergies(energy, diagonal);
  return operatorOf(diagonal.length, withVertices(smooth, linear, kept, hints));
}
