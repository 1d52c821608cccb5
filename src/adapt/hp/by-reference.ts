// Refinement against a reference solution, in the manner of Demkowicz and of Hermes. Every unknown
// has one price, and each cell takes the candidate with the least error plus price. So no other
// choice with as many unknowns is expected to leave less error.
import { type Degree, degreeOnAxis, packDegree, REGULAR } from "../../elements/mod.ts";
import type { Form } from "../../forms/mod.ts";
import type { MeshChange } from "../../mesh/mod.ts";
import { renamed, type Solution, type Space } from "../../spaces/mod.ts";
import { type Marks, MOST_CHILDREN } from "../change.ts";
import { type Estimate, type Reference, relativeEstimate, type Solved } from "../estimate.ts";
import { HIGHEST_DEGREE } from "../marking.ts";
import { fieldValues, measureError } from "../norms.ts";
import { type Candidates, candidatesOf, type DegreeChoice } from "./candidates.ts";
import {
  type Aim,
  axisSets,
  degreesFollowing,
  firstAxis,
  type Forecast,
  stepAlong,
  thresholdFor,
  unknownsOf,
} from "./plan.ts";
import { leadingField } from "./sampler.ts";

/** The marks that give the reference space: every edge halved, and every degree raised by one. */
export function referenceMarks({ mesh, fields }: Space): Marks {
  return {
    splits: new Uint8Array(mesh.cellCount).fill(REGULAR),
    degrees: fields.map(({ degrees }) => degrees.map((degree) => degree + packDegree(1))),
  };
}

/** The distance from a solution, carried to the reference space by `change`, to the one there. */
export function estimateByReference(
  { form, solution, context }: Solved,
  carried: Solution,
  change: MeshChange,
): Estimate {
  const { previous, source } = change.history!, { space } = solution;
  const values = solution.values.map((value, dof) => value - carried.values[dof]);
  const error = renamed({ space, values }, (name) => `${name} error`);
  const both = { ...context, solutions: [...context.solutions, error] };
  const fields = space.fields.flatMap(({ spec }, f) => {
    if (spec.space === "scalar") return [];
    const difference = fieldValues(error.space.fields[f].spec, space.complex);
    const { errors: fine, size } = measureError(both, form, spec, difference);
    const errors = new Float64Array(previous.cellCount);
    for (let cell = 0; cell < fine.length; cell++) errors[source[cell]] += fine[cell];
    return [{ errors, size }];
  });
  return { ...relativeEstimate(fields), reference: { solution, change } };
}

const T = (n: string, v: number): number => Number(Deno.env.get(n) ?? v);

/** The cell's own degree comes first. Halving an axis may lower the degree along it by half. */
function degreeChoice(strategy: string, least: number): DegreeChoice {
  return (shape, degree, axes) => {
    if (strategy === "h") return [degree];
    if (strategy === "p" && axes > 0) return [];
    return axisSets(shape).reduce((options: Degree[], set) => {
      const p = degreeOnAxis(degree, firstAxis(set)), halved = (axes & set) > 0;
      const lowest = halved ? Math.max(least, p + 1 >> 1) : p;
      const count = (halved ? p : Math.min(HIGHEST_DEGREE, p + 1)) - Math.min(p, lowest) + 1;
      return Array.from({ length: count }, (_, k) => (halved ? -k : k) * stepAlong(set))
        .flatMap((step) => options.map((option) => option + step));
    }, [degree]);
  };
}

/** Marks for the strategy h, p or hp. `errors` are the squared distances to the reference. */
export function markByReference(
  form: Form,
  space: Space,
  reference: Reference,
  errors: Float64Array,
  aim: Aim,
  strategy: string,
): Marks {
  const { degrees: old, spec } = leadingField(space), count = space.mesh.cellCount;
  const groups = candidatesOf(form, reference, old, degreeChoice(strategy, spec.degree));
  const splits = new Uint8Array(count), degrees = old.slice();
  const childDegrees = new Int32Array(MOST_CHILDREN * count), trial = new Int32Array(MOST_CHILDREN);
  const projected = groups.reduce(
    (sum, { cells, splits }) => splits[0].children[0].errors.subarray(0, cells.length).reduce((s, e) => s + e, sum),
    0,
  );
  const total = errors.reduce((sum, error) => sum + error, 0), W = T("W", 0);

  const choose = ({ cells, splits: candidates }: Candidates, price: number, forecast: Forecast): void => {
    const costs = candidates.map(({ children }) =>
      children.map(({ shape, degrees }) => degrees.map((degree) => unknownsOf(shape, degree)))
    );
    for (let c = 0; c < cells.length; c++) {
      const cell = cells[c], own = candidates[0].children[0].errors[c];
      const scale = total / projected * (errors[cell] / total * projected / own || 1) ** W;
      let best = { error: scale * own, unknowns: costs[0][0][0] };
      splits[cell] = 0;
      degrees[cell] = old[cell];
      for (let s = 0; s < candidates.length && price < Infinity; s++) {
        const { code, children } = candidates[s];
        let error = 0, unknowns = 0;
        for (let k = 0; k < children.length; k++) {
          const { errors, degrees } = children[k], cost = costs[s][k];
          let chosen = 0;
          for (let d = 1; d < degrees.length; d++) {
            const gain = scale * (errors[chosen * cells.length + c] - errors[d * cells.length + c]);
            if (gain > price * (cost[d] - cost[chosen])) chosen = d;
          }
          error += scale * errors[chosen * cells.length + c];
          unknowns += cost[chosen];
          trial[k] = degrees[chosen];
        }
        if (error >= scale * own || best.error - error <= price * (unknowns - best.unknowns)) continue;
        best = { error, unknowns };
        splits[cell] = code;
        if (code === 0) degrees[cell] = trial[0];
        else {
          degrees[cell] = old[cell];
          childDegrees.set(trial, MOST_CHILDREN * cell);
        }
      }
      forecast.error += best.error;
      forecast.unknowns += best.unknowns;
    }
  };
  const plan = (price: number): Forecast => {
    const forecast = { error: 0, unknowns: 0 };
    for (const group of groups) choose(group, price, forecast);
    return forecast;
  };
  plan(thresholdFor(plan, total, aim));
  if (strategy === "h") return { splits };
  return {
    splits,
    degrees: degreesFollowing(space, degrees),
    childDegrees: degreesFollowing(space, childDegrees),
    even: T("EV", 1) > 0,
  };
}
