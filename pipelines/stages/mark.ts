import type { OperatorFunction } from "rxjs";
import {
  allowance,
  leftBySplit,
  markBulk,
  markMergers,
  type Marks,
  shareTowards,
} from "../../src/adapt/mod.ts";
import { REGULAR } from "../../src/elements/mod.ts";
import { BISECT, canBisect } from "../../src/mesh/mod.ts";
import { stage } from "./stage.ts";
import type { EstimatedState, MarkedState } from "./states.ts";

/** The share of the squared error that is marked, unless the problem gives one. */
const USUAL_SHARE = 0.75;

function markForH({ model, solution, cellErrors, estimate }: EstimatedState): Marks {
  const { mesh } = solution.space,
    { share = USUAL_SHARE, tolerance = 0 } = model.problem.adapt ?? {};
  const bisect = canBisect(mesh),
    degree = Math.max(1, ...model.fields.map((field) => field.degree));
  const left = leftBySplit(degree, bisect, mesh);
  const marked = markBulk(cellErrors!, shareTowards(estimate!, tolerance, left, share));
  return { splits: marked.map((flag) => flag * (bisect ? BISECT : REGULAR)) };
}

const STRATEGIES: Record<string, (state: EstimatedState) => Marks> = {
  h: markForH,
  uniform: ({ solution }) => ({
    splits: new Uint8Array(solution.space.mesh.cellCount).fill(REGULAR),
  }),
};

/**
 * Chooses what becomes of each cell, by the problem's strategy. With `adapt.coarsen`, cells whose
 * error is far too small are merged, and a state within the tolerance is only coarsened.
 */
export function mark(): OperatorFunction<EstimatedState, MarkedState> {
  return stage((state) => {
    const { model, step, known, solution, cellErrors, estimate } = state, { space } = solution;
    const { strategy = "h", coarsen, tolerance = 0 } = model.problem.adapt ?? {};
    const common = { model, step, known, solution };
    if (!coarsen || !cellErrors) return { ...common, ...STRATEGIES[strategy](state) };
    const marks = estimate! > tolerance
      ? STRATEGIES[strategy](state)
      : { splits: new Uint8Array(space.mesh.cellCount) };
    const allowed = allowance(cellErrors, tolerance);
    return { ...common, ...marks, coarsen: markMergers(space, cellErrors, allowed) };
  });
}
