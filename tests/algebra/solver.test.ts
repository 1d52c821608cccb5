import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import {
  addMatrices,
  createSolver,
  findEntry,
  fromTriplets,
  transpose,
} from "../../src/algebra/mod.ts";
import { ComputationError, InputError } from "../../src/errors.ts";
import { modelProblem } from "./model-problems.ts";
import { assertSolves, rightSide } from "./solutions.ts";

const solveLoad = (problem, options = {}) =>
  createSolver(problem.matrix, { ...problem, ...options }).solve(
    problem.load,
    new Float64Array(problem.load.length),
  );

Deno.test("the choice follows size and kind", () => {
  assertEquals(assertSolves(modelProblem({ cells: 10 })).method, "direct");
  assertEquals(
    assertSolves(modelProblem({ cells: 6000, dimension: 1, mass: 1e4 })).method,
    "direct",
  );
  const cube = modelProblem({ cells: 20, dimension: 3 });
  assertEquals(assertSolves(cube).method, "cg+multigrid");
  assertEquals(assertSolves(cube, { solves: 1000 }).method, "direct");
  const negative = { ...cube, matrix: addMatrices(cube.matrix, cube.matrix, -1, 0) };
  assertEquals(assertSolves(negative).method, "cg+multigrid");
});

const KINDS = {
  definite: [{}, ["cg", "minres", "gmres", "bicgstab"]],
  indefinite: [{ mass: -30 }, ["minres", "gmres"]],
  unsymmetric: [{ wind: 10 }, ["gmres", "bicgstab"]],
  "complex symmetric": [{ imaginaryMass: 80 }, ["cg", "minres", "gmres", "bicgstab"]],
  "complex unsymmetric": [{ imaginaryMass: -80, wind: 10 }, ["gmres", "bicgstab"]],
};

for (const [kind, [terms, methods]] of Object.entries(KINDS)) {
  Deno.test(`every fitting method solves a ${kind} system and its transpose`, () => {
    const problem = modelProblem({ cells: 13, ...terms });
    const preconditioners = [
      "none",
      "jacobi",
      "ilu",
      ...kind === "indefinite" ? [] : ["multigrid"],
    ];
    for (const transposed of [false, true]) {
      assertSolves(problem, { method: "direct", transposed });
      for (const method of methods) {
        assertSolves(problem, { method, transposed });
        for (const preconditioner of preconditioners) {
          const report = assertSolves(problem, { method, preconditioner, transposed });
          assert(report.method.startsWith(method));
        }
      }
    }
  });
}

Deno.test("CG and MINRES solve a Hermitian system", () => {
  const { matrix } = modelProblem({ cells: 8, wind: 3 }), other = transpose(matrix);
  const hermitian = { matrix: addMatrices(matrix, other, [1, 1], [1, -1]), symmetric: false };
  const shifted = addMatrices(hermitian.matrix, modelProblem({ cells: 8 }).matrix);
  for (const method of ["cg", "minres"]) {
    assertSolves({ ...hermitian, matrix: shifted }, { method, preconditioner: "jacobi" });
  }
});

Deno.test("ILU is exact for a tridiagonal matrix", () => {
  for (const imaginaryMass of [0, 50]) {
    const problem = modelProblem({ cells: 40, dimension: 1, wind: 5, imaginaryMass });
    assertEquals(assertSolves(problem, { method: "gmres", preconditioner: "ilu" }).iterations, 1);
  }
});

Deno.test("an indefinite system falls back to the direct method, unless CG was asked for", () => {
  const problem = modelProblem({ cells: 18, dimension: 3, mass: -200 });
  assertEquals(assertSolves(problem).method, "direct");
  assertThrows(
    () => solveLoad(problem, { method: "cg", preconditioner: "jacobi" }),
    ComputationError,
    "converge",
  );
});

Deno.test("a saddle point system is solved in any units", () => {
  for (const viscosity of [1e-18, 1, 1e21]) {
    const values = [2 * viscosity, -viscosity, 1, -viscosity, 2 * viscosity, 3, 1, 3];
    const matrix = fromTriplets(3, 3, [0, 0, 0, 1, 1, 1, 2, 2], [0, 1, 2, 0, 1, 2, 0, 1], values);
    const x = new Float64Array(3);
    createSolver(matrix, { symmetric: true }).solve(Float64Array.of(26, 0, 0), x);
    const error = Math.hypot(x[0] * viscosity - 9, x[1] * viscosity + 3, x[2] - 5);
    assert(error < 1e-12, `${x}`);
  }
});

Deno.test("a singular system is refused, even if its right side is compatible", () => {
  const specs = [{ cells: 5 }, { cells: 150 }, { cells: 30, degree: 2 }, {
    cells: 40,
    elastic: true,
  }, { cells: 30, wind: 2 }];
  for (const spec of specs) {
    const problem = modelProblem({ ...spec, free: true });
    for (const load of [problem.load, rightSide(problem.matrix).b]) {
      for (
        const options of [{}, { preconditioner: "multigrid" }, {
          method: "gmres",
          preconditioner: "ilu",
        }]
      ) {
        assertThrows(() => solveLoad({ ...problem, load }, options), ComputationError, "singular");
      }
    }
  }
});

Deno.test("entries that are not finite are refused", () => {
  for (const method of ["direct", "cg", "gmres"]) {
    for (
      const [column, bad] of [[40, NaN], [41, NaN], [41, Infinity], [40, Infinity], [41, -Infinity]]
    ) {
      const problem = modelProblem({ cells: 14 });
      problem.matrix.values[findEntry(problem.matrix, 40, column)] = bad;
      assertThrows(() => solveLoad(problem, { method }), ComputationError, "finite");
    }
    const problem = modelProblem({ cells: 14 });
    problem.load[3] = NaN;
    assertThrows(() => solveLoad(problem, { method }), ComputationError, "finite");
    assertThrows(() => solveLoad(problem, { tolerance: 0 }), InputError, "tolerance");
  }
});

Deno.test("a huge penalty does not hide the other rows", () => {
  const problem = modelProblem({ cells: 30 }), { matrix } = problem;
  for (let i = 29; i < matrix.rows; i += 30) matrix.values[findEntry(matrix, i, i)] += 1e30;
  for (const method of ["direct", "cg"]) assertSolves(problem, { method });
});

Deno.test("coefficients may span sixty octaves, in any unit", () => {
  const property = fc.property(
    fc.integer({ min: -60, max: 60 }),
    fc.constantFrom("direct", "cg"),
    (unit, method) => {
      assertSolves(modelProblem({ cells: 30, k: ([x]) => 10 ** unit * 2 ** (-60 * x) }), {
        method,
      });
    },
  );
  fc.assert(property, { seed: 3, numRuns: 8 });
});

Deno.test("a tolerance below round-off, a zero right side and an empty system are no errors", () => {
  const problem = modelProblem({ cells: 30 });
  assert(solveLoad(problem, { method: "cg", tolerance: 1e-18 }).residual < 1e-12);
  const x = new Float64Array(problem.matrix.rows).fill(1);
  createSolver(problem.matrix, problem).solve(new Float64Array(x.length), x);
  assert(x.every((value) => value === 0));
  const empty = {
    matrix: fromTriplets(0, 0, [], [], []),
    load: new Float64Array(0),
    symmetric: true,
  };
  assertEquals(solveLoad(empty).iterations, 0);
});
