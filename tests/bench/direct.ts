// Times the direct and eigenvalue solvers on quadratic triangles in the unit square.
// Usage: deno run -A tests/bench/direct.ts [divisions] [threads]
import { analyze, factorize } from "../../src/algebra/direct/mod.ts";
import { solveEigen } from "../../src/algebra/eigen/mod.ts";
import { acquireThreads, collectGarbage } from "../../src/parallel/mod.ts";
import { Entries } from "../algebra/pencils.ts";

/** On a right triangle: the right angle, the other corners, then the opposite edges' midpoints. */
const NODES = [[0, 0], [2, 0], [0, 2], [1, 1], [0, 1], [1, 0]];
const STIFFNESS = [
  [6, 1, 1, 0, -4, -4],
  [1, 3, 0, 0, 0, -4],
  [1, 0, 3, 0, -4, 0],
  [0, 0, 0, 16, -8, -8],
  [-4, 0, -4, -8, 16, 0],
  [-4, -4, 0, -8, 0, 16],
];
const MASS = [
  [6, -1, -1, -4, 0, 0],
  [-1, 6, -1, 0, -4, 0],
  [-1, -1, 6, 0, 0, -4],
  [-4, 0, 0, 32, 16, 16],
  [0, -4, 0, 16, 32, 16],
  [0, 0, -4, 16, 16, 32],
];

const [divisions = 260, threads = 2] = Deno.args.map(Number), side = 2 * divisions - 1;

function assemble(local: number[][], factor: number) {
  const entries = new Entries();
  for (let cell = 0; cell < 2 * divisions ** 2; cell++) {
    const i = (cell >> 1) % divisions, j = Math.floor((cell >> 1) / divisions), upper = cell & 1;
    const nodes = NODES.map(([dx, dy]) => {
      const x = 2 * i + (upper ? 1 - dx : dx - 1), y = 2 * j + (upper ? 1 - dy : dy - 1);
      return Math.min(x, y) < 0 || Math.max(x, y) >= side ? -1 : y * side + x;
    });
    nodes.forEach((row, p) =>
      nodes.forEach((column, q) =>
        row < 0 || column < 0 || entries.add(row, column, factor * local[p][q])
      )
    );
  }
  return entries.matrix(side * side);
}

function timed<T>(name: string, work: () => T): T {
  collectGarbage();
  const start = performance.now(), result = work();
  console.log(name.padEnd(12), `${(performance.now() - start).toFixed(0)} ms`);
  return result;
}

const a = assemble(STIFFNESS, 1 / 6),
  b = { ...a, values: assemble(MASS, 1 / 360 / divisions ** 2).values };
const coordinates = new Float64Array(3 * a.rows);
for (let i = 0; i < a.rows; i++) coordinates.set([i % side, Math.floor(i / side)], 3 * i);

const release = acquireThreads(threads), x = new Float64Array(a.rows).fill(1);
const analysis = timed("analyse", () => analyze(a, { symmetric: true, coordinates }));
const factors = timed("factorise", () => factorize(a, { symmetric: true, analysis }));
timed("ten solves", () => {
  for (let k = 0; k < 10; k++) factors.solve(x, x);
});
const { pairs } = timed(
  "ten modes",
  () => solveEigen({ a, b, coordinates, count: 10, tolerance: 1e-10 }),
);
release();
console.log(
  `${a.rows} unknowns, ${analysis.entries} entries, ${analysis.flops.toExponential(2)} flops`,
);
console.log(`lowest eigenvalue / 2π² = ${pairs[0].real / (2 * Math.PI ** 2)}`);
