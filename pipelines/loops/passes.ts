// The adaptive loop within one step of an outer loop, over time or over a parameter.
import {
  concatMap,
  defer,
  filter,
  last,
  map,
  type Observable,
  of,
  type OperatorFunction,
  pipe,
} from "rxjs";
import {
  assemble,
  dofs,
  type DofState,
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
  meshEvent,
  type Reporter,
  solveEvent,
} from "./reporting.ts";
import { reasonToStop } from "./steady.ts";

/** Assembles and solves. The matrix is kept from one use of the operator to the next. */
export function solving(reporter: Reporter): OperatorFunction<DofState, SolvedState> {
  return pipe(
    pipe(assemble(), announce(reporter, assemblyEvent)),
    pipe(solve(reporter.emit), announce(reporter, solveEvent)),
  );
}

/**
 * Numbers the unknowns unless the state has them, runs `forward`, and refines until there is a
 * reason to stop. Emits the last state. All passes keep the number of the step.
 */
export function adaptivePasses(
  start: MeshState | DofState,
  forward: OperatorFunction<DofState, EstimatedState>,
  reporter: Reporter,
  isDone = (state: EstimatedState, pass: number): boolean =>
    !!reasonToStop({ ...state, step: pass }),
): Observable<EstimatedState> {
  const numbered = concatMap((state: MeshState | DofState) =>
    "constraints" in state
      ? of(state)
      : of(state).pipe(announce(reporter, meshEvent), dofs(), announce(reporter, dofsEvent))
  );
  return defer(() => {
    let pass = 0;
    const back = pipe(
      filter((state: EstimatedState) => !isDone(state, pass++)),
      mark(),
      refine(),
      map((state): MeshState | DofState => ({ ...state, step: start.step })),
    );
    return of(start).pipe(feedback(pipe(numbered, forward), back), last());
  });
}
