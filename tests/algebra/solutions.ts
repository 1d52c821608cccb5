import { assert } from "@std/assert";
import { createSolver, multiplyVector, transpose } from "../../src/algebra/mod.ts";

/** A solution with smooth and rough parts, and its right side. */
export function rightSide(matrix) {
  const length = matrix.rows * (matrix.imaginary ? 2 : 1), b = new Float64Array(length);
  const exact = Float64Array.from(
    b,
    (_, i) => 1 + Math.sin(5 * i / length) + 0.1 * Math.sin(i * i),
  );
  multiplyVector(matrix, exact, b);
  return { exact, b };
}

export function distance(x, y) {
  return x.reduce((most, value, i) => Math.max(most, Math.abs(value - y[i])), 0);
}

/** Checks that the solver recovers a known solution, and returns its report. */
export function assertSolves(problem, { transposed = false, ...options } = {}) {
  const { exact, b } = rightSide(transposed ? transpose(problem.matrix) : problem.matrix);
  const x = new Float64Array(b.length),
    solver = createSolver(problem.matrix, { ...problem, ...options });
  const report = solver.solve(b, x, { transpose: transposed });
  assert(distance(x, exact) < 1e-6, `error ${distance(x, exact)} after ${JSON.stringify(report)}`);
  return report;
}
