import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { join } from "@std/path";
import { fileURLToPath } from "node:url";
import { InputError, readProblem } from "../../pipelines/mod.ts";
import { eventsOf, LAPLACE, lastStep, stepsOf } from "../support/solve.ts";
import {
  assertSameEvents,
  breakAfter,
  filesIn,
  HEAT,
  logOf,
  POISSON,
  testInFolder,
  textOf,
} from "./support.ts";

const example = (name, ...settings) =>
  readProblem(new URL(`../../examples/${name}.toml`, import.meta.url), settings);
const three = "adapt.maxSteps=3";
const quadrilaterals = { ...POISSON.mesh, cell: "quadrilateral" };
const WAVE = { ...HEAT, equation: HEAT.equation.replace("dt(u)", "dt(dt(u))") };
const MODES = {
  ...POISSON,
  equation: `${LAPLACE} = lambda*u*v*dx`,
  eigen: { count: 2 },
  quantities: undefined,
};

const PROBLEMS = {
  "bisected triangles": POISSON,
  "complex hp": await example("eddy-current", "adapt.maxSteps=5"),
  "hp with a reference": {
    ...POISSON,
    mesh: quadrilaterals,
    adapt: { strategy: "hp", estimator: "reference", maxSteps: 3 },
  },
  "a goal": { ...POISSON, adapt: { goal: "integral", maxSteps: 3 } },
  "curved cells and Newton's method": {
    ...POISSON,
    equation: `(1 + u^2)*${POISSON.equation}`,
    mesh: { domain: "disk", size: 0.7 },
  },
  tetrahedra: {
    ...POISSON,
    mesh: { domain: "box", cell: "tetrahedron", divisions: 2 },
    adapt: { maxSteps: 3 },
  },
  polygons: await example("virtual-elements", three, "mesh.divisions=4"),
  "infinite cells": await example(
    "scattering",
    three,
    "fields.u.degree=2",
    "mesh.size=1",
    "adapt.strategy=uniform",
  ),
  "a subdivision surface": await example(
    "subdivision-surface",
    three,
    "mesh.refine=0",
    "output.every=9",
  ),
  "mixed elements": await example("darcy", three),
  "a periodic seam": {
    equation: "(u + dot([1, 0], grad(u)))*v*dx + 9*jump(u)*jump(v)*dS = exp(x + 0.3*y)*v*dx",
    mesh: { domain: "rectangle", divisions: 2 },
    fields: { u: { test: "v", space: "dg" } },
    periodic: [{ field: "u", from: "left", to: "right" }],
    adapt: { strategy: "uniform", maxSteps: 3 },
    quantities: { corner: "at(u, 0.01, 0.3)" },
  },
  modes: MODES,
  "complex modes": {
    ...MODES,
    equation: `9*dot([y, -x], grad(u))*v*dx + ${MODES.equation}`,
    adapt: { maxSteps: 3 },
  },
  "a sweep": {
    ...POISSON,
    equation: `k*u*v*dx + ${POISSON.equation}`,
    define: { k: 1 },
    sweep: { parameter: "k", values: [1, 10, 100, 1000] },
    adapt: { tolerance: 0.15 },
  },
  "controlled steps": { ...HEAT, time: { end: 0.1, tolerance: 1e-2, firstStep: 0.01 } },
  "a mesh that coarsens": {
    ...HEAT,
    mesh: quadrilaterals,
    adapt: { tolerance: 0.1, coarsen: true },
  },
  waves: WAVE,
  "explicit waves": { ...WAVE, fields: { u: { test: "v" } }, time: { end: 1, scheme: "explicit" } },
};

for (const [name, problem] of Object.entries(PROBLEMS)) {
  testInFolder(`a resumed run equals an unbroken one: ${name}`, async (folder) => {
    const [whole, out] = [join(folder, "whole"), join(folder, "broken")];
    const expected = await stepsOf(problem, { out: whole });
    assert(expected.length >= 3);
    await breakAfter(1, problem, { out });
    assertSameEvents(await stepsOf(problem, { out, resume: true }), expected.slice(2));
    assertSameEvents(logOf(out), logOf(whole));
    assertEquals(filesIn(out), filesIn(whole));
    assertEquals(...[out, whole].map((run) => textOf(run, "solution.pvd").match(/file=.*/g)));
  });
}

testInFolder("a finished run can be taken further, or resumed to no effect", async (out) => {
  const expected = await stepsOf(POISSON),
    short = { ...POISSON, adapt: { maxSteps: 2, tolerance: 1e-9 } };
  await eventsOf(short, { out, resume: true });
  const before = logOf(out);
  assertStringIncludes(before.find((e) => e.event === "warning").message, "no checkpoint");
  assertEquals(await stepsOf(short, { out, resume: true }), []);
  assertSameEvents(logOf(out), before);
  assertStringIncludes(textOf(out, "report.html"), "Error estimate per cell");
  assertSameEvents(await stepsOf(POISSON, { out, resume: true }), expected.slice(2));
  assertEquals(logOf(out).filter(({ event }) => event === "done").length, 1);
});

testInFolder("a later end goes on from a last step that was cut short", async (out) => {
  const growing = (end) => ({
    ...HEAT,
    equation: "dt(u)*v*dx = v*dx",
    dirichlet: [],
    time: { end, step: 0.3 },
  });
  await eventsOf(growing(1), { out });
  const steps = await stepsOf(growing(1.9), { out, resume: true });
  assertSameEvents(steps.map(({ time }) => time), [1.3, 1.6, 1.9]);
  assertAlmostEquals(steps[2].quantities.integral, 3 * 1.9, 1e-9);
  await assertRejects(() => eventsOf(growing(1), { out, resume: true }), InputError, "time.end");
});

testInFolder(
  "another problem, or a damaged checkpoint, is refused and changes nothing",
  async (out) => {
    await eventsOf(POISSON, { out });
    const before = logOf(out), path = join(out, "checkpoint.sfc");
    const refused = (problem, words) =>
      assertRejects(() => eventsOf(problem, { out, resume: true }), InputError, words);
    await refused({ ...POISSON, equation: `2*${POISSON.equation}` }, "equation: it is different");
    await refused({ ...POISSON, mesh: quadrilaterals }, "mesh.cell: it is different");
    await refused({ ...POISSON, fields: { u: { test: "v" } } }, "fields.u.degree");
    const bytes = Deno.readFileSync(path);
    Deno.writeFileSync(path, bytes.with(-100, bytes.at(-100) ^ 1));
    await refused(POISSON, "damaged");
    Deno.writeFileSync(path, bytes.with("streamfem checkpoint ".length, "2".charCodeAt(0)));
    await refused(POISSON, "version 2");
    assertEquals(logOf(out), before);
  },
);

testInFolder("a mesh file may move, but not change", async (out) => {
  const problem = {
    equation: "u*v*dx = x*v*dx",
    mesh: { file: fileURLToPath(new URL("../../examples/icosahedron.msh", import.meta.url)) },
    fields: { u: { test: "v" } },
  };
  const file = join(out, "moved.msh");
  const moved = { ...problem, mesh: { ...problem.mesh, file } };
  await eventsOf(problem, { out });
  Deno.copyFileSync(problem.mesh.file, file);
  assertEquals(await stepsOf(moved, { out, resume: true }), []);
  Deno.writeTextFileSync(
    file,
    textOf(out, "moved.msh").replace(/(?<=\.\d{3})\d/, (d) => `${9 - d}`),
  );
  await assertRejects(
    () => eventsOf(moved, { out, resume: true }),
    InputError,
    "mesh.file: it is different",
  );
});

testInFolder("a checkpoint of format version 1 can be resumed", async (out) => {
  Deno.copyFileSync(
    new URL("../results/version-1/checkpoint.sfc", import.meta.url),
    join(out, "checkpoint.sfc"),
  );
  const steps = await stepsOf(HEAT, { out, resume: true });
  assertEquals(steps.map(({ step }) => step), [2, 3, 4]);
  assertSameEvents(steps[2], await lastStep(HEAT));
});
