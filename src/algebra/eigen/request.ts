// Checks a problem's settings and fills in the defaults.
import { InputError } from "../../errors.ts";
import type { Complex } from "../iterative/vectors.ts";
import { isMatrix } from "./products.ts";
import { EIGEN_METHODS, type EigenProblem, SPECTRUM_POSITIONS } from "./types.ts";

export interface Request extends Omit<EigenProblem, "target" | "a" | "b"> {
  size: number;
  end: "smallest" | "largest" | "target";
  part: "magnitude" | "real" | "imaginary";
  target: Complex;
  targetGiven: boolean;
  tolerance: number;
  maxIterations: number;
  /** Lower is more wanted. */
  rank(lambda: Complex): number;
}

function demand(condition: boolean, message: string): void {
  if (!condition) throw new InputError(message);
}

function sizeOf(map: EigenProblem["a"], name: string): number {
  if (!isMatrix(map)) return map.size;
  demand(
    map.rows === map.columns,
    `Matrix ${name} is ${map.rows} × ${map.columns}; it must be square`,
  );
  return map.rows;
}

export function readRequest(problem: EigenProblem): Request {
  const { a, b, count, method, basisSize, tolerance = 1e-9, maxIterations = 5000 + 100 * count } =
    problem;
  const size = sizeOf(a, "A"), targetGiven = problem.target !== undefined;
  const which = problem.which ?? (targetGiven ? "target-magnitude" : "smallest-magnitude");
  const target: Complex = typeof problem.target === "object"
    ? problem.target
    : [problem.target ?? 0, 0];
  demand(!b || sizeOf(b, "B") === size, `A has ${size} unknowns and B has not; they must agree`);
  demand(
    Number.isInteger(count) && count > 0,
    `Cannot find ${count} eigenvalues; give a whole count of at least 1`,
  );
  demand(
    tolerance > 0 && tolerance < 1,
    `The eigenvalue tolerance is ${tolerance}; it must lie between 0 and 1`,
  );
  demand(
    target.every(Number.isFinite),
    `The target is ${problem.target}; it must be a finite number`,
  );
  demand(maxIterations >= 1, `The iteration limit is ${maxIterations}; it must be at least 1`);
  demand(
    basisSize === undefined || (Number.isInteger(basisSize) && basisSize > count),
    `A basis of ${basisSize} vectors cannot find ${count} eigenvalues; give a whole number above the count`,
  );
  demand(
    SPECTRUM_POSITIONS.includes(which),
    `Unknown spectrum position "${which}"; choose one of ${SPECTRUM_POSITIONS.join(", ")}`,
  );
  demand(
    !method || EIGEN_METHODS.includes(method),
    `Unknown eigenvalue method "${method}"; choose one of ${EIGEN_METHODS.join(", ")}`,
  );
  for (const { length } of problem.start ?? []) {
    demand(
      length === size || length === 2 * size,
      `A start vector has ${length} numbers, but there are ${size} unknowns`,
    );
  }
  const [end, part] = which.split("-") as [Request["end"], Request["part"]];
  demand(end !== "target" || targetGiven, `The position "${which}" needs a target; give one`);
  const measure = (re: number, im: number) =>
    part === "magnitude" ? Math.hypot(re, im) : part === "real" ? re : im;
  const rank = ([re, im]: Complex) =>
    !Number.isFinite(re + im)
      ? Infinity
      : end === "target"
      ? Math.abs(measure(re - target[0], im - target[1]))
      : (end === "largest" ? -1 : 1) * measure(re, im);
  return {
    ...problem,
    ...{ size, end, part, targetGiven, maxIterations, rank },
    target: which === "smallest-magnitude" ? [0, 0] : target,
    tolerance: Math.max(tolerance, 1e-14),
  };
}
