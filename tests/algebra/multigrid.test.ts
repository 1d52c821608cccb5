import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { createSolver, multigridPreconditioner, multiplyVector } from "../../src/algebra/mod.ts";
import { defineRows } from "../../src/algebra/iterative/rows.ts";
import { acquireThreads } from "../../src/parallel/mod.ts";
import { modelProblem } from "./model-problems.ts";
import { assertSolves, distance, rightSide } from "./solutions.ts";

const MULTIGRID = { method: "cg", preconditioner: "multigrid" };
const dot = (x, y) => x.reduce((sum, value, i) => sum + value * y[i], 0);
const patches = ([x, y]) => 10 ** (3 * Math.sin(91 * Math.floor(7 * x) + 57.3 * Math.floor(7 * y)));

const CASES = [
  ["a coarse square", { cells: 30 }, 15],
  ["a fine square", { cells: 150 }, 15],
  ["a cube", { cells: 16, dimension: 3 }, 15],
  ["stretched cells", { cells: 60, width: 30 }, 18],
  ["jumping coefficients", { cells: 60, k: patches }, 20],
  ["a mass matrix", { cells: 30, mass: 1e9 }, 15],
  ["quadratic quadrilaterals", { cells: 30, degree: 2 }, 30],
  ["quadratic hexahedra", { cells: 7, degree: 2, dimension: 3 }, 30],
  ["degree 5", { cells: 8, degree: 5 }, 45],
  ["plane elasticity", { cells: 50, elastic: true }, 22],
  ["quadratic elasticity", { cells: 5, degree: 2, dimension: 3, elastic: true }, 40],
];

for (const [name, spec, most] of CASES) {
  Deno.test(`multigrid needs few iterations for ${name}`, () => {
    const { iterations } = assertSolves(modelProblem(spec), { ...MULTIGRID, tolerance: 1e-11 });
    assert(iterations <= most, `${iterations} iterations`);
  });
}

Deno.test("without rigid-body modes, each component is coarsened by itself", () => {
  const problem = modelProblem({ cells: 30, elastic: true });
  delete problem.hints().nearNullSpace;
  assert(assertSolves(problem, MULTIGRID).iterations < 50);
});

Deno.test("a cycle is symmetric and positive", () => {
  for (const spec of [{ cells: 130 }, { cells: 20, degree: 2, elastic: true }]) {
    const { matrix, hints } = modelProblem(spec), cycle = multigridPreconditioner(matrix, hints());
    const { exact: x, b: y } = rightSide(matrix), [bx, by] = [x.slice(), y.slice()];
    cycle.apply(x, bx);
    cycle.apply(y, by);
    assertAlmostEquals(dot(y, bx), dot(x, by), 1e-11 * Math.sqrt(dot(x, bx) * dot(y, by)));
  }
});

Deno.test({ name: "threads change no digit", sanitizeOps: false, sanitizeResources: false }, () => {
  const { matrix, load, hints } = modelProblem({ cells: 130, degree: 2 });
  const [one, three] = [1, 3].map((threads) => {
    const release = acquireThreads(threads), x = new Float64Array(load.length);
    for (let round = 0; round < threads; round++) {
      createSolver(matrix, { symmetric: true, hints, ...MULTIGRID }).solve(load, x.fill(0));
    }
    release();
    return x;
  });
  assertEquals(distance(one, three), 0);
});

Deno.test("a reduction stops early, and the energy error has fallen by it", () => {
  const problem = modelProblem({ cells: 30, degree: 2 }), { matrix } = problem;
  const { exact, b } = rightSide(matrix),
    x = exact.map((value, i) => value + 0.01 * Math.cos(i ** 1.5));
  const energy = () => {
    const error = x.map((value, i) => value - exact[i]), image = error.slice();
    multiplyVector(matrix, error, image);
    return Math.sqrt(dot(error, image));
  };
  const before = energy(),
    solver = createSolver(matrix, { ...problem, ...MULTIGRID, reduction: 0.01 });
  assert(solver.solve(b, x).iterations <= 8);
  assert(energy() <= 0.01 * before);
});

Deno.test("rows that the sample misses are still given room", () => {
  const build = defineRows("one-long-row", Float64Array, () => (length, row, out) => {
    out.reserve(length);
    if (row === 1) { for (let j = 0; j < length; j++) out.add(j, j); }
  });
  const { start, end, values } = build(9000, 1000, 9000, 0);
  assertEquals([end[1] - start[1], values[end[1] - 1]], [9000, 8999]);
});
