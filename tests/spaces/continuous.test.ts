import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import fc from "fast-check";
import { dofsOnCell, evaluate, InputError, pointValues } from "../../pipelines/mod.ts";
import { SHAPES } from "../../src/elements/mod.ts";
import { BISECT, createMesh, refineMesh } from "../../src/mesh/mod.ts";
import { randomNumbers, sampleMesh } from "../mesh/samples.ts";
import { DOMAINS, LAPLACE, lastOrder, lastStep, manufactured, stepsOf } from "../support/solve.ts";

const polynomial = (degree) => `(0.3 + x - 0.7*y + 0.4*z)^${degree} + x`;
const SMOOTH = "sin(2*x + 0.3)*exp(y - z/2)";

for (const [cell, domain] of Object.entries(DOMAINS)) {
  Deno.test(`${cell}: polynomials of the element's degree are found exactly`, async () => {
    for (const degree of domain === "box" ? [1, 3, 5] : [1, 2, 5, 12]) {
      const mesh = { domain, cell, divisions: degree > 3 && domain === "box" ? 1 : 2 };
      const { errors } = await lastStep(manufactured(polynomial(degree), mesh, degree));
      assert(errors.u.h1 < 1e-9, `degree ${degree}: ${errors.u.h1}`);
    }
  });

  Deno.test(`${cell}: errors fall with the orders p and p + 1`, async () => {
    const adapt = { strategy: "uniform", maxSteps: 3 }, divisions = domain === "box" ? 1 : 2;
    const steps = await stepsOf(manufactured(SMOOTH, { domain, cell, divisions }, 2, { adapt }));
    assertAlmostEquals(lastOrder(steps, ({ errors }) => errors.u.h1Semi), 2, 0.3);
    assertAlmostEquals(lastOrder(steps, ({ errors }) => errors.u.l2), 3, 0.35);
  });
}

for (const shape of SHAPES.slice(2)) {
  Deno.test(`${shape.name}: with random numbering and hanging nodes, the patch test holds and nothing jumps`, () =>
    fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 1e6 }),
        fc.integer({ min: 1, max: 4 }),
        async (seed, degree) => {
          const random = randomNumbers(seed);
          // The children of a twisted pyramid are curved, so they hold no linear functions.
          let mesh = sampleMesh(shape.id, shape.name === "pyramid" ? 1 : 2, { seed });
          for (let round = 0; round < 2; round++) {
            const code = () => seed % 2 ? BISECT : 1 + Math.floor(7 * random());
            const chosen = () => random() * mesh.cellCount < 2 ? code() : 0;
            mesh = refineMesh(mesh, Array.from({ length: mesh.cellCount }, chosen)).mesh;
          }
          const ignored = { domain: "interval" };
          const patch = await lastStep(manufactured(polynomial(1), ignored, degree), { mesh });
          assert(patch.errors.u.h1 < 1e-8, `${patch.errors.u.h1}`);
          const { state } = await lastStep(manufactured(SMOOTH, ignored, degree), { mesh });
          assert(evaluate(state, "jump(u)^2*dS") < 1e-24);
        },
      ),
      { seed: 4, numRuns: shape.dimension === 2 ? 6 : 2 },
    ));
}

Deno.test("values, gradients and Hessians at points, also on cells that are not affine", async () => {
  const mesh = sampleMesh(3, 3, { seed: 2 });
  const { state } = await lastStep(manufactured("x^2 + 3*x*y", { domain: "interval" }, 2), {
    mesh,
  });
  assertAlmostEquals(evaluate(state, "at(u, 0.3, 0.6)"), 0.63, 1e-3);
  const [[xx, xy], [, yy]] = pointValues(state, "hess(u)")([0.3, 0.6]);
  assertAlmostEquals(pointValues(state, "grad(u)")([1, 1])[0], 5, 1e-6);
  [xx - 2, xy - 3, yy].forEach((error) => assertAlmostEquals(error, 0, 1e-6));
  assertEquals(pointValues(state, "u", { outside: 0 })([2, 2]), 0);
  assertThrows(() => pointValues(state, "u")([2, 2]), InputError, "outside");
});

Deno.test("fields lie in consecutive blocks, on their regions only", async () => {
  const { solution: { space }, dofs, quantities } = await lastStep({
    equation: ["dot(u, v)*dx = v[1]*dx", "p*q*dx(low) = x*q*dx(low)", "c*d*dx = 3*d*dx"],
    mesh: { domain: "rectangle", divisions: 2, regions: { low: "x < 0.5" } },
    fields: {
      u: { test: "v", degree: 2, components: 2 },
      p: { test: "q", regions: "low" },
      c: { test: "d", space: "scalar" },
    },
    quantities: { all: ["u[1]*dx", "at(p, 0.5, 0.5)", "c*dx"] },
  });
  assertEquals([dofs, ...space.fields.map(({ offset }) => offset)], [57, 0, 50, 56]);
  [1, 0.5, 3].forEach((value, k) => assertAlmostEquals(quantities.all[k], value, 1e-12));
  assertEquals(dofsOnCell(space, "u", 0, 1), dofsOnCell(space, "u", 0).map((dof) => dof + 1));
  assertEquals(dofsOnCell(space, "p", 1), []);
  assertThrows(() => dofsOnCell(space, "u", 4), InputError, "no cell 4");
});

Deno.test("where two Dirichlet conditions meet, the first wins", async () => {
  const problem = (dirichlet) => ({
    equation: LAPLACE,
    mesh: { domain: "rectangle", divisions: 2 },
    fields: { u: { test: "v" } },
    dirichlet: dirichlet.map(([on, value]) => ({ field: "u", on, value })),
    quantities: { corner: "at(u, 0, 0)" },
  });
  assertEquals((await lastStep(problem([["left", 1], ["bottom", 2]]))).quantities.corner, 1);
  assertEquals((await lastStep(problem([["bottom", 2], ["left", 1]]))).quantities.corner, 2);
  await assertRejects(() => lastStep(problem([["west", 1]])), InputError, '"west"');
  await assertRejects(() => lastStep(problem([["left", "1/y"]])), InputError, "not finite");
});

Deno.test("Dirichlet data per component: a bar in tension, and Taylor–Hood flow", async () => {
  const bar = await lastStep({
    equation: "inner(2*sym(grad(u)) + div(u)*I, grad(v))*dx = 8*v[0]*ds(right)",
    mesh: { domain: "rectangle", divisions: 3 },
    fields: { u: { test: "v", components: 2 } },
    dirichlet: ["left", "bottom"].map((on, component) => ({ field: "u", on, component, value: 0 })),
    exact: { u: ["3*x", "-y"] },
  });
  assert(bar.errors.u.h1 < 1e-12);
  const flow = await lastStep({
    equation: ["inner(grad(u), grad(v))*dx = p*div(v)*dx", "q*div(u)*dx = 0"],
    mesh: { domain: "rectangle", cell: "triangle", divisions: 3 },
    fields: { u: { test: "v", degree: 2, components: 2 }, p: { test: "q" } },
    dirichlet: [{ field: "u", on: ["left", "top", "bottom"], value: ["y*(1 - y)", 0] }],
    exact: { u: ["y*(1 - y)", 0], p: "2 - 2*x" },
  });
  assert(flow.errors.u.h1 < 1e-11 && flow.errors.p.l2 < 1e-11);
});

Deno.test("complex forms, data and projection, by the direct and the iterative solvers", async () => {
  const wave = manufactured("exp(1j*(2*x - y))", { domain: "rectangle", divisions: 4 }, 5, {
    equation: `${LAPLACE} + 1j*u*v*dx = (5 + 1j)*truth*v*dx`,
  });
  for (const method of ["direct", "gmres", "bicgstab"]) {
    const solver = method === "direct" ? { method } : { method, preconditioner: "ilu" };
    assert((await lastStep({ ...wave, solver })).errors.u.l2 < 1e-7, method);
  }
  const projection = { ...wave, equation: "u*v*dx = truth*v*dx", dirichlet: [] };
  const { state } = await lastStep(projection);
  const { re, im } = evaluate(state, "(u - truth)*x^2*dx");
  assert(Math.hypot(re, im) < 1e-13);
});

Deno.test("a surface in space: the Laplace–Beltrami equation on a tilted square", async () => {
  const flat = sampleMesh(2, 3, { seed: 1 });
  const coordinates = flat.coordinates.map((c, k) =>
    k % 3 === 2 ? 0.75 * flat.coordinates[k - 2] : c
  );
  const mesh = createMesh({ coordinates, shapes: flat.shapes, vertices: flat.vertices });
  const problem = manufactured("(1.25*x)^2 + y^2", { domain: "interval" }, 2, {
    equation: `${LAPLACE} = -4*v*dx`,
    quantities: { area: "1*dx" },
  });
  const { errors, quantities } = await lastStep(problem, { mesh });
  assertAlmostEquals(quantities.area, 1.25, 1e-13);
  assert(errors.u.l2 < 1e-12);
});

Deno.test("mixed dimensions: a conducting wire along a plate adds its conductance", async () => {
  const mesh = createMesh({
    coordinates: Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0),
    shapes: Uint8Array.of(3, 1),
    vertices: Int32Array.of(0, 1, 2, 3, 0, 1),
    regions: new Map([["wire", [1]]]),
    boundaries: new Map([["ends", [0, 2, -1, -1, 1, 3, -1, -1]]]),
  });
  const steps = await stepsOf({
    equation: `${LAPLACE} + 5*${LAPLACE}(wire) = 2*v*dx + 10*v*dx(wire)`,
    mesh: { domain: "interval" },
    fields: { u: { test: "v", degree: 2 } },
    dirichlet: [{ field: "u", on: "ends", value: 0 }],
    adapt: { strategy: "uniform", maxSteps: 2 },
    exact: { u: "x*(1 - x)" },
    quantities: { wire: "u*dx(wire)" },
  }, { mesh });
  assert(steps[1].errors.u.h1 < 1e-12);
  assertAlmostEquals(steps[1].quantities.wire, 1 / 6, 1e-12);
});
