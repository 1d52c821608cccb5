import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { join } from "@std/path";
import {
  analyticity,
  cellDegrees,
  evaluate,
  interpolateFields,
  readProblem,
} from "../../pipelines/mod.ts";
import { eventsOf, LAPLACE, lastStep, manufactured, stepsOf } from "../support/solve.ts";

const example = (name, ...settings) =>
  readProblem(join(import.meta.dirname, `../../examples/${name}.toml`), settings);
const square = (divisions, cell = "quadrilateral") => ({ domain: "rectangle", divisions, cell });
const hp = (tolerance, more = {}) => ({
  adapt: { strategy: "hp", tolerance, maxSteps: 30, ...more },
});
const trueError = ({ errors, state }) =>
  errors.u.h1Semi / Math.sqrt(evaluate(state, "inner(grad(u), grad(u))*dx"));

/** The last step meets the tolerance with few unknowns, and its estimate is near the truth. */
function assertReaches({ dofs, estimate }, error, tolerance, most) {
  assert(estimate <= tolerance && dofs <= most, `${estimate} with ${dofs} unknowns`);
  assert(0.5 < estimate / error && estimate / error < 3, `${estimate} for ${error}`);
}

for (const cell of ["quadrilateral", "triangle"]) {
  Deno.test(`${cell}: on the L-shape the error falls like exp(−b ∛N), in few steps`, async () => {
    const steps = await stepsOf({
      equation: `${LAPLACE} = v*dx`,
      mesh: { domain: "l-shape", cell, divisions: 4 },
      fields: { u: { test: "v", degree: 2 } },
      dirichlet: [{ field: "u", on: "boundary", value: 0 }],
      quantities: { integral: "u*dx" },
      ...hp(2e-5),
    });
    const error = ({ quantities }) => Math.sqrt(1 - quantities.integral / 0.2140758026866);
    assertReaches(steps.at(-1), error(steps.at(-1)), 2e-5, 8000);
    assert(steps.length <= 9);
    for (const step of steps.filter(({ dofs }) => dofs > 1000)) {
      assert(error(step) < Math.exp(-0.52 * Math.cbrt(step.dofs)), `${error(step)}, ${step.dofs}`);
    }
  });
}

const FRONT = "atan(30*(x + 0.6*y - 0.7))";
const PENALTY = {
  equation: [
    `${LAPLACE} = -div(grad(truth))*v*dx`,
    "(8*avg(degree^2/h)*jump(u)*jump(v) - dot(avg(grad(u)), n)*jump(v) - dot(avg(grad(v)), n)*jump(u))*dS",
    "(8*degree^2/h*(u - truth)*v - dot(grad(u), n)*v - dot(grad(v), n)*(u - truth))*ds",
  ],
  fields: { u: { test: "v", space: "dg", degree: 2 } },
  dirichlet: [],
};
const STRESS = (u) => `(2*sym(grad(${u})) + div(${u})*I)`;
const ELASTIC = {
  equation: `inner(${STRESS("u")}, grad(v))*dx = -dot(div(${STRESS("truth")}), v)*dx`,
  fields: { u: { test: "v", degree: 2, components: 2 } },
};
const ROOT = "(x^2 + y^2)^0.35";

/** By name: the solution, the mesh, the rest of the problem, the tolerance and the most unknowns. */
const CASES = {
  "a boundary layer": ["exp(-x/0.005)*cos(y)", square(2), {}, 1e-4, 2500],
  "an interior layer on triangles": [FRONT, square(3, "triangle"), {}, 1e-2, 6000],
  "elasticity with a singular corner": [[ROOT, `x*y - ${ROOT}`], square(2), ELASTIC, 1e-3, 4000],
  "discontinuous elements": [ROOT, square(2), PENALTY, 1e-3, 3000],
  "a singular end of a line": ["x^0.8", { domain: "interval", divisions: 2 }, {}, 1e-4, 400],
};
for (const [name, [truth, mesh, more, tolerance, most]] of Object.entries(CASES)) {
  Deno.test(`hp resolves ${name}, with a true estimate`, async () => {
    const last = await lastStep(manufactured(truth, mesh, 2, { ...hp(tolerance), ...more }));
    assertReaches(last, trueError(last), tolerance, most);
  });
}

Deno.test("hp on hexahedra: examples/fichera.toml", async () => {
  const last = await lastStep(await example("fichera"));
  assertReaches(last, trueError(last), 2e-2, 12000);
  assert(Math.max(...cellDegrees(last.solution.space, "u")) > 2 && last.cells > 7);
  assert(evaluate(last.state, "jump(u)^2*dS") < 1e-24);
});

for (const cell of ["tetrahedron", "prism", "hexahedron"]) {
  Deno.test(`${cell}: hp converges in three dimensions, by either estimator`, async () => {
    const mesh = { domain: "box", cell, divisions: 1 };
    for (const [estimator, tolerance] of [["default", 1e-2], ["reference", 0.1]]) {
      const last = await lastStep(
        manufactured("exp(-4*z)*cos(x + y)", mesh, 2, hp(tolerance, { estimator })),
      );
      assertReaches(last, trueError(last), tolerance, 600);
    }
  });
}

Deno.test("a checkerboard's singularity r^0.1 gets many levels in each step, and a true estimate", async () => {
  const steps = await stepsOf({
    equation: `k*${LAPLACE}`,
    mesh: { ...square(2), from: [-1, -1], regions: { stiff: "x*y > 0" } },
    define: { k: { stiff: 161.45, default: 1 } },
    fields: { u: { test: "v", degree: 2 } },
    dirichlet: [{ field: "u", on: "boundary", value: "x + y" }],
    quantities: { energy: "k*dot(grad(u), grad(u))*dx" },
    ...hp(0, { maxSteps: 8 }),
  });
  assert(Math.max(...steps.at(-1).solution.space.mesh.forest.level) > 35);
  const energies = steps.map(({ quantities }) => quantities.energy);
  for (const k of [4, 5]) {
    assertReaches(steps[k], Math.sqrt(energies[k] / energies[7] - 1), 1, 5000);
  }
});

Deno.test("the strategy p keeps the mesh, and ends at the highest degree", async () => {
  const problem = (truth, adapt) =>
    manufactured(truth, square(2), 1, { adapt: { strategy: "p", ...adapt } });
  for (const estimator of ["default", "kelly", "reference"]) {
    const last = await lastStep(problem("sin(3*x)*exp(y)", { tolerance: 1e-6, estimator }));
    assert(last.cells === 4 && trueError(last) < 3e-6, estimator);
  }
  const events = await eventsOf(problem(ROOT, { tolerance: 1e-9 }));
  assertEquals(events.at(-1).reason, "maxDegree");
});

Deno.test("with coarsening, hp follows a moving peak and leaves nothing behind", async () => {
  const peak = "exp(-400*(x - 0.2 - 0.6*t)^2)";
  const steps = await stepsOf(manufactured(peak, { domain: "interval", divisions: 4 }, 2, {
    equation: `dt(u)*v*dx + ${LAPLACE} = (dt(truth) - div(grad(truth)))*v*dx`,
    fields: { u: { test: "v", degree: 2, initial: "truth" } },
    time: { end: 1, step: 0.02 },
    ...hp(1e-3, { coarsen: true }),
  }));
  const degrees = cellDegrees(steps.at(-1).solution.space, "u");
  assert(steps.at(-1).dofs < 1.5 * steps[5].dofs && steps.at(-1).errors.u.l2 < 1e-2);
  assert(degrees[0] === 2 && Math.max(...degrees) > 3);
});

/** A at (2.5 mm, 0.5 mm), to nine digits. */
const PROBE = { re: 5.73478786e-7, im: -4.8714726e-10 };
const probeError = ({ quantities: { probe } }) =>
  Math.hypot(probe.re - PROBE.re, probe.im - PROBE.im) / PROBE.re;

Deno.test("examples/eddy-current.toml gives the potential, and a loss that balances the power", async () => {
  const last = await lastStep(await example("eddy-current"));
  assert(last.estimate <= 1e-4 && probeError(last) < 1e-5);
  assertAlmostEquals(
    evaluate(last.state, "-omega*J*im(A)/2*dx(wire)") / last.quantities.loss,
    1,
    1e-9,
  );
});

// Hermes needs 18,694 and 46,038 unknowns for 1.02 % and 0.018 % with h, and 4,787 for 0.00918 %
// with hp. These runs stop early, so they are held near the curves through those points.
const HERMES = {
  "h 1": [5e-2, (error) => 18694 * (1.02e-2 / error) ** 2],
  "h 2": [4e-3, (error) => 1.15 * 46038 * 1.8e-4 / error],
  "hp 1": [1e-3, (error) => 1.15 * 4787 * (Math.log(error) / Math.log(9.18e-5)) ** 3],
};
for (const [name, [tolerance, most]] of Object.entries(HERMES)) {
  const [strategy, degree] = name.split(" ");
  Deno.test(`eddy currents against a reference solution, ${strategy} from degree ${degree}`, async () => {
    const last = await lastStep(
      await example(
        "eddy-current",
        `fields.A.degree=${degree}`,
        `adapt={strategy="${strategy}", estimator="reference", tolerance=${tolerance}}`,
      ),
    );
    assert(last.estimate <= tolerance && probeError(last) < 2 * tolerance);
    assert(last.dofs < most(last.estimate), `${last.estimate} with ${last.dofs} unknowns`);
  });
}

Deno.test("analyticity tells smooth from rough, by component and direction", async () => {
  const problem = (degree) => ({
    equation: "dot(u, v)*dx = 0",
    mesh: square(1),
    fields: { u: { test: "v", degree, components: 2 } },
  });
  const { state } = await lastStep(problem(10));
  const solution = interpolateFields(state, { u: ["y/(x + 1)", "x + abs(y - 0.4)"] });
  const [[[pole, linear], [also, kink]]] = analyticity({ ...state, solution }, "u");
  // The Bernstein ellipse through a pole one cell width away has the radius 3 + √8.
  assertAlmostEquals(pole, 1 / (3 + Math.sqrt(8)), 0.04);
  assert(0 < linear && linear < 1e-6 && 0 < also && also < 1e-6 && 0.6 < kink && kink <= 1);
  assertEquals(analyticity((await lastStep(problem(2))).state, "u"), [[[-1, -1], [-1, -1]]]);
});
