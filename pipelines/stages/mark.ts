import type { OperatorFunction } from "rxjs";
import { markBulk, shareTowards } from "../../src/adapt/mod.ts";
import { REGULAR } from "../../src/elements/mod.ts";
import { BISECT, canBisect } from "../../src/mesh/mod.ts";
import { stage } from "./stage.ts";
import type { EstimatedState, MarkedState } from "./states.ts";

/** The share of the squared error that is marked, unless the problem gives one. */
const USUAL_SHARE = 0.75;

type Marks = Pick<MarkedState, "splits" | "degrees">;

function markForH({ model, solution, cellErrors, estimate }: EstimatedState): Marks {
  const { mesh } = solution.space,
    { share = USUAL_SHARE, tolerance = 0 } = model.problem.adapt ?? {};
  const bisect = canBisect(mesh),
    degree = Math.max(1, ...model.fields.map((field) => field.degree));
  // Halving every edge divides the squared error by 4^p; a bisection halves one axis in d.
  const left = 4 ** (-degree / (bisect ? mesh.dimension : 1));
  const marked = markBulk(cellErrors!, shareTowards(estimate!, tolerance, left, share));
  return { splits: marked.map((flag) => flag * (bisect ? BISECT : REGULAR)) };
}

const STRATEGIES: Record<string, (state: EstimatedState) => Marks> = {
  h: markForH,
  uniform: ({ solution }) => ({
    splits: new Uint8Array(solution.space.mesh.cellCount).fill(REGULAR),
  }),
};

/** Chooses what becomes of each cell, by the problem's strategy. */
export function mark(): OperatorFunction<EstimatedState, MarkedState> {
  return stage((state) => {
    const { model, step, known, solution } = state;
    return {
      model,
      step,
      known,
      solution,
      ...STRATEGIES[model.problem.adapt?.strategy ?? "h"](state),
    };
  });
}
