import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import {
  constraintMatrix,
  constraintRows,
  dofAtVertex,
  enforceConstraints,
  evaluate,
  InputError,
  pointValues,
} from "../../pipelines/mod.ts";
import { multiplyVector } from "../../src/algebra/sparse.ts";
import { boxMesh } from "../../src/mesh/domains/mod.ts";
import { refineMesh } from "../../src/mesh/mod.ts";
import { withVertexRows } from "../../src/mesh/toolkit/mod.ts";
import { freeValues } from "../../src/spaces/mod.ts";
import { LAPLACE, lastStep, manufactured } from "../support/solve.ts";

/** A grid whose first cell is refined towards the origin. */
function cornered(dimension, cell, rounds) {
  let mesh = boxMesh(dimension, { cell, divisions: 2 });
  for (let round = 0; round < rounds; round++) {
    mesh = refineMesh(mesh, Array.from({ length: mesh.cellCount }, (_, c) => c === 0 ? 7 : 0)).mesh;
  }
  return mesh;
}

const SEAMS = [["left", "right"], ["bottom", "top"], ["back", "front"]];

for (
  const [dimension, cell] of [[2, "quadrilateral"], [2, "triangle"], [3, "hexahedron"], [
    3,
    "tetrahedron",
  ]]
) {
  Deno.test(`${cell}: periodic on every axis, with hanging nodes on the seams and at the corner`, async () => {
    const periodic = SEAMS.slice(0, dimension).map(([from, to]) => ({ field: "u", from, to }));
    const problem = {
      equation: `${LAPLACE} + u*v*dx = (1 + 9*x*y^2 - z)*v*dx`,
      mesh: { domain: "interval" },
      fields: { u: { test: "v", degree: 4 } },
    };
    const mesh = cornered(dimension, cell, 2);
    const { state } = await lastStep({ ...problem, periodic }, { mesh }),
      u = pointValues(state, "u");
    for (const s of [0, 0.03, 0.11, 0.4, 0.77]) {
      const point = [s, s / 2, 0.9 * s].slice(0, dimension);
      point.forEach((_, axis) =>
        assertAlmostEquals(u(point.with(axis, 0)), u(point.with(axis, 1)), 1e-11)
      );
    }
    // The constant is a test function, and the order of the pairs changes nothing.
    assertAlmostEquals(evaluate(state, "u*dx"), dimension === 2 ? 2.5 : 2, 1e-10);
    const reversed = periodic.toReversed().map(({ from, to }) => ({
      field: "u",
      from: to,
      to: from,
    }));
    const other = await lastStep({ ...problem, periodic: reversed }, { mesh });
    assertEquals(other.dofs, state.constraints.freeCount);
    assertAlmostEquals(evaluate(other.state, "u^2*dx"), evaluate(state, "u^2*dx"), 1e-10);
  });
}

Deno.test("boundaries that are no translates of each other are refused", () =>
  assertRejects(
    () =>
      lastStep(manufactured("x", { domain: "rectangle", divisions: 2 }, 1, {
        periodic: [{ field: "u", from: "left", to: "top" }],
      })),
    InputError,
    "do not match",
  ));

Deno.test("a hanging node whose parent is a Dirichlet node follows the data", async () => {
  for (const [dimension, cell] of [[2, "quadrilateral"], [3, "hexahedron"], [3, "tetrahedron"]]) {
    const problem = manufactured("1 + x^3 - 2*x*y + y*z", { domain: "interval" }, 3);
    const { errors } = await lastStep(problem, { mesh: cornered(dimension, cell, 3) });
    assert(errors.u.h1 < 1e-10, cell);
  }
});

const BAR = {
  equation: `${LAPLACE} + u*v*dx = x*v*dx`,
  mesh: { domain: "interval", divisions: 5 },
  fields: { u: { test: "v" } },
};
const at = (space, x) => dofAtVertex(space, "u", [x]);

Deno.test("chains of rows resolve to free unknowns in any order", () =>
  fc.assert(
    fc.asyncProperty(fc.shuffledSubarray([0, 1, 2], { minLength: 3 }), async (order) => {
      const rows = (space) =>
        order.map((k) => ({
          dof: at(space, k / 5),
          terms: [[at(space, (k + 1) / 5), 2]],
          value: 1,
        }));
      const { state, solution: { space, values } } = await lastStep(BAR, { rows });
      assertAlmostEquals(values[at(space, 0)], 8 * values[at(space, 0.6)] + 7, 1e-12);
      const [first, ...others] = constraintRows(state.constraints);
      assertEquals([first, others.length], [{ dof: 0, terms: [[3, 8]], value: 7 }, 2]);
    }),
    { seed: 1, numRuns: 6 },
  ));

Deno.test("loops and second rows for one DoF are refused", async () => {
  const loop =
    () => [{ dof: 0, terms: [[1, 1]] }, { dof: 1, terms: [[2, 1]] }, { dof: 2, terms: [[0, 1]] }];
  await assertRejects(() => lastStep(BAR, { rows: loop }), InputError, "0 → 1 → 2 → 0");
  const twice = (overwrite) => () => [{ dof: 0, value: 1 }, { dof: 0, value: 2, overwrite }];
  await assertRejects(() => lastStep(BAR, { rows: twice(false) }), InputError, "already");
  assertEquals((await lastStep(BAR, { rows: twice(true) })).solution.values[0], 2);
});

Deno.test("equations between point values hold on every mesh", async () => {
  const constraints = ["at(u, 0.13) = 2*at(u, 0.9) + 1", "at(grad(u)[0], 0.5) = 0"];
  const adapt = { strategy: "uniform", maxSteps: 2 }, fields = { u: { test: "v", degree: 3 } };
  const { state } = await lastStep({ ...BAR, fields, constraints, adapt });
  assertAlmostEquals(evaluate(state, "at(u, 0.13) - 2*at(u, 0.9)"), 1, 1e-12);
  assertAlmostEquals(evaluate(state, "at(grad(u)[0], 0.5)"), 0, 1e-10);
  await assertRejects(
    () => lastStep({ ...BAR, constraints: ["at(u, 0)^2 = 1"] }),
    InputError,
    "linear",
  );
  const clash = ["at(u, 0) = 1", "at(u, 0) = 2"];
  await assertRejects(() => lastStep({ ...BAR, constraints: clash }), InputError, "contradicts");
});

Deno.test("the rows that a mesh carries for its vertices bind the fields", async () => {
  const rows = new Map([[1, { vertices: [0, 2], weights: [0.25, 0.75] }]]);
  const mesh = withVertexRows(boxMesh(1, { divisions: 5 }), rows);
  const { state } = await lastStep(BAR, { mesh });
  assertAlmostEquals(evaluate(state, "at(u, 0.2) - at(u, 0)/4 - 3*at(u, 0.4)/4"), 0, 1e-14);
});

Deno.test("constraints are enforced, measured, and given as a matrix", async () => {
  const problem = manufactured("1 + x*y", { domain: "interval" }, 2);
  const { solution, state: { constraints } } = await lastStep(problem, {
    mesh: cornered(2, "quadrilateral", 2),
  });
  assert(enforceConstraints(constraints, solution).absolute < 1e-14);
  const spoilt = { ...solution, values: solution.values.with(0, 4) };
  const { absolute, relative } = enforceConstraints(constraints, spoilt);
  assertEquals([absolute, relative], [3, 0.75]);
  const product = new Float64Array(solution.values.length);
  multiplyVector(constraintMatrix(constraints), freeValues(constraints, solution), product);
  enforceConstraints(constraints, solution, { homogeneous: true }).solution.values
    .forEach((value, dof) => assertAlmostEquals(value, product[dof], 1e-14));
});
