import { concatMap, defer, type MonoTypeOperatorFunction, of } from "rxjs";
import { stage } from "./stage.ts";
import type { SolvedState } from "./states.ts";

/** Adds the fluxes and sensitivities that the problem asks for to the state's `results`. */
export function derive<State extends SolvedState>(): MonoTypeOperatorFunction<State> {
  return concatMap((state) => {
    const { fluxes, sensitivity } = state.model.problem;
    if (!fluxes && !sensitivity) return of(state);
    return defer(() => import("./goals.ts")).pipe(stage(({ derivedResults }) => ({
      ...state,
      solver: undefined,
      results: { ...state.results, ...derivedResults(state) },
    })));
  });
}
