// One solution for each value of a parameter, or for each change that is pushed in from outside.
import {
  defer,
  EMPTY,
  expand,
  last,
  map,
  type Observable,
  of,
  pipe,
  startWith,
  switchMap,
  tap,
} from "rxjs";
import { InputError } from "../../src/errors.ts";
import type { Mesh, MeshChange } from "../../src/mesh/mod.ts";
import { suggest } from "../../src/text.ts";
import type { DoneEvent } from "../events.ts";
import type { Model } from "../problem/model.ts";
import { derive } from "../stages/derive.ts";
import type { DofState, EstimatedState, MeshState, SolvedState } from "../stages/mod.ts";
import { revisit, withParameters } from "../stages/revisit.ts";
import { adaptivePasses, solving } from "./passes.ts";
import {
  announce,
  type Reporter,
  type Resumed,
  SILENT,
  solvedAgain,
  stepEvent,
} from "./reporting.ts";
import { estimateIfNeeded, reasonToStop } from "./steady.ts";

type Reason = DoneEvent["reason"];
type Values = Readonly<Record<string, number>>;
type Last = Pick<SolvedState, "model" | "step" | "known" | "constraints" | "solution">;

/** What may be pushed into a running simulation. */
export interface Change {
  /** New values for some of the names in the option `parameters`. */
  readonly parameters?: Readonly<Record<string, number>>;
  /** Makes the next mesh from the present one. */
  readonly mesh?: (mesh: Mesh) => MeshChange;
}

const valuesOf = ({ scalars }: Model): Values =>
  Object.fromEntries(Object.entries(scalars).map(([name, [value]]) => [name, value]));

/** Numbering, ordering and, where the parameters do not touch it, the matrix are used again. */
function again(from: Last, model: Model): DofState {
  const before = Object.entries(valuesOf(from.model))
    .filter(([name, value]) => value !== model.scalars[name][0]);
  const startedAt = before.length > 0 ? Object.fromEntries(before) : undefined;
  return { ...revisit(from, model, from.step + 1), startedAt };
}

/** Returns the function that solves for one state, and reports it as one step. */
function stepper(first: MeshState, reporter: Reporter, onSolved?: (state: Last) => void) {
  const forward = pipe(solving(reporter), estimateIfNeeded(first, reporter));
  const { tolerance, maxSteps } = first.model.problem.adapt ?? {};
  return (start: MeshState | DofState): Observable<EstimatedState> => {
    // A number of refinements with no tolerance is spent once, not for every value.
    const spent = start.step > 0 && !tolerance && maxSteps !== undefined;
    return adaptivePasses(start, forward, reporter, spent ? () => true : undefined).pipe(
      derive(),
      tap((state) => onSolved?.(state)),
      announce(
        reporter,
        (state) => stepEvent(reporter, state, { parameters: valuesOf(state.model) }),
      ),
    );
  };
}

const reasonAt = (state: EstimatedState): Reason => reasonToStop({ ...state, step: Infinity })!;

function sweptValues({ problem, scope }: Model): number[] {
  const { values, from, to, count, spacing } = problem.sweep!;
  if (values) return values.map((value, k) => scope.constant(value, `sweep.values.${k}`));
  const [a, b] = [scope.constant(from!, "sweep.from"), scope.constant(to!, "sweep.to")];
  if (spacing === "log" && !(a * b > 0)) {
    throw new InputError('sweep.spacing: "log" needs `from` and `to` of one sign, and not 0');
  }
  return Array.from({ length: count! }, (_, k) => {
    const share = k / (count! - 1);
    return share === 1 ? b : spacing === "log" ? a * (b / a) ** share : a + share * (b - a);
  });
}

/** Solves for each value in turn, from the solution and mesh of the one before. */
export function sweepLoop(
  first: MeshState,
  reporter: Reporter,
  resumed?: Resumed,
): Observable<Reason> {
  const values = sweptValues(first.model), solveStep = stepper(first, reporter);
  const modelAt = (step: number): Model =>
    withParameters(first.model, { [first.model.problem.sweep!.parameter]: values[step] });
  const start$ = resumed
    ? of(solvedAgain(modelAt(resumed.step), resumed))
      .pipe(estimateIfNeeded(first, SILENT), tap((state) => reporter.restored?.(state)))
    : solveStep({ ...first, model: modelAt(0) });
  return start$.pipe(
    expand((state) =>
      state.step + 1 < values.length
        ? defer(() => solveStep(again(state, modelAt(state.step + 1))))
        : EMPTY
    ),
    last(),
    map(reasonAt),
  );
}

function checkChange({ parameters = {} }: Change, { scalars }: Model): void {
  for (const [name, value] of Object.entries(parameters)) {
    if (!Object.hasOwn(scalars, name)) {
      throw new InputError(
        `changes: "${name}" is not in the option \`parameters\`; ${
          suggest(name, Object.keys(scalars))
        }`,
      );
    }
    if (!Number.isFinite(value)) throw new InputError(`changes: "${name}" must be a finite number`);
  }
}

/** Solves at once, and again for each change. Changes add up, and each drops the work under way. */
export function liveLoop(
  first: MeshState,
  reporter: Reporter,
  changes$: Observable<Change>,
): Observable<Reason> {
  const { time, eigen, sweep } = first.model.problem;
  if (time || eigen || sweep) {
    throw new InputError("changes: they need a steady problem, with no [time], [eigen] or [sweep]");
  }
  let { model, change } = first, solved: Last | undefined;
  // This comes before the step's event, which a subscriber may answer with a change.
  const solveStep = stepper(first, reporter, (state) => {
    solved = state;
    change = { mesh: state.solution.space.mesh };
  });
  const apply = (next: Change): MeshState | DofState => {
    checkChange(next, model);
    model = withParameters(model, next.parameters ?? {});
    if (next.mesh) {
      const edited = next.mesh(change.mesh),
        direct = change.mesh === (solved?.solution.space.mesh ?? first.change.mesh);
      // An edit of a mesh that was never solved on says nothing of the last solution's cells.
      change = direct ? edited : { mesh: edited.mesh };
    }
    if (!solved) return { ...first, model, change };
    const { step, known, solution } = solved;
    if (change.mesh === solution.space.mesh) return again(solved, model);
    return { model, step: step + 1, known, change, previous: solution };
  };
  return changes$.pipe(
    startWith({}),
    switchMap((next) => solveStep(apply(next))),
    last(),
    map(reasonAt),
  );
}
