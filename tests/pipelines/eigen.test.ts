import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { ComputationError, InputError, readProblem, simulate } from "../../pipelines/mod.ts";
import { LAPLACE, lastStep, stepsOf } from "../support/solve.ts";

const example = (name) => readProblem(new URL(`../../examples/${name}.toml`, import.meta.url));
const PI2 = Math.PI ** 2;

const square = (eigen, more = {}) => ({
  equation: `${LAPLACE} = lambda*u*v*dx`,
  mesh: { domain: "rectangle", divisions: 4 },
  fields: { u: { test: "v", degree: 5 } },
  dirichlet: [{ field: "u", on: "boundary", value: 0 }],
  eigen,
  ...more,
});

function assertSpectrum({ eigenvalues }, expected, tolerance) {
  assertEquals(eigenvalues.length, expected.length);
  expected.forEach((value, k) =>
    assertAlmostEquals(eigenvalues[k], value, tolerance * (value || 1))
  );
}

Deno.test("repeated eigenvalues come out as often as they occur, by every method", async () => {
  for (const method of [undefined, "lanczos", "arnoldi", "subspace", "lobpcg", "dense"]) {
    const step = await lastStep(square({ count: 4, method }, { quantities: { norm: "u^2*dx" } }));
    assertSpectrum(step, [2, 5, 5, 8].map((k) => k * PI2), 1e-6);
    assert(step.residuals.every((residual) => residual < 1e-6));
    step.quantities.norm.forEach((norm) => assertAlmostEquals(norm, 1, 1e-9));
  }
});

Deno.test("a singular stiffness and a target that is an eigenvalue need no help", async () => {
  assertSpectrum(await lastStep(square({ count: 3 }, { dirichlet: [] })), [0, PI2, PI2], 1e-7);
  const { eigenvalues: [, target] } = await lastStep(square({ count: 2 }));
  assertSpectrum(await lastStep(square({ count: 2, target })), [target, target], 1e-9);
});

Deno.test("a real problem that is not symmetric has complex modes", async () => {
  const { eigenvalues } = await lastStep({
    equation: `${LAPLACE} + (3*grad(u)[0] + u)*v*dx = lambda*u*v*dx`,
    mesh: { domain: "interval", divisions: 8 },
    fields: { u: { test: "v", degree: 6 } },
    periodic: [{ field: "u", from: "left", to: "right" }],
    eigen: { count: 3 },
  });
  assertAlmostEquals(eigenvalues[1].re, 1 + 4 * PI2, 1e-7);
  assertAlmostEquals(Math.abs(eigenvalues[1].im), 6 * Math.PI, 1e-7);
  assertAlmostEquals(eigenvalues[1].im, -eigenvalues[2].im, 1e-7);
});

Deno.test("with hanging nodes no mode is spurious, and each keeps its sign", async () => {
  const problem = await example("l-shaped-membrane");
  const steps = await stepsOf({ ...problem, adapt: { maxSteps: 4 }, quantities: { mean: "u*dx" } });
  for (const { eigenvalues, quantities } of steps) {
    assert(eigenvalues[0] > 9.6397238 && eigenvalues[0] < 9.68);
    assert(quantities.mean[0] * steps[0].quantities.mean[0] > 0);
  }
});

Deno.test("examples: the membrane, the two drums and the free solid", async () => {
  const { eigenvalues } = await lastStep(await example("l-shaped-membrane"));
  assertAlmostEquals(eigenvalues[0], 9.6397238440219, 2e-4);
  [7, 8].forEach((k) => assertAlmostEquals(eigenvalues[k], 5 * PI2, 1e-3));
  const drum = [2.5379439998, 3.65550971352, 5.17555935622, 6.53755744376, 7.24807786256];
  for (const name of ["drum-1", "drum-2"]) {
    assertSpectrum(await lastStep(await example(name)), drum, 5e-5);
  }
  const solid = (await lastStep(await example("free-solid"))).eigenvalues;
  assert(solid.slice(0, 6).every((value) => Math.abs(value) < 1e-7 * solid[6]));
  // Euler and Bernoulli's beam; shear and rotary inertia lower the frequency by about 1 %.
  const beam = 4.730041 ** 2 * 0.05 * Math.sqrt(210e9 / 12 / 7850);
  assertAlmostEquals(Math.sqrt(solid[6]) / beam, 0.99, 0.005);
});

Deno.test("too few converged pairs are reported and then fail the run", async () => {
  const events = [], mesh = { domain: "rectangle", divisions: 12 };
  const problem = square({ count: 12, method: "subspace", maxIterations: 9, tolerance: 1e-7 }, {
    mesh,
  });
  const run = () => simulate(problem, { threads: 1 }).forEach((event) => events.push(event));
  await assertRejects(run, ComputationError, "converge");
  assert(events.at(-2).eigenvalues.length < 12);
});

Deno.test("equations that are no eigenproblems are refused", async () => {
  const refused = (more, words) =>
    assertRejects(() => lastStep(square({}, more)), InputError, words);
  await refused({ equation: `${LAPLACE} = u*v*dx` }, "needs lambda");
  await refused({ equation: `${LAPLACE} = lambda^2*u*v*dx` }, "linear in lambda");
  await refused({ equation: `${LAPLACE} = lambda*u*v*dx + v*dx` }, "source");
  await refused({ dirichlet: [{ field: "u", on: "left", value: 1 }] }, "Dirichlet");
});

Deno.test("rigid motions alone are exact on the first mesh", async () => {
  const steps = await stepsOf({
    equation: "inner(sym(grad(u)), grad(v))*dx = lambda*dot(u, v)*dx",
    mesh: { domain: "box", to: [1, 0.1, 0.05], divisions: [4, 1, 1] },
    fields: { u: { test: "v", degree: 2, components: 3 } },
    eigen: { count: 4 },
    adapt: { tolerance: 1e-2 },
  });
  assertEquals(steps.length, 1);
  assert(steps[0].eigenvalues.every((lambda) => Math.abs(lambda) < 1e-8));
});
