import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { firstValueFrom, of } from "rxjs";
import {
  compileProblem,
  dofs,
  evaluate,
  firstState,
  InputError,
  readProblem,
} from "../../pipelines/mod.ts";
import { LoopPatch } from "../../src/elements/loop-patch.ts";
import { TRIANGLE } from "../../src/elements/mod.ts";
import { limitMesh } from "../../src/mesh/limit-mesh.ts";
import { createMesh, refineUniformly } from "../../src/mesh/mod.ts";
import { assertWatertight, randomNumbers, sampleMesh, shuffled } from "../mesh/samples.ts";
import { LAPLACE, lastOrder, lastStep, stepsOf } from "../support/solve.ts";

const EXAMPLE = new URL("../../examples/subdivision-surface.toml", import.meta.url);

/** Triangles are turned and mirrored at random. */
function net(points, triangles) {
  const random = randomNumbers(points.length);
  return createMesh({
    coordinates: Float64Array.from(points.flat()),
    shapes: new Uint8Array(triangles.length).fill(TRIANGLE),
    vertices: Int32Array.from(triangles.flatMap((t) => shuffled(3, random).map((k) => t[k]))),
  });
}

const around = (n, k) => [Math.cos(2 * Math.PI * k / n), Math.sin(2 * Math.PI * k / n)];

/** Two vertices of valence n, and n of valence 4. */
function bipyramid(n) {
  const rim = Array.from({ length: n }, (_, k) => [...around(n, k), 0.1 * (k % 2)]);
  const faces = rim.flatMap((_, k) => [n, n + 1].map((pole) => [k, (k + 1) % n, pole]));
  return net([...rim, [0, 0, 1], [0.1, 0, -1]], faces);
}

const tetrahedron = () =>
  net([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [[0, 1, 2], [0, 1, 3], [0, 2, 3], [
    1,
    2,
    3,
  ]]);

function torus(m, n) {
  const at = (i, j) => i % m * n + j % n, points = [], faces = [];
  for (let k = 0; k < m * n; k++) {
    const i = Math.floor(k / n), j = k % n, [c, s] = around(n, j);
    points.push([...around(m, i).map((x) => x * (2 + c)), s]);
    faces.push([k, at(i + 1, j), at(i + 1, j + 1)], [k, at(i + 1, j + 1), at(i, j + 1)]);
  }
  return net(points, faces);
}

const screened = (truth, more = {}) => ({
  equation: "dot(grad(u - truth), grad(v))*dx + (u - truth)*v*dx",
  mesh: { domain: "interval" },
  define: { truth },
  fields: { u: { test: "v", space: "subdivision" } },
  exact: { u: "truth" },
  ...more,
});

Deno.test("the functions of any patch are positive, add up to one, and have true derivatives", () => {
  const valence = fc.integer({ min: 4, max: 12 }),
    part = fc.double({ min: 1e-3, max: 0.49, noNaN: true });
  const property = (a, b, c, x, y) => {
    const patch = LoopPatch.ofWeights([a, b, c]), n = patch.width, h = 1e-7;
    const [jet, right, left] = [0, h, -h].map((step) => {
      const result = new Float64Array(6 * n);
      patch.evaluate(x + step, y, 6, result);
      return result;
    });
    assertAlmostEquals(jet.subarray(0, n).reduce((sum, value) => sum + value), 1, 1e-13);
    for (let k = 0; k < n; k++) {
      assert(jet[k] > -1e-14);
      for (const [row, slope] of [[0, 1], [1, 3], [2, 4]]) {
        const quotient = (right[row * n + k] - left[row * n + k]) / (2 * h);
        assertAlmostEquals(jet[slope * n + k], quotient, 1e-4 * (1 + Math.abs(quotient)));
      }
    }
  };
  fc.assert(fc.property(valence, valence, valence, part, part, property), { seed: 2, numRuns: 25 });
});

Deno.test("at a corner the functions are Loop's limit mask", () => {
  // For valence 6 it is 1/2 and six times 1/12; for valence 3, 2/5 and three times 1/5.
  for (const [valence, own] of [[6, 1 / 2], [3, 2 / 5]]) {
    const patch = LoopPatch.ofWeights([valence, 6, 6]), values = new Float64Array(patch.width);
    patch.evaluate(0, 0, 1, values);
    assertAlmostEquals(values[0], own, 1e-13);
    assertEquals(values.filter((v) => Math.abs(v - (1 - own) / valence) < 1e-13).length, valence);
  }
});

Deno.test("on any net and level the coordinates are in the space, and slopes are continuous", async () => {
  for (const control of [tetrahedron(), bipyramid(3), bipyramid(9), torus(4, 3)]) {
    const coarse = limitMesh(control);
    assertWatertight(coarse);
    for (const mesh of [coarse, refineUniformly(coarse).mesh]) {
      const { errors, state, dofs: count } = await lastStep(screened("1 + x - 2*y + z"), { mesh });
      assertEquals(count, mesh.coordinates.length / 3);
      assert(errors.u.h1 < 1e-11, `${errors.u.h1}`);
      const corner = [...mesh.coordinates.subarray(0, 3)];
      assertAlmostEquals(evaluate(state, `at(u - truth, ${corner})`), 0, 1e-10);
    }
    const { state } = await lastStep(screened("exp(x + y*z)"), { mesh: coarse });
    assert(evaluate(state, "(jump(u)^2 + dot(jump(grad(u)), jump(grad(u))))*dS") < 1e-20);
  }
});

Deno.test("Laplace–Beltrami on a regular net converges with order 4", async () => {
  const adapt = { strategy: "uniform", maxSteps: 3 }, mesh = limitMesh(torus(8, 6));
  const steps = await stepsOf(screened("sin(x/2)*z + y^2/4", { adapt }), { mesh });
  assertAlmostEquals(lastOrder(steps, ({ errors }) => errors.u.l2), 4, 0.5);
  assertAlmostEquals(lastOrder(steps, ({ errors }) => errors.u.h1Semi), 3, 0.5);
  // Refinement is subdivision, so it leaves the surface as it is.
  const [before, after] = steps.map(({ state }) => evaluate(state, "1*dx"));
  assertAlmostEquals(before, after, 1e-5 * after);
});

Deno.test("the example, with irregular vertices, converges and is estimated", async () => {
  const problem = await readProblem(EXAMPLE);
  const steps = await stepsOf({
    ...problem,
    adapt: { strategy: "uniform", maxSteps: 2, estimator: "default" },
    quantities: { size: "sqrt(dot(grad(u), grad(u))*dx)" },
  });
  assert(lastOrder(steps, ({ errors }) => errors.u.l2) > 3.3);
  for (const { estimate, errors, quantities } of steps) {
    assertAlmostEquals(estimate * quantities.size / errors.u.h1Semi, 1, 0.1);
  }
});

Deno.test("errors on a curve or surface take only the slopes along it", async () => {
  const coordinates = Float64Array.of(0, 0, 0, 1, 2, 2, 0, 1, 1);
  for (const count of [2, 3]) {
    const cell = {
      shapes: Uint8Array.of(count - 1),
      vertices: Int32Array.of(0, 1, 2).slice(0, count),
    };
    const problem = screened("x + y - 3*z", { fields: { u: { test: "v" } } });
    const { errors } = await lastStep(problem, { mesh: createMesh({ coordinates, ...cell }) });
    assert(errors.u.h1 < 1e-13);
  }
});

Deno.test("functions are interpolated, and follow refinement exactly", async () => {
  const mesh = limitMesh(bipyramid(5)),
    fields = { u: { test: "v", space: "subdivision", initial: "x - z" } };
  const model = await compileProblem(screened("x - z", { fields }), { mesh });
  const run = (state) => firstValueFrom(of(state).pipe(dofs()));
  const { start } = await run(firstState(model));
  const { control } = mesh.forest.limit;
  start.values.forEach((value, v) =>
    assertAlmostEquals(value, control[3 * v] - control[3 * v + 2], 1e-12)
  );
  const fine = await run({ ...firstState(model), change: refineUniformly(mesh), previous: start });
  assert(evaluate({ ...fine, solution: fine.start }, "(u - truth)^2*dx") < 1e-24);
});

Deno.test("ordinary elements work on the limit surface, and both find the same spectrum", async () => {
  const problem = await readProblem(EXAMPLE);
  const [smooth, plain] = await Promise.all(
    [{ space: "subdivision" }, { degree: 3 }].map((field) =>
      lastStep({
        equation: `${LAPLACE} = lambda*u*v*dx`,
        mesh: problem.mesh,
        fields: { u: { test: "v", ...field } },
        eigen: { count: 4, target: -0.1 },
      })
    ),
  );
  // The surface is nearly a sphere, which has 0 and three times 8π / area.
  smooth.eigenvalues.forEach((value, k) => {
    assertAlmostEquals(value, plain.eigenvalues[k], 2e-3);
    assertAlmostEquals(value * 22.42 / (8 * Math.PI), Math.sign(k), 5e-3);
  });
});

Deno.test("what subdivision cannot do is refused", async () => {
  assertThrows(() => limitMesh(sampleMesh(2)), InputError, "is open at");
  assertThrows(() => limitMesh(sampleMesh(3)), InputError, "another shape");
  const mesh = limitMesh(bipyramid(5)),
    refused = (more, words, options = { mesh }) =>
      assertRejects(() => lastStep(screened("x^2", more), options), InputError, words);
  await refused({}, 'mesh.surface = "loop"', { mesh: bipyramid(5) });
  await refused({ adapt: { strategy: "h" } }, '"uniform"');
  await refused({ adapt: { strategy: "p" } }, "degree 4 only");
  await refused({ adapt: { strategy: "uniform", estimator: "kelly" } }, '"default"');
  await refused({ equation: "inner(hess(u), hess(v))*dx + (u - x)*v*dx", adapt: {} }, "second");
});
