// Iterations and seconds of CG with multigrid on model systems, set-up included, to 1e-8.
// deno run --allow-read --no-check tests/bench/multigrid.ts
import { createSolver } from "../../src/algebra/mod.ts";
import { acquireThreads, shared } from "../../src/parallel/mod.ts";
import { modelProblem } from "../algebra/model-problems.ts";

const jumps = ([x, y]: number[]) =>
  10 ** (4 * Math.sin(91 * Math.floor(13 * x) + 57.3 * Math.floor(13 * y)));
const CASES = {
  "Poisson, bilinear": { cells: 300 },
  "Poisson, bilinear, coefficient jumps of 10⁸": { cells: 150, k: jumps },
  "Poisson, bilinear, cells stretched 30 to 1": { cells: 150, width: 30 },
  "Poisson, quadratic hexahedra": { cells: 20, degree: 2, dimension: 3 },
  "Poisson, quadratic quadrilaterals stretched 10 to 1": { cells: 60, degree: 2, width: 10 },
  "Poisson, hexahedra of degree 6": { cells: 4, degree: 6, dimension: 3 },
  "Elasticity, trilinear": { cells: 24, dimension: 3, elastic: true },
  "Elasticity, bilinear, cells stretched 10 to 1": { cells: 80, elastic: true, width: 10 },
};

acquireThreads();
for (const [name, spec] of Object.entries(CASES)) {
  const { matrix, load, hints } = modelProblem(spec), start = performance.now();
  const solver = createSolver(matrix, { symmetric: true, hints, method: "cg", tolerance: 1e-8 });
  const { iterations } = solver.solve(load, shared(Float64Array, load.length));
  const seconds = ((performance.now() - start) / 1000).toFixed(2);
  console.log(`| ${name} | ${matrix.rows.toLocaleString("en")} | ${iterations} | ${seconds} s`);
}
