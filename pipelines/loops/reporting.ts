// Turns the states between stages into events.
import { concatMap, type MonoTypeOperatorFunction } from "rxjs";
import { errorNorms } from "../../src/adapt/mod.ts";
import { ComputationError } from "../../src/errors.ts";
import { KEPT, MERGED, perPolytope, reportedCells, SPLIT } from "../../src/mesh/mod.ts";
import { sumOverRanks } from "../../src/parallel/mod.ts";
import { displayable, displayedAs } from "../../src/results/displayable.ts";
import { dofCount, ownedUnknowns, unknownCount } from "../../src/spaces/mod.ts";
import { type SimulationEvent, type StepEvent, withRiders } from "../events.ts";
import { constrain, type Model } from "../problem/model.ts";
import {
  contextOf,
  type DofState,
  type EstimatedState,
  type MeshState,
  type SolvedState,
  type SystemState,
} from "../stages/mod.ts";
import type { Mode } from "../stages/modes.ts";
import { quantitiesOf } from "../stages/quantities.ts";

/** Where a loop sends its events. */
export interface Reporter {
  /** Resolves when the sinks have room for more. */
  emit(event: SimulationEvent): Promise<void>;
  /** Wall time since the start. */
  seconds(): number;
  /** Takes the state that a resumed loop starts from, which has no event. */
  restored?(state: EstimatedState): void;
}

/** A loop's last step, as a checkpoint keeps it. */
export interface Resumed extends Pick<SolvedState, "step" | "solution" | "known" | "progress"> {
  readonly modes?: readonly Mode[];
}

/** The state of that step as it was solved. What follows from it is found again, in silence. */
export function solvedAgain(model: Model, resumed: Resumed): SolvedState {
  const report = { method: "restored", iterations: 0, residual: 0 };
  return { ...resumed, model, constraints: constrain(model, resumed.solution.space), report };
}

export const SILENT: Reporter = { emit: () => Promise.resolve(), seconds: () => 0 };

/** Emits an event for each state, and holds the state back while the sinks are full. */
export function announce<State>(
  reporter: Reporter,
  eventOf: (state: State) => SimulationEvent,
): MonoTypeOperatorFunction<State> {
  return concatMap((state) => reporter.emit(eventOf(state)).then(() => state));
}

export function meshEvent({ step, change: { mesh, history } }: MeshState): SimulationEvent {
  const counts = [history ? 0 : reportedCells(mesh), 0, 0];
  for (const kind of history ? perPolytope(mesh, history.kind) : []) counts[kind]++;
  if (mesh.part) counts.splice(0, 3, ...mesh.part.totals);
  const changes = { kept: counts[KEPT], split: counts[SPLIT], merged: counts[MERGED] };
  return withRiders({ event: "mesh", step, cells: reportedCells(mesh), ...changes }, { mesh });
}

export function dofsEvent({ step, constraints }: DofState): SimulationEvent {
  const dofs = unknownCount(constraints);
  return { event: "dofs", step, dofs, constrained: dofCount(constraints.space) - dofs };
}

export function assemblyEvent<
  State extends Pick<SystemState, "step" | "matrix" | "matrixFree" | "constraints">,
>(
  state: State,
): SimulationEvent {
  const { step, matrixFree, constraints } = state;
  if (matrixFree) return { event: "assembly", step, entries: matrixFree.entries };
  const { rowStart, values } = state.matrix, owned = ownedUnknowns(constraints);
  const own = owned?.reduce((sum, flag, i) => sum + flag * (rowStart[i + 1] - rowStart[i]), 0);
  return { event: "assembly", step, entries: sumOverRanks(own ?? values.length) };
}

export function solveEvent({ step, report }: SolvedState): SimulationEvent {
  return { event: "solve", step, ...report };
}

export function estimateEvent({ step, estimate }: EstimatedState): SimulationEvent {
  return { event: "estimate", step, estimate: estimate! };
}

/** Evaluates the errors and quantities. `more` are further keys of the event. */
export function stepEvent(
  reporter: Reporter,
  state: EstimatedState,
  more: Partial<StepEvent> = {},
): StepEvent {
  const { model, step, solution, constraints, estimate } = state,
    context = contextOf(state, solution);
  const errors = model.exact.map((truth) => {
    const norms = errorNorms(context, truth, model.problem.norms);
    if (Object.values(norms).every(Number.isFinite)) return [truth.field, norms];
    throw new ComputationError(
      `${truth.place}: it or a derivative is not finite somewhere in the domain; check for a ` +
        `division by zero, or a root or logarithm of a negative number`,
    );
  });
  const quantities = more.quantities ?? state.results?.quantities ?? quantitiesOf(state);
  const event: StepEvent = withRiders({
    event: "step",
    step,
    seconds: reporter.seconds(),
    cells: reportedCells(solution.space.mesh),
    dofs: unknownCount(constraints),
    ...estimate !== undefined && { estimate },
    ...errors.length > 0 && { errors: Object.fromEntries(errors) },
    ...Object.keys(quantities).length > 0 && { quantities },
    ...state.results,
    ...more,
  }, { solution: displayable(solution), state });
  return displayedAs(event, async () => (await import("../stages/snapshot.ts")).resultOf(state));
}
