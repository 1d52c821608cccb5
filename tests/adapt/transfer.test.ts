import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { lastValueFrom, map, of } from "rxjs";
import { multiplyVector } from "../../pipelines/algebra.ts";
import {
  BISECT,
  extraQuadratureOrder,
  locatePoint,
  REGULAR,
  SHAPES,
} from "../../pipelines/mesh.ts";
import {
  assemble,
  cellDegrees,
  compileProblem,
  degreeSupport,
  dofs,
  enforceConstraints,
  evaluate,
  firstState,
  InputError,
  interpolateFields,
  refine,
  renameFields,
  revisit,
  solve,
  withDegrees,
} from "../../pipelines/mod.ts";
import { randomNumbers, sampleMesh } from "../mesh/samples.ts";
import { LAPLACE, lastStep, manufactured } from "../support/solve.ts";

const through = (state, ...stages) => lastValueFrom(of(state).pipe(...stages));
const cellsOf = ({ solution }) => solution.space.mesh.cellCount;
const byCell = (state, value) => Uint8Array.from({ length: cellsOf(state) }, (_, c) => value(c));
const SQUARE = { domain: "rectangle", divisions: 2 };

/** A state whose solution is set to expressions. No equation is solved. */
async function holding(fields, expressions, mesh, options = {}) {
  const names = Object.keys(fields);
  const model = await compileProblem({
    equation: names.map((name) => `inner(${name}, ${name}Test)*dx`),
    mesh,
    fields: Object.fromEntries(
      names.map((name) => [name, { test: `${name}Test`, ...fields[name] }]),
    ),
  }, options);
  const state = await through(firstState(model), dofs());
  return { ...state, solution: interpolateFields(state, expressions) };
}

/** Carries out marks, sets degrees by rules, and takes the transferred function for the solution. */
function changed(state, marks, rules = {}) {
  const degreesOn = ({ cellCount }) =>
    Object.fromEntries(
      Object.entries(rules).map(([field, rule]) => [
        field,
        typeof rule === "function" ? Array.from({ length: cellCount }, (_, c) => rule(c)) : rule,
      ]),
    );
  return through(
    { ...state, splits: byCell(state, () => 0), ...marks },
    refine(),
    map((next) => withDegrees(next, degreesOn(next.change.mesh))),
    dofs(),
    map((next) => ({ ...next, solution: next.start })),
  );
}

const degreesOf = ({ space }, field) => [0, 1].map((axis) => [...cellDegrees(space, field, axis)]);

const PARABOLA = "(0.3 + x - 0.7*y + 0.4*z)^2 + x", WAVE = "sin(5*x + 0.3)*exp(y - z/2)";

for (const shape of SHAPES.slice(1)) {
  Deno.test(`${shape.name}: through random changes functions stay continuous, and polynomials exact`, async () => {
    const flat = shape.dimension < 3;
    let merged = 0;
    const property = fc.asyncProperty(fc.integer({ min: 1, max: 1e6 }), async (seed) => {
      const random = randomNumbers(seed), upTo = (most) => Math.floor((most + 1) * random());
      let state = await holding(
        { p: { degree: 2 }, w: { degree: 3 }, d: { space: "dg", degree: 2 } },
        { p: PARABOLA, w: WAVE, d: WAVE },
        SQUARE,
        { mesh: sampleMesh(shape.id, flat ? 2 : 1, { seed: flat || shape.simplex ? seed : 0 }) },
      );
      const integrals = evaluate(state, ["w*dx", "d*dx"]);
      for (let round = 0; round < (flat ? 6 : 4); round++) {
        const before = cellsOf(state), coarsens = round % 2 === 1 && round > 1;
        const code = () => shape.simplex && seed % 2 ? BISECT : 1 + upTo(6);
        const splits = byCell(state, () => !coarsens && random() * before < 2 ? code() : 0);
        const coarsen = byCell(state, () => random() < (coarsens ? 0.97 : 0.3));
        const from = (least) => () =>
          Array.from({ length: shape.dimension }, () => least + upTo(flat ? 3 : 1));
        state = await changed(state, { splits, coarsen }, { p: from(2), w: from(1), d: from(0) });
        merged += cellsOf(state) < before;
        const [jumps, distance, ...now] = evaluate(state, [
          "(jump(p)^2 + jump(w)^2)*dS",
          `(p - (${PARABOLA}))^2*dx`,
          "w*dx",
          "d*dx",
        ]);
        assert(jumps < 1e-22 && distance < 1e-22, `round ${round}: ${jumps}, ${distance}`);
        now.forEach((integral, k) => assertAlmostEquals(integral, integrals[k], 1e-11));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: flat ? 4 : 1, endOnFailure: true });
    assert(merged > 0, "nothing was merged");
  });
}

Deno.test("cells merge after their degrees have changed, and take the highest", async () => {
  const first = await holding({ u: { degree: 3 } }, { u: WAVE }, SQUARE);
  let state = await changed(first, { splits: Uint8Array.of(REGULAR, 0, 0, 0) });
  state = await changed(state, {}, { u: (cell) => [[3, 5], [4, 3]][cell] ?? 3 });
  state = await changed(state, { coarsen: byCell(state, () => 1) });
  assertEquals(degreesOf(state.solution, "u"), [[4, 3, 3, 3], [5, 3, 3, 3]]);
  const { values } = (await changed(state, {}, { u: 3 })).solution;
  assertEquals(values.length, first.solution.values.length);
  values.forEach((value, dof) => assertAlmostEquals(value, first.solution.values[dof], 1e-12));
});

Deno.test("a function is the same on a sub-cell twenty levels down", async () => {
  const mesh = sampleMesh(3, 2, { seed: 2 }), point = [0.31, 0.43];
  assert(extraQuadratureOrder(mesh, 0) > 0);
  let state = await holding({ u: { degree: 4 } }, { u: WAVE }, SQUARE, { mesh });
  const at = () => evaluate(state, [`at(u, ${point})`, `at(grad(u)[0], ${point})`]), before = at();
  for (let level = 0; level < 20; level++) {
    const { cell } = locatePoint(state.solution.space.mesh, point);
    state = await changed(state, { splits: byCell(state, (c) => c === cell ? REGULAR : 0) });
  }
  assertEquals(cellsOf(state), 64);
  at().forEach((value, k) => assertAlmostEquals(value, before[k], [1e-13, 1e-7][k]));
});

Deno.test("the transfer is also a matrix, and neither heeds Dirichlet values", async () => {
  const solved = (await lastStep(manufactured(WAVE, SQUARE, 2))).state;
  let state = { ...solved, solution: interpolateFields(solved, { u: PARABOLA }) };
  const steps = [
    (s) => changed(s, { splits: Uint8Array.of(REGULAR, 0, 1, 0) }, { u: (cell) => 2 + cell % 3 }),
    (s) => changed(s, { coarsen: byCell(s, () => 1) }, { u: 2 }),
  ];
  for (const step of steps) {
    const next = await step(state), product = new Float64Array(next.solution.space.size);
    multiplyVector(next.transferMatrix(), state.solution.values, product);
    product.forEach((value, dof) => assertAlmostEquals(value, next.solution.values[dof], 1e-12));
    assert(evaluate(next, `(u - (${PARABOLA}))^2*dx`) < 1e-24);
    state = next;
  }
  assertEquals(cellsOf(state), 4);
});

Deno.test("named functions follow the mesh, and further matrices share the pattern", async () => {
  const problem = manufactured("x^2", SQUARE, 2), { solution } = await lastStep(problem);
  const zero = { ...solution, values: new Float64Array(solution.values.length) };
  const known = [renameFields(solution, () => "old"), renameFields(zero, () => "spare")];
  const model = await compileProblem(problem, { known });
  const solved = await through(firstState(model), dofs(), assemble(), solve());
  const splits = Uint8Array.of(REGULAR, 0, 0, 0),
    next = await changed(solved, { splits }, { u: 3 });
  assertEquals(next.known.map(({ space }) => space.mesh.cellCount), [7, 7]);
  assert(evaluate(next, "((old - x^2)^2 + spare^2)*dx") < 1e-26);
  assertEquals((await changed({ ...solved, known: [known[0]] }, { splits })).known.length, 1);

  const equation = `u*v*dx + 2*${LAPLACE}`,
    other = await compileProblem({ ...problem, equation }, { known });
  const [a, b] = await Promise.all(
    [model, other].map((form) => through(revisit(next, form, 1), assemble())),
  );
  assertEquals(b.matrix.columnIndex, a.matrix.columnIndex);
  assert(b.matrix.values[0] > 2 * a.matrix.values[0]);
});

Deno.test("projection interpolates at vertices, and may be kept to some fields and boundaries", async () => {
  const fields = { u: { degree: 3 }, w: { degree: 2, components: 2 } };
  const first = await holding(fields, { u: WAVE, w: ["x*y", 1] }, SQUARE);
  assertAlmostEquals(evaluate(first, "at(u, 0.5, 0.5)"), Math.sin(2.8) * Math.exp(0.5), 1e-14);
  assertAlmostEquals(evaluate(first, "(u - sin(5*x + 0.3))*ds(bottom)"), 0, 1e-4);
  const fine = await changed(first, { splits: Uint8Array.of(REGULAR, 0, 0, 0) });
  const conforming = (solution) => enforceConstraints(fine.constraints, solution).solution;
  const state = {
    ...fine,
    solution: conforming(interpolateFields(fine, { u: "2*w[1] + y^3" }, { on: ["left"] })),
  };
  assert(evaluate(state, "(u - 2 - y^3)^2*ds(left) + (w[0] - x*y)^2*dx + jump(u)^2*dS") < 1e-25);
  assertAlmostEquals(evaluate(state, "at(u, 0.7, 0.2)"), evaluate(first, "at(u, 0.7, 0.2)"), 1e-14);
});

Deno.test("degrees change for all cells or for each, field by field, where the space allows", async () => {
  const fields = { u: {}, d: { space: "dg" }, c: { space: "scalar" } };
  const first = await holding(fields, { u: "x*y" }, SQUARE);
  const { solution } = await changed(first, {}, { u: 3, d: (cell) => [cell, 1] });
  assertEquals(degreesOf(solution, "d"), [[0, 1, 2, 3], [1, 1, 1, 1]]);
  assertEquals(solution.space.size, 49 + 20 + 1);
  const support = (field) => Object.values(degreeSupport(solution.space, field));
  assertEquals(["u", "c"].map(support), [[true, true], [false, false]]);
  for (
    const rules of [{ u: 0 }, { u: 13 }, { d: 1.5 }, { u: Array(4).fill([1, 2, 3]) }, { c: 2 }, {
      q: 1,
    }]
  ) {
    assertThrows(() => withDegrees(firstState(first.model), rules), InputError);
  }
});

for (
  const [space, cell] of [["vem", "polygon"], ["nedelec", "triangle"], [
    "raviart-thomas",
    "quadrilateral",
  ]]
) {
  Deno.test(`${space}: a function follows degrees that differ by cell`, async () => {
    const truth = space === "vem" ? "1 + x - 2*y" : "[1 + y, 2*x - y]";
    const first = await holding({ u: { space, degree: 2 } }, { u: truth }, { ...SQUARE, cell });
    const state = await changed(first, {}, { u: (c) => 2 + c % 3 });
    assert(state.solution.space.size > first.solution.space.size);
    assert(evaluate(state, `inner(u - (${truth}), u - (${truth}))*dx`) < 1e-22);
  });
}
