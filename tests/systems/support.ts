import { assert } from "@std/assert";
import { LAPLACE } from "../support/solve.ts";

export { eventsOf, LAPLACE, lastStep, stepsOf } from "../support/solve.ts";

export const only = (events, kind) => events.filter(({ event }) => event === kind);

export const line = (divisions) => ({ domain: "interval", cell: "line", divisions });
export const square = (divisions, cell = "quadrilateral") => ({
  domain: "rectangle",
  cell,
  divisions,
});
export const fixed = (value = 0, field = "u", on = "boundary") => ({ field, on, value });

/** The errors belong to steps that halve. */
export function assertOrder(errors, order, message = "") {
  const found = Math.log2(errors.at(-2) / errors.at(-1));
  assert(Math.abs(found - order) < 0.25, `${message}: order ${found}, not ${order}; ${errors}`);
}

export const bratu = (load, more = {}) => ({
  equation: `${LAPLACE} = load*exp(u)*v*dx`,
  mesh: line(8),
  define: { load },
  fields: { u: { test: "v", degree: 6 } },
  dirichlet: [fixed()],
  quantities: { middle: "at(u, 0.5)" },
  ...more,
});

/** u(1/2) on the lower branch: 2 ln cosh(θ/4), where θ = √(2 load) cosh(θ/4). */
export function bratuMiddle(load) {
  let theta = 0;
  for (let k = 0; k < 5000; k++) theta = Math.sqrt(2 * load) * Math.cosh(theta / 4);
  return 2 * Math.log(Math.cosh(theta / 4));
}
