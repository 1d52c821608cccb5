// What a program does with the stages, beyond the loops of `simulate`.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { lastValueFrom, of, pipe } from "rxjs";
import * as fem from "streamfem";
import { createOperatorSolver, fromTriplets, multiplyVector } from "streamfem/algebra";
import { refineUniformly } from "streamfem/mesh";
import { LAPLACE, lastStep, manufactured } from "../support/solve.ts";

const SQUARE = { domain: "rectangle", divisions: 2 };
const through = (state, ...stages) => lastValueFrom(of(state).pipe(...stages));
const first = async (problem) => fem.firstState(await fem.compileProblem(problem));
const solving = pipe(fem.dofs(), fem.assemble(), fem.solve());

Deno.test("degrees are set by cell and by field, and the solution follows them", async () => {
  const start = await first(manufactured("x^2 + x*y", SQUARE, 1));
  const mixed = await through(fem.withDegrees(start, { u: [2, 5, 3, 2] }), solving);
  assertEquals([...fem.cellDegrees(mixed.solution.space, "u")], [2, 5, 3, 2]);
  assertAlmostEquals(fem.norms(mixed, "u - truth", ["h1"]).h1, 0, 1e-12);
  const again = fem.withDegrees({ ...start, previous: mixed.solution }, { u: 4 });
  const raised = await through(again, fem.dofs());
  assertEquals(raised.constraints.freeCount, 49);
  const carried = { ...mixed, ...raised, solution: raised.start };
  assertAlmostEquals(fem.norms(carried, "u - truth", ["h1"]).h1, 0, 1e-12);
  for (const degrees of [{ U: 2 }, { u: 0 }, { u: 13 }, { u: 1.5 }, { u: [2, 2] }]) {
    assertThrows(() => fem.withDegrees(start, degrees), fem.InputError, "withDegrees");
  }
});

Deno.test("fields are interpolated, everywhere or on a boundary, and others stay", async () => {
  const { state } = await lastStep({
    equation: "(u - 1j)*v*dx + dot(w - [x, 2], q)*dx",
    mesh: SQUARE,
    fields: { u: { test: "v", degree: 2 }, w: { test: "q", components: 2 } },
  });
  const misses = (solution, expression) =>
    assertAlmostEquals(fem.evaluate({ ...state, solution }, `re(${expression})`), 0, 1e-12);
  const product = fem.interpolateFields(state, { u: "w[0]*y + u" });
  misses(product, "(abs(u - x*y - 1j) + abs(w[1] - 2))*dx");
  misses(fem.interpolateFields(state, { w: 0 }), "(abs(u - 1j) + abs(w[1]))*dx");
  const rim = fem.interpolateFields(state, { u: "y^2" }, { on: ["left"] });
  misses(rim, "abs(u - y^2)*ds(left) + abs(u - 1j)*ds(right)");
  assertThrows(() => fem.interpolateFields(state, { p: 1 }), fem.InputError, '"p"');
});

Deno.test("a basis function is the solution with one coefficient", async () => {
  const { state, solution: { space } } = await lastStep(manufactured("x", SQUARE, 1));
  const values = new Float64Array(space.size);
  values[fem.dofAtVertex(space, "u", [0, 0])] = 1;
  const expression = "at([u, grad(u)[0], hess(u)[0, 1]], 0.25, 0.25)";
  const found = fem.evaluate({ ...state, solution: { space, values } }, expression);
  [0.25, -1, 4].forEach((value, k) => assertAlmostEquals(found[k], value, 1e-13));
});

Deno.test("the transfer matrix does what the transfer does", async () => {
  const start = await first(manufactured("sin(x + y)", SQUARE, 3));
  const { solution } = await through(start, solving);
  const change = refineUniformly(solution.space.mesh);
  const finer = await through({ ...start, change, previous: solution }, fem.dofs());
  const product = new Float64Array(finer.constraints.space.size);
  multiplyVector(finer.transferMatrix(), solution.values, product);
  product.forEach((value, k) => assertAlmostEquals(value, finer.start.values[k], 1e-13));
});

Deno.test("the stages for modes and for fluxes compose", async () => {
  const fixed = manufactured(0, { domain: "interval" }, 4);
  const eigen = { ...fixed, equation: `${LAPLACE} = lambda*u*v*dx`, eigen: { count: 2 } };
  const { modes, estimate } = await through(
    await first(eigen),
    pipe(fem.dofs(), fem.assemblePencil(), fem.solveModes(), fem.estimateModes()),
  );
  const error = modes[1].eigenvalue[0] / (2 * Math.PI) ** 2 - 1;
  assertAlmostEquals(error / estimate ** 2, 1, 0.3);
  const fluxes = { out: { field: "u", on: "left" } };
  const loaded = await first({ ...fixed, equation: `${LAPLACE} = v*dx`, fluxes });
  const { results } = await through(loaded, solving, fem.derive());
  assertAlmostEquals(results.quantities.out, -0.5, 1e-12);
});

Deno.test("a system that is known by its products is solved", () => {
  const matrix = fromTriplets(2, 2, [0, 0, 1, 1], [0, 1, 0, 1], [2, -1, 1, 3]);
  const operator = (apply) => ({ size: 2, complex: false, apply }), x = new Float64Array(2);
  createOperatorSolver(operator((x, y) => multiplyVector(matrix, x, y)), {
    symmetric: false,
    preconditioner: operator((x, y) => y.set(x)),
  }).solve(Float64Array.of(0, 7), x);
  assert(Math.hypot(x[0] - 1, x[1] - 2) < 1e-10);
});
