// Newton's method as a stream, with continuation in a parameter where it needs one.
import { defer, EMPTY, expand, filter, map, type Observable, of } from "rxjs";
import type { Solution } from "../../src/spaces/mod.ts";
import { newton, type NewtonIteration, NotConvergedError } from "../../src/systems/newton.ts";
import type { NewtonEvent } from "../events.ts";
import { equationOf } from "./assemble.ts";
import { constrainAgain, withParameters } from "./revisit.ts";
import { stage } from "./stage.ts";
import type { SolvedState, SystemState } from "./states.ts";

type Iteration = NewtonIteration & Pick<NewtonEvent, "parameters">;
type Values = Readonly<Record<string, number>>;

const USUAL_STEPS = 4;
/** Of the whole way. */
const SHORTEST_STRIDE = 2 ** -12;

function* solveAt(
  state: SystemState,
  start: Solution,
  parameters: Values,
): Generator<Iteration, Solution> {
  const model = withParameters(state.model, parameters);
  const constraints = constrainAgain(model, state.constraints);
  // A shorter stride costs less than a long struggle.
  const options = { maxIterations: 15, ...model.problem.newton };
  const run = newton(equationOf({ ...state, model, constraints }), start, options);
  for (let next = run.next();; next = run.next()) {
    if (next.done) return next.value;
    yield { ...next.value, parameters };
  }
}

/** Goes from the solution at `from` to the model's own values, in strides that halve on failure. */
function* follow(
  state: SystemState,
  solution: Solution,
  from: Values,
  longest: number,
): Generator<Iteration, Solution> {
  const at = (share: number): Values =>
    Object.fromEntries(
      Object.entries(from).map((
        [name, value],
      ) => [name, (1 - share) * value + share * state.model.scalars[name][0]]),
    );
  for (let reached = 0, stride = longest; reached < 1;) {
    const next = reached + stride > 1 - 1e-9 ? 1 : reached + stride;
    try {
      solution = yield* solveAt(state, solution, at(next));
      reached = next;
      stride = Math.min(longest, 1.5 * stride);
    } catch (error) {
      if (!(error instanceof NotConvergedError)) throw error;
      if ((stride = (next - reached) / 2) >= SHORTEST_STRIDE * longest) continue;
      const last = Object.entries(at(reached)).map(([name, v]) => `${name} = ${v.toPrecision(6)}`);
      throw new NotConvergedError(
        `${error.message} Continuation got as far as ${last.join(", ")}; the branch of solutions ` +
          `may turn back there, or its steps be too long (continuation.steps)`,
      );
    }
  }
  return solution;
}

function* search(state: SystemState): Generator<Iteration, Solution> {
  const { model: { problem, scope }, start, startedAt } = state, { continuation } = problem;
  if (continuation && state.cold) {
    const from = {
      [continuation.parameter]: scope.constant(continuation.from, "continuation.from"),
    };
    const first = yield* solveAt(state, start!, from);
    return yield* follow(state, first, from, 1 / (continuation.steps ?? USUAL_STEPS));
  }
  try {
    return yield* newton(equationOf(state), start!, problem.newton, {
      ...state,
      matrix: state.matrix,
    });
  } catch (error) {
    if (!(error instanceof NotConvergedError)) throw error;
    if (startedAt) return yield* follow(state, start!, startedAt, 1 / 2);
    throw new NotConvergedError(
      `equation: ${error.message} ` +
        (problem.time
          ? `This was at t = ${state.model.scalars.t}; take a shorter time.step`
          : "The problem may have no solution; if it has, give the fields an `initial` guess, or " +
            "approach it from an easier one with [continuation]"),
    );
  }
}

/** Each iteration waits for `report`, and none is begun after the subscription has ended. */
export function solveNonlinear(
  state: SystemState,
  report: (event: NewtonEvent) => unknown,
): Observable<SolvedState> {
  const { model, step, known, constraints } = state, run = search(state);
  const advance = stage(() => run.next());
  let iterations = 0, residual = 0;
  const announce = async (iteration: Iteration): Promise<void> => {
    iterations++;
    residual = iteration.correction;
    await report({ event: "newton", step, ...iteration });
  };
  return of(undefined).pipe(
    advance,
    expand((next) => next.done ? EMPTY : defer(() => announce(next.value)).pipe(advance)),
    filter((next) => next.done === true),
    map(({ value: solution }) => {
      const report = { method: "newton", iterations, residual };
      return { model, step, known, constraints, solution, report };
    }),
  );
}
