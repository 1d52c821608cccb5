// The keys for nonlinear problems, time, sweeps and fluxes, and the checks that span them.
import { InputError } from "../../src/errors.ts";
import { suggest } from "../../src/text.ts";
import {
  constant,
  flag,
  fraction,
  list,
  meshNames,
  oneOf,
  positive,
  table,
  text,
  value,
  whole,
} from "./schema-parts.ts";
import type { Problem } from "./problem.ts";

export const newton = table({ tolerance: fraction, maxIterations: whole(1), lineSearch: flag })
  .partial();

export const continuation = table({ parameter: text, from: constant, steps: whole(1).optional() });

export const sweep = table({
  parameter: text,
  values: list(constant, "a list of one or more numbers", 1).optional(),
  from: constant.optional(),
  to: constant.optional(),
  count: whole(2, 1e6).optional(),
  spacing: oneOf("linear", "log").optional(),
});

export const time = table({
  end: positive,
  step: positive.optional(),
  scheme: oneOf("euler", "bdf2", "crank-nicolson", "explicit", "newmark").optional(),
  tolerance: fraction.optional(),
  firstStep: positive.optional(),
  minStep: positive.optional(),
  lumped: flag.optional(),
});

export const flux = table({
  field: text,
  on: meshNames,
  weight: value.optional(),
  component: whole(0).optional(),
});

function refuse(when: unknown, place: string, message: string): void {
  if (when) throw new InputError(`${place}: ${message}`);
}

function checkName(name: string, place: string, title: string, names: object = {}): void {
  if (Object.hasOwn(names, name)) return;
  refuse(
    true,
    place,
    `[${title}] has no ${JSON.stringify(name)}; ${suggest(name, Object.keys(names))}`,
  );
}

function checkTime({ time, adapt, fields }: Problem): void {
  for (const [name, { initialVelocity }] of Object.entries(fields)) {
    refuse(
      !time && initialVelocity !== undefined,
      `fields.${name}.initialVelocity`,
      "it needs [time]",
    );
  }
  if (!time) return;
  const explicit = time.scheme === "explicit", instead = 'remove it, or choose scheme = "bdf2"';
  refuse(explicit && adapt, "adapt", `the explicit scheme needs a fixed mesh; ${instead}`);
  refuse(
    explicit && time.tolerance,
    "time.tolerance",
    `stability sets the explicit step; ${instead}`,
  );
  refuse(!explicit && time.lumped, "time.lumped", 'only scheme = "explicit" lumps the mass');
  const controlled = !explicit && (time.tolerance || time.step === undefined);
  for (const key of ["firstStep", "minStep"] as const) {
    refuse(
      time[key] && !controlled,
      `time.${key}`,
      "the step is fixed; give time.tolerance, or remove this key",
    );
  }
}

export function checkSystems(problem: Problem): void {
  const { sweep, fluxes = {}, quantities = {} } = problem;
  const steadyOnly = {
    sweep,
    continuation: problem.continuation,
    sensitivity: problem.sensitivity,
    "adapt.goal": problem.adapt?.goal,
  };
  for (const [place, given] of Object.entries(steadyOnly)) {
    refuse(
      given && (problem.time || problem.eigen),
      place,
      "it needs a steady problem, with no [time] or [eigen]",
    );
  }
  refuse(
    problem.fluxes && problem.eigen,
    "fluxes",
    "they cannot be had with [eigen]; use [quantities]",
  );
  for (const key of ["sweep", "continuation"] as const) {
    if (problem[key]) {
      checkName(problem[key].parameter, `${key}.parameter`, "define", problem.define);
    }
  }
  if (sweep) {
    const range = [sweep.from, sweep.to, sweep.count].filter((given) => given !== undefined).length;
    refuse(
      sweep.values ? range > 0 || sweep.spacing : range < 3,
      "sweep",
      'give either "values", or "from", "to" and "count"',
    );
  }
  for (const [name, { field }] of Object.entries(fluxes)) {
    checkName(field, `fluxes.${name}.field`, "fields", problem.fields);
    refuse(
      Object.hasOwn(quantities, name),
      `fluxes.${name}`,
      "[quantities] has this name too; choose another",
    );
  }
  checkTime(problem);
}
