import { concatMap, defer, identity, type Observable, of, pipe, tap } from "rxjs";
import { ComputationError } from "../../src/errors.ts";
import type { DoneEvent, Reported, StepEvent } from "../events.ts";
import { compileProblem } from "../problem/model.ts";
import { dofs, type EstimatedState, type MeshState } from "../stages/mod.ts";
import {
  assemblePencil,
  estimateModes,
  focusOn,
  isUnsymmetric,
  type ModeState,
  type PencilState,
  solveModes,
} from "../stages/modes.ts";
import { quantitiesOf } from "../stages/quantities.ts";
import {
  announce,
  assemblyEvent,
  dofsEvent,
  estimateEvent,
  meshEvent,
  type Reporter,
  type Resumed,
  solvedAgain,
  solveEvent,
  stepEvent,
} from "./reporting.ts";
import { adaptUntilDone, needsEstimate } from "./steady.ts";

type State = ModeState & EstimatedState;

/** Each quantity is a list, with one entry per mode. */
function modesEvent(reporter: Reporter, state: State): StepEvent {
  const { modes, model } = state, complex = modes.some(({ eigenvalue: [, im] }) => im !== 0);
  const each = modes.map((mode) => quantitiesOf(focusOn(state, mode)));
  const names = Object.keys(model.quantities);
  // Modes that are not all found are reported, but no run is to be resumed from them.
  const shown = isComplete(state) ? state : { ...state, failed: true };
  return stepEvent(reporter, modes.length > 0 ? focusOn(shown, modes[0]) : shown, {
    eigenvalues: modes.map(({ eigenvalue: [re, im] }): Reported => complex ? { re, im } : re),
    residuals: modes.map(({ residual }) => residual),
    ...names.length > 0 &&
      { quantities: Object.fromEntries(names.map((name) => [name, each.map((all) => all[name])])) },
  });
}

const isComplete = ({ model, modes, missed }: State): boolean =>
  modes.length >= (model.problem.eigen?.count ?? 1) && missed === 0;

function demandComplete(state: State): void {
  if (isComplete(state)) return;
  const { modes, missed, model } = state;
  throw new ComputationError(
    missed > 0
      ? `eigen: a count by inertia shows ${missed} more eigenvalues among those reported; ` +
        `raise eigen.count or eigen.basisSize`
      : `eigen: only ${modes.length} of ${model.problem.eigen?.count ?? 1} eigenvalues did ` +
        `converge, and are reported; raise eigen.maxIterations or eigen.tolerance, or give a target`,
  );
}

/** The adaptive loop for a set of modes. */
export function eigenLoop(
  first: MeshState,
  reporter: Reporter,
  resumed?: Resumed,
): Observable<DoneEvent["reason"]> {
  const { model } = first;
  const prepare = async (): Promise<MeshState> =>
    model.complex || !isUnsymmetric(model) ? first : {
      ...first,
      model: await compileProblem(model.problem, {
        ...model.options,
        mesh: model.mesh,
        complex: true,
      }),
    };
  const estimated = pipe(estimateModes(), announce<State>(reporter, estimateEvent));
  const forward = pipe(
    pipe(announce(reporter, meshEvent), dofs(), announce(reporter, dofsEvent)),
    assemblePencil(),
    announce<PencilState>(reporter, assemblyEvent),
    pipe(solveModes(), announce<State>(reporter, solveEvent)),
    concatMap((state) =>
      of(state).pipe(needsEstimate(model) && isComplete(state) ? estimated : identity)
    ),
    announce<State>(reporter, (state) => modesEvent(reporter, state)),
    tap(demandComplete),
  );
  const restore = (start: MeshState, kept: Resumed): Observable<State> =>
    of({ ...solvedAgain(start.model, kept), modes: kept.modes!, missed: 0 })
      .pipe(needsEstimate(model) ? estimateModes() : identity);
  return defer(prepare).pipe(
    concatMap((start) =>
      adaptUntilDone(start, forward, reporter, resumed && restore(start, resumed))
    ),
  );
}
