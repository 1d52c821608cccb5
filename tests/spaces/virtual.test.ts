import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import fc from "fast-check";
import { readProblem, virtualElementAt } from "../../pipelines/mod.ts";
import { buildMesh } from "../../pipelines/problem/mesh.ts";
import { packDegree } from "../../src/elements/mod.ts";
import { refineMesh, withPolytopes } from "../../src/mesh/mod.ts";
import { createSpace, transfer } from "../../src/spaces/mod.ts";
import { errorNorms } from "../../src/adapt/mod.ts";
import { LAPLACE, lastStep, manufactured, stepsOf } from "../support/solve.ts";

const POLYGONS = { domain: "rectangle", cell: "polygon", divisions: 4 };
const SMOOTH = "sin(2*x + 0.3)*exp(y)";

function virtual(truth, mesh, degree, more = {}, field = {}) {
  const fields = { u: { test: "v", space: "vem", degree, ...field } };
  return manufactured(truth, mesh, degree, { fields, ...more });
}

/** Values on one side, and fluxes on the others. */
function patchTest(degree, field = {}) {
  return virtual(`(1 + x - 0.7*y)^${degree} + y^${degree}`, POLYGONS, degree, {
    equation: `dot(k*grad(u), grad(v))*dx = -div(k*grad(truth))*v*dx + dot(k*grad(truth), n)*v*ds`
      .replaceAll("k*", "[[2, 0.5], [0.5, 1]]*"),
    dirichlet: [{ field: "u", on: "left", value: "truth" }],
  }, field);
}

function order(steps, norm) {
  const [a, b] = steps.slice(-2);
  return 2 * Math.log(a.errors.u[norm] / b.errors.u[norm]) / Math.log(b.cells / a.cells);
}

Deno.test("the patch test holds on random polygons with hanging vertices", async () => {
  const bases = fc.constantFrom(undefined, "legendre", "monomial");
  const tables = fc.oneof(
    fc.nat(99).map((seed) => ({ domain: "l-shape", cell: "polygon", divisions: 5, seed })),
    fc.integer({ min: 1, max: 9 }).map((agglomerate) => ({
      domain: "l-shape",
      cell: "triangle",
      agglomerate,
    })),
    fc.constantFrom("triangle", "quadrilateral").map((cell) => ({ domain: "l-shape", cell })),
  );
  await fc.assert(
    fc.asyncProperty(
      tables,
      fc.integer({ min: 1, max: 5 }),
      bases,
      async (table, degree, basis) => {
        let mesh = await buildMesh({ mesh: table });
        for (const cell of [0, 1]) {
          mesh = refineMesh(mesh, mesh.shapes.map((_, c) => c === cell ? 7 : 0)).mesh;
        }
        const { errors } = await lastStep(patchTest(degree, { basis }), { mesh });
        assert(errors.u.h1 < 1e-7, `${errors.u.h1}`);
      },
    ),
    { seed: 1, numRuns: 12 },
  );
});

Deno.test("the patch test holds on a ring around another polygon, and at degree 12", async () => {
  const grid = await buildMesh({ mesh: { domain: "rectangle", divisions: 3 } });
  const mesh = withPolytopes(grid, [0, 0, 0, 0, 1, 0, 0, 0, 0]);
  assert((await lastStep(patchTest(3), { mesh })).errors.u.h1 < 1e-10);
  const { errors } = await lastStep({ ...patchTest(12), mesh: { ...POLYGONS, divisions: 2 } });
  assert(errors.u.h1 < 1e-6, `${errors.u.h1}`);
});

Deno.test("degree 1 on triangles is the finite element method", async () => {
  const mesh = { ...POLYGONS, cell: "triangle" };
  const steps = await Promise.all(
    [virtual, manufactured].map((make) => lastStep(make("x^3*y", mesh, 1))),
  );
  assertAlmostEquals(steps[0].errors.u.h1, steps[1].errors.u.h1, 1e-12);
});

Deno.test("orders are optimal with a variable coefficient, also along circles", async () => {
  const equation = "(2 + x*y)*dot(grad(u), grad(v))*dx = -div((2 + x*y)*grad(truth))*v*dx";
  const ring = {
    domain: "disk",
    cell: "polygon",
    size: 1,
    holes: [{ center: [0, 0], radius: 0.4 }],
  };
  for (const [mesh, degree, maxSteps] of [[POLYGONS, 1, 3], [POLYGONS, 3, 3], [ring, 2, 2]]) {
    const steps = await stepsOf(
      virtual(SMOOTH, mesh, degree, { equation, adapt: { strategy: "uniform", maxSteps } }),
    );
    assert(order(steps, "h1Semi") > degree - 0.3, `${order(steps, "h1Semi")} at degree ${degree}`);
    assert(order(steps, "l2") > degree + 0.5, `${order(steps, "l2")} at degree ${degree}`);
  }
});

Deno.test("the stabilisation follows the scale, sign and phase of the form", async () => {
  const errorWith = async (factor) => {
    const equation = `${factor}*(dot(grad(u), grad(v)) + div(grad(truth))*v)*dx`;
    return (await lastStep(virtual(SMOOTH, POLYGONS, 2, { equation }))).errors.u.h1;
  };
  const plain = await errorWith("1");
  for (const factor of ["1e-9", "-1e9", "(2 + 3j)"]) {
    assertAlmostEquals(await errorWith(factor), plain);
  }
});

Deno.test("nearly incompressible elasticity does not lock", async () => {
  const errorWith = async (bulk) => {
    const equation =
      `(2*inner(sym(grad(u)), grad(v)) + ${bulk}*div(u)*div(v) + dot(div(grad(truth)), v))*dx`;
    const truth = ["sin(2*x)*cos(2*y)", "-cos(2*x)*sin(2*y)"];
    return (await lastStep(virtual(truth, POLYGONS, 2, { equation }, { components: 2 }))).errors.u
      .h1;
  };
  const soft = await errorWith(1);
  assert(soft < 0.1 && await errorWith(1e6) < 1.5 * soft);
});

Deno.test("Newton's method is as accurate as knowing the coefficient beforehand", async () => {
  const errorWith = async (name) => {
    const equation = `(1 + ${name}^2)*${LAPLACE} = -div((1 + truth^2)*grad(truth))*v*dx`;
    return (await lastStep(virtual(SMOOTH, POLYGONS, 3, { equation }))).errors.u.h1;
  };
  assertAlmostEquals(await errorWith("u") / await errorWith("truth"), 1, 0.05);
});

Deno.test("time steps keep a solution that is quadratic in space and linear in time", async () => {
  const equation = `dt(u)*v*dx + ${LAPLACE} = (dt(truth) - div(grad(truth)))*v*dx`;
  for (const scheme of ["bdf2", "crank-nicolson"]) {
    const more = { equation, time: { end: 0.3, step: 0.1, scheme } };
    const { errors } = await lastStep(
      virtual("(1 + t)*(x*x + x*y)", POLYGONS, 2, more, { initial: "truth" }),
    );
    assert(errors.u.h1 < 1e-9, `${scheme}: ${errors.u.h1}`);
  }
});

Deno.test("explicit steps have a stable mass, and carry a standing wave", async () => {
  const { errors } = await lastStep(virtual("sin(pi*x)*sin(pi*y)*cos(sqrt(2)*pi*t)", POLYGONS, 2, {
    equation: `dt(dt(u))*v*dx + ${LAPLACE} = 0`,
    time: { end: 0.5, scheme: "explicit" },
  }, { initial: "truth" }));
  assert(errors.u.l2 < 1e-2, `${errors.u.l2}`);
});

Deno.test("a square's eigenvalues come with no spurious one, and with a fair estimate", async () => {
  const { eigenvalues, estimate } = await lastStep({
    equation: `${LAPLACE} = lambda*u*v*dx`,
    mesh: { ...POLYGONS, divisions: 5 },
    fields: { u: { test: "v", space: "vem", degree: 3 } },
    eigen: { count: 6 },
    adapt: { maxSteps: 1 },
  });
  [0, 1, 1, 2, 4, 4].forEach((k, i) => assertAlmostEquals(eigenvalues[i] / Math.PI ** 2, k, 2e-3));
  assert(estimate > 2e-3 && estimate < 0.1, `${estimate}`);
});

Deno.test("periodic virtual elements adapt across the seam", async () => {
  const steps = await stepsOf(virtual("exp(cos(2*pi*(x - 0.1)))*y", { domain: "rectangle" }, 2, {
    periodic: [{ field: "u", from: "left", to: "right" }],
    dirichlet: [{ field: "u", on: ["bottom", "top"], value: "truth" }],
    adapt: { maxSteps: 4 },
    quantities: { gap: "at(u, 0, 0.83) - at(u, 1, 0.83)" },
  }));
  for (const { quantities } of steps) assertAlmostEquals(quantities.gap, 0, 1e-12);
  assert(steps[3].errors.u.h1 < 0.25 * steps[0].errors.u.h1);
});

Deno.test("polynomials pass unchanged to split polygons, mixed degrees and other meshes", async () => {
  const { solution, state } = await lastStep(patchTest(2)),
    { mesh, fields: [{ spec }] } = solution.space;
  const change = refineMesh(mesh, mesh.shapes.map((_, cell) => Number(cell % 9 === 0)));
  const other = await buildMesh({ mesh: { ...POLYGONS, divisions: 3 } });
  for (const step of [change, { mesh }, { mesh: other }]) {
    const degrees = [step.mesh.polytopes.of.map((k) => packDegree(2 + k % 3))];
    const moved = transfer(solution, createSpace(step.mesh, [spec], { degrees }), step);
    assert(errorNorms({ mesh: step.mesh, solutions: [moved] }, state.model.exact[0]).h1 < 1e-10);
  }
});

Deno.test("the three projections agree on polynomials, and projecting twice changes nothing", async () => {
  const { space, values } = (await lastStep(virtual("x^3 - x*y", POLYGONS, 3))).solution;
  const element = virtualElementAt(space, "u", [0.4, 0.3]),
    own = element.dofs.map((dof) => values[dof]);
  const dot = (row, column = own) => row.reduce((sum, entry, j) => sum + entry * column[j], 0);
  assertAlmostEquals(dot(element.value), 0.4 ** 3 - 0.12, 1e-11);
  for (const rows of [element.gradient, element.gradientOfValue]) {
    rows.forEach((row, a) => assertAlmostEquals(dot(row), [0.18, -0.4][a], 1e-10));
  }
  const matrix = element.dofsOfProjections, first = matrix.map((row) => row[0]);
  matrix.forEach((row, i) => assertAlmostEquals(dot(row, first), first[i], 1e-11));
  assertEquals(Math.round(matrix.reduce((trace, row, i) => trace + row[i], 0)), 10);
});

Deno.test("the example adapts to the corner, and its estimate is near the true error", async () => {
  const problem = await readProblem(
    new URL("../../examples/virtual-elements.toml", import.meta.url),
  );
  assertAlmostEquals((await lastStep(problem)).quantities.integral, 0.2140758, 2e-4);
  const truth = "(x^2 + y^2)^(1/3)*sin(2*(atan2(-x - y, y - x) + 3*pi/4)/3)";
  for (
    const { estimate, errors } of await stepsOf(
      virtual(truth, problem.mesh, 1, { adapt: { maxSteps: 4 } }),
    )
  ) {
    assertAlmostEquals(estimate * Math.sqrt(1.836227) / errors.u.h1Semi, 1, 0.3);
  }
});
