import { concatMap, from, identity, map, type Observable, of, type OperatorFunction } from "rxjs";
import {
  type Estimate,
  estimateByKelly,
  estimateExactly,
  estimateLocally,
  type Solved,
} from "../../src/adapt/mod.ts";
import { strongPoles } from "../../src/adapt/hp/rings.ts";
import { withPollution } from "../../src/adapt/pollution.ts";
import { ComputationError } from "../../src/errors.ts";
import { unknownCount } from "../../src/spaces/mod.ts";
import { constrain } from "../problem/model.ts";
import { stage } from "./stage.ts";
import { contextOf, type SolvedState } from "./states.ts";

/** The tolerance of an [adapt] table that sets no end of its own. */
export const USUAL_TOLERANCE = 1e-3;

export function solvedOf(state: SolvedState): Solved {
  const { model, solution } = state;
  return {
    form: model.form,
    solution,
    context: contextOf(state, solution),
    constrain: (space) => constrain(model, space),
  };
}

const ESTIMATORS: Record<string, (state: SolvedState) => Estimate> = {
  default(state) {
    const solved = solvedOf(state), local = estimateLocally(solved);
    // This check costs a larger solve, so it waits for the step that would end the run.
    const { adapt: { tolerance = USUAL_TOLERANCE, maxDofs = Infinity, maxSteps } = {}, time } =
      state.model.problem;
    const atLimit = unknownCount(state.constraints) >= maxDofs || state.step + 1 === maxSteps;
    return local.estimate <= tolerance || atLimit && !time ? withPollution(solved, local) : local;
  },
  kelly: (state) => estimateByKelly(solvedOf(state)),
  exact: (state) => estimateExactly(solvedOf(state), state.model.exact),
};

export function estimateBy(name: string, state: SolvedState): Estimate {
  return ESTIMATORS[name](state);
}

function checkedAtPoles(state: SolvedState & Estimate): Observable<SolvedState & Estimate> {
  const poles = strongPoles(state.solution.space, state.cellErrors);
  if (poles.size === 0) return of(state);
  return from(import("./hp.ts")).pipe(concatMap((hp) => hp.estimateAtPoles(state, poles)));
}

/** Estimates the error of each cell, by the estimator that is named or else the problem's. */
export function estimate(name?: string): OperatorFunction<SolvedState, SolvedState & Estimate> {
  return concatMap((state) => {
    const { estimator, goal } = state.model.problem.adapt ?? {};
    const chosen = name ?? estimator ?? (goal === undefined ? "default" : "goal");
    const estimator$ = chosen === "goal"
      ? from(import("./goals.ts").then(({ estimateForGoal }) => estimateForGoal))
      : chosen === "reference"
      ? from(import("./hp.ts")).pipe(
        concatMap(({ estimateAgainstReference }) => estimateAgainstReference(state)),
        map((result) => () => result),
      )
      : of(ESTIMATORS[chosen]);
    return estimator$.pipe(
      stage((estimateError) => {
        const result = estimateError(state);
        if (Number.isFinite(result.estimate)) return { ...state, ...result };
        throw new ComputationError(
          "The error estimate is not finite; check the equation, its data and [exact] for a " +
            "division by zero, or a root or logarithm of a negative number",
        );
      }),
      chosen === "default" ? concatMap(checkedAtPoles) : identity,
    );
  });
}
