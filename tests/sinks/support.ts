import { assertAlmostEquals, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { lastValueFrom, takeWhile } from "rxjs";
import { simulate } from "../../pipelines/mod.ts";
import { readNdjson } from "../../pipelines/sinks/ndjson.ts";
import { inFolder } from "../formats/support.ts";
import { LAPLACE } from "../support/solve.ts";

export const testInFolder = (name, body) => Deno.test(name, () => inFolder(body));

export const POISSON = {
  equation: `${LAPLACE} = exp(x + 0.3*y)*v*dx`,
  mesh: { domain: "l-shape", cell: "triangle", divisions: 4 },
  fields: { u: { test: "v", degree: 2 } },
  dirichlet: [{ field: "u", on: "boundary", value: 0 }],
  adapt: { maxSteps: 4 },
  quantities: { integral: "u*dx" },
};

export const HEAT = {
  ...POISSON,
  equation: `dt(u)*v*dx + ${LAPLACE} = exp(x + 0.3*y)*cos(9*t)*v*dx`,
  adapt: undefined,
  time: { end: 0.5, step: 0.1 },
};

export const filesIn = (folder) =>
  [...Deno.readDirSync(folder)].map(({ name }) => name)
    .filter((name) => !name.startsWith(".streamfem")).sort();

export const textOf = (folder, name) => Deno.readTextFileSync(join(folder, name));

export const logOf = (folder) => readNdjson(join(folder, "events.ndjson"));

/** Runs until the first solve after `step`, so that the log goes on beyond the checkpoint. */
export function breakAfter(step, problem, options) {
  const going = (event) => event.event !== "solve" || event.step <= step;
  return lastValueFrom(simulate(problem, { threads: 1, ...options }).pipe(takeWhile(going)));
}

/** Equal but for times, round-off, and how a solver got there. */
export function assertSameEvents(actual, expected, path = "events") {
  if (typeof expected === "number") {
    return assertAlmostEquals(actual, expected, 1e-13 + 1e-7 * Math.abs(expected), path);
  }
  if (typeof expected !== "object") return assertEquals(actual, expected, path);
  assertEquals(Object.keys(actual), Object.keys(expected), path);
  for (const key of Object.keys(expected)) {
    if (["seconds", "residual", "residuals", "iterations"].includes(key)) continue;
    assertSameEvents(actual[key], expected[key], `${path}.${key}`);
  }
}
