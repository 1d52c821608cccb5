/**
 * Adaptive finite elements as a reactive pipeline.
 *
 * @module
 */
export { ComputationError, InputError } from "../src/errors.ts";
export { type VirtualElement, virtualElementAt } from "../src/spaces/polytopic/inspect.ts";
export { loadSolution, type SaveOptions, saveSolution } from "../src/results/storage/mod.ts";
export type { SimulationEvent, StepEvent } from "./events.ts";
export { compileProblem, type Model } from "./problem/model.ts";
export { readProblem } from "./problem/read.ts";
export type { Problem } from "./problem/schema.ts";
export { createHandler, type Handler, type HandlerOptions } from "./service/mod.ts";
export { simulate, type SimulateOptions } from "./simulate.ts";
export {
  assemble,
  derive,
  dofs,
  estimate,
  type EstimatedState,
  feedback,
  firstState,
  mark,
  type MarkedState,
  refine,
  solve,
} from "./stages/mod.ts";
export {
  coefficientNorms,
  evaluate,
  norms,
  pointValues,
  squaredCellNorms,
  squaredKelly,
  sumOverParents,
} from "./queries.ts";
export {
  constraintMatrix,
  type ConstraintRow,
  constraintRows,
  dofAtVertex,
  dofsOnCell,
  enforceConstraints,
  renamed,
} from "../src/spaces/mod.ts";
export { assemblePencil, estimateModes, solveModes } from "./stages/modes.ts";
export type { Change } from "./loops/sweep.ts";
export { type Derivatives, derivativesAt } from "./stages/goals.ts";
export { revisit, withScalars } from "./stages/revisit.ts";
export { combineEstimates, constrainKnown, lumpedMass, solveOnlyIn } from "./stages/systems.ts";
export { REGULAR } from "../src/elements/mod.ts";
export { refineMesh } from "../src/mesh/mod.ts";
export { distributeDofs, type DofMap, type DofMapOptions } from "../src/distributed/dof-map.ts";
export { onRanks, type Rank, type RankOptions } from "./distributed/ranks.ts";
