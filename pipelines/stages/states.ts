// What flows between the stages. Each stage adds to the state, and none changes what it was given.
import type { Estimate, Marks } from "../../src/adapt/mod.ts";
import type { LinearSolver, SolveReport } from "../../src/algebra/solver.ts";
import type { SparseMatrix } from "../../src/algebra/sparse.ts";
import type { MatrixFreeSystem } from "../../src/assembly/matrix-free/mod.ts";
import type { MeshChange } from "../../src/mesh/mod.ts";
import type { Constraints, Context, Solution } from "../../src/spaces/mod.ts";
import type { StepEvent } from "../events.ts";
import type { Model } from "../problem/model.ts";

/** What every state of a loop holds. */
export interface LoopState {
  /** The problem being solved. */
  readonly model: Model;
  /** Counts the solves from 0. */
  readonly step: number;
  /** Known functions that the form reads by name; they follow every change of mesh and degree. */
  readonly known: readonly Solution[];
}

/** A mesh to solve on, and how it came about. */
export interface MeshState extends LoopState {
  /** The mesh, and where its cells came from. */
  readonly change: MeshChange;
  /** @internal Per field, a packed degree for each cell. By default cells keep or inherit theirs. */
  readonly degrees?: readonly (ArrayLike<number> | undefined)[];
  /** The solution on the mesh before the change. */
  readonly previous?: Solution;
}

/** The unknowns on that mesh. */
export interface DofState extends LoopState {
  /** The space, and its free unknowns. */
  readonly constraints: Constraints;
  /** The last solution on these unknowns, or the initial data. */
  readonly start?: Solution;
  /** The parameters for which `start` is the solution, where they differ from the model's. */
  readonly startedAt?: Readonly<Record<string, number>>;
  /** Carries any function of the last space to this one. */
  readonly transfer: (solution: Solution) => Solution;
  /** The same as a matrix on all DoFs, free or not; nothing if there is no last solution. */
  readonly transferMatrix?: () => SparseMatrix;
}

/** The equation as matrix · unknowns + vector = 0; if nonlinear, its Jacobian and residual at `start`. */
export interface SystemState extends Omit<DofState, "transfer" | "transferMatrix"> {
  /** Where `solve` needs no matrix, this is assembled when it is read, and is not enumerable. */
  readonly matrix: SparseMatrix;
  /** @internal */
  readonly matrixFree?: MatrixFreeSystem;
  /** The residual, on the free unknowns. */
  readonly vector: Float64Array;
  /** How many right sides the matrix is expected to get. */
  readonly solves?: number;
  /** Whether `start` is a mere guess, and no earlier solution. */
  readonly cold?: boolean;
}

/** A solution, and how it was found. */
export interface SolvedState extends LoopState {
  /** The space, and its free unknowns. */
  readonly constraints: Constraints;
  /** With its constrained values too. */
  readonly solution: Solution;
  /** Of the last linear solve. */
  readonly report: SolveReport;
  /** For the Jacobian, while sensitivities are still to be found. */
  readonly solver?: LinearSolver;
  /** What stages have found for the step's event. */
  readonly results?: Partial<StepEvent>;
  /** Where a loop over time or a parameter stands. It survives JSON. */
  readonly progress?: unknown;
}

/** A solution with its estimate, if one was made. */
export interface EstimatedState extends SolvedState, Partial<Estimate> {}

/** What is to become of each cell. */
export interface MarkedState extends LoopState, Marks {
  /** What the next solve starts from. */
  readonly solution: Solution;
}

/** The state that starts a loop. */
export function firstState(model: Model): MeshState {
  return { model, step: 0, known: model.options.known ?? [], change: { mesh: model.mesh } };
}

/** What a form or quantity reads in a state. */
export function contextOf({ model, known }: LoopState, solution: Solution): Context {
  return { mesh: solution.space.mesh, solutions: [solution, ...known], scalars: model.scalars };
}
