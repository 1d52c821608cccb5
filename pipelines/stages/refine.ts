import type { OperatorFunction } from "rxjs";
import { applyMarks } from "../../src/adapt/mod.ts";
import { stage } from "./stage.ts";
import type { MarkedState, MeshState } from "./states.ts";

/** Carries out the marks, and so gives the next step's mesh and degrees. */
export function refine(): OperatorFunction<MarkedState, MeshState> {
  return stage((state) => {
    const { model, step, known, solution } = state;
    if (model.options.parts) {
      const next = model.options.parts.refine(solution.space, state, [solution, ...known]);
      const { mesh, degrees, functions: [previous, ...carried] } = next;
      return { model, step: step + 1, known: carried, previous, degrees, change: { mesh } };
    }
    return {
      model,
      step: step + 1,
      known,
      previous: solution,
      ...applyMarks(solution.space, state),
    };
  });
}
