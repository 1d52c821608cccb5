import {
  concatMap,
  filter,
  identity,
  map,
  type Observable,
  of,
  type OperatorFunction,
  pipe,
  startWith,
  tap,
} from "rxjs";
import { atHighestDegree } from "../../src/adapt/mod.ts";
import { unknownCount } from "../../src/spaces/mod.ts";
import type { DoneEvent } from "../events.ts";
import type { Model } from "../problem/model.ts";
import { USUAL_TOLERANCE } from "../stages/estimate.ts";
import {
  assemble,
  derive,
  dofs,
  estimate,
  type EstimatedState,
  feedback,
  mark,
  type MeshState,
  refine,
  solve,
  type SolvedState,
} from "../stages/mod.ts";
import {
  announce,
  assemblyEvent,
  dofsEvent,
  estimateEvent,
  meshEvent,
  type Reporter,
  type Resumed,
  SILENT,
  solvedAgain,
  solveEvent,
  stepEvent,
} from "./reporting.ts";

const MAX_STEPS = 100;

/** Why the adaptive loop ends at this state, if it does. */
export function reasonToStop(state: EstimatedState): DoneEvent["reason"] | undefined {
  const { adapt } = state.model.problem;
  if (!adapt) return "solved";
  const unbounded = adapt.maxDofs === undefined && adapt.maxSteps === undefined;
  const tolerance = adapt.tolerance ?? (unbounded ? USUAL_TOLERANCE : 0);
  if (state.estimate !== undefined && state.estimate <= tolerance) return "tolerance";
  if (unknownCount(state.constraints) >= (adapt.maxDofs ?? Infinity)) return "maxDofs";
  if (state.step + 1 >= (adapt.maxSteps ?? MAX_STEPS)) return "maxSteps";
  if (adapt.strategy === "p" && atHighestDegree(state.solution.space)) return "maxDegree";
}

export function needsEstimate({ problem: { adapt } }: Model): boolean {
  const bounded = adapt?.maxDofs !== undefined || adapt?.maxSteps !== undefined;
  const blind = adapt?.strategy === "uniform" && bounded && !adapt.tolerance && !adapt.estimator;
  return adapt !== undefined && !blind;
}

/** The estimate and its event, unless nothing asks for one. */
export function estimateIfNeeded(
  { model }: MeshState,
  reporter: Reporter,
): OperatorFunction<SolvedState, EstimatedState> {
  if (!needsEstimate(model)) return identity;
  return pipe(estimate(), announce<EstimatedState>(reporter, estimateEvent));
}

/** Runs `forward`, marks and refines until there is a reason to stop, and emits that. */
export function adaptUntilDone(
  first: MeshState,
  forward: OperatorFunction<MeshState, EstimatedState>,
  reporter: Reporter,
  restored$?: Observable<EstimatedState>,
): Observable<DoneEvent["reason"]> {
  const back = pipe(filter((state: EstimatedState) => !reasonToStop(state)), mark(), refine());
  const states$ = restored$?.pipe(
    tap((state) => reporter.restored?.(state)),
    concatMap((state) => of(state).pipe(back, feedback(forward, back), startWith(state))),
  ) ?? of(first).pipe(feedback(forward, back));
  return states$.pipe(map(reasonToStop), filter((reason) => reason !== undefined));
}

/** The adaptive loop of a steady problem, from its first mesh or from a step that was kept. */
export function steadyLoop(
  first: MeshState,
  reporter: Reporter,
  resumed?: Resumed,
): Observable<DoneEvent["reason"]> {
  const forward = pipe(
    pipe(announce(reporter, meshEvent), dofs(), announce(reporter, dofsEvent)),
    pipe(assemble(), announce(reporter, assemblyEvent)),
    pipe(solve(reporter.emit), announce(reporter, solveEvent)),
    estimateIfNeeded(first, reporter),
    derive<EstimatedState>(),
    announce(reporter, (state: EstimatedState) => stepEvent(reporter, state)),
  );
  const restored$ = resumed &&
    of(solvedAgain(first.model, resumed)).pipe(estimateIfNeeded(first, SILENT));
  return adaptUntilDone(first, forward, reporter, restored$);
}
