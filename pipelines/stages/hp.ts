// The strategies that change degrees, and the estimator that solves again on a refined space.
import { concatMap, map, type Observable, of } from "rxjs";
import {
  type Aim,
  estimateByReference,
  lowerDegrees,
  markByDecay,
  markByReference,
  referenceMarks,
} from "../../src/adapt/hp/mod.ts";
import { applyMarks, type Estimate, type Marks } from "../../src/adapt/mod.ts";
import { assemble } from "./assemble.ts";
import { dofs } from "./dofs.ts";
import { solvedOf } from "./estimate.ts";
import { solve } from "./solve.ts";
import type { EstimatedState, SolvedState } from "./states.ts";

const T = (n: string, v: number): number => Number(Deno.env.get(n) ?? v);
/** The usual aim of a step, and the part of the tolerance that a last step aims at. */
const BY_DECAY = { left: T("LEFT", 0.01), growth: T("GROW", 2), margin: 0.8 };
const BY_REFERENCE = { left: T("RL", 0.25), growth: T("RG", 1.6), margin: T("RM", 0.98) };

function aimOf({ model, estimate }: EstimatedState, usual: typeof BY_DECAY): Aim {
  const { share, tolerance = 0 } = model.problem.adapt ?? {};
  const needed = Math.min((usual.margin * tolerance / estimate!) ** 2, 0.9);
  return { left: Math.max(share ? 1 - share : usual.left, needed, 1e-6), growth: usual.growth };
}

/** Marks for the strategies p and hp, and for h where there is a reference solution. */
export function markForHp(state: EstimatedState, strategy: string): Marks {
  const { model: { form }, solution, correction, reference, cellErrors } = state;
  if (reference) {
    const aim = aimOf(state, BY_REFERENCE);
    return markByReference(form, solution.space, reference, cellErrors!, aim, strategy);
  }
  const functions = (state.functions ?? [{ solution, correction }])
    .map(({ solution, correction }) => correction ? [solution, correction] : [solution]);
  return markByDecay(form, functions, cellErrors!, aimOf(state, BY_DECAY), strategy === "hp");
}

export { lowerDegrees };

/** Solves the problem once more, refined in both h and p, and takes the difference for the error. */
export function estimateAgainstReference(state: SolvedState): Observable<Estimate> {
  const { model, step, known, solution: previous } = state;
  const apply = model.options.parts?.applyMarks ?? applyMarks;
  const { change, degrees } = apply(previous.space, referenceMarks(previous.space));
  return of({ model, step, known, change, degrees, previous }).pipe(
    dofs(),
    concatMap((fine) =>
      of(fine).pipe(
        assemble(),
        solve(),
        map((solved) => estimateByReference(solvedOf(solved), fine.start!, change)),
      )
    ),
  );
}
