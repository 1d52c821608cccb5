import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { EIGEN_METHODS, solveEigen, SPECTRUM_POSITIONS } from "../../src/algebra/eigen/mod.ts";
import { multigridPreconditioner } from "../../src/algebra/iterative/mod.ts";
import {
  addMatrices,
  asOperator,
  multiplyMatrices,
  multiplyVector,
  transpose,
} from "../../src/algebra/sparse.ts";
import { ComputationError, InputError } from "../../src/errors.ts";
import { acquireThreads } from "../../src/parallel/mod.ts";
import { Entries, gridPencil, randomMatrix, seeded } from "./pencils.ts";

/** The exact spectrum of `gridPencil`, rising. */
function gridSpectrum(cells, dimension, fixed = true) {
  const line = Array.from({ length: fixed ? cells - 1 : cells + 1 }, (_, k) => {
    const c = Math.cos((k + +fixed) * Math.PI / cells);
    return 6 * cells ** 2 * (1 - c) / (2 + c);
  });
  let sums = [0];
  for (let d = 0; d < dimension; d++) sums = sums.flatMap((x) => line.map((y) => x + y));
  return sums.sort((x, y) => x - y);
}

const nearest = (values, target, count) =>
  values.toSorted((x, y) => Math.abs(x - target) - Math.abs(y - target)).slice(0, count).sort((
    x,
    y,
  ) => x - y);

function assertValues({ pairs, missed }, expected, tolerance = 1e-8) {
  assertEquals(pairs.length, expected.length);
  assert(!missed);
  const left = pairs.slice();
  for (const value of expected) {
    const [re, im] = typeof value === "number" ? [value, 0] : value;
    const at = left.findIndex((p) =>
      Math.hypot(p.real - re, p.imaginary - im) <= tolerance * (1 + Math.hypot(re, im))
    );
    assert(at >= 0, `${value} is not among ${pairs.map((p) => [p.real, p.imaginary]).join("; ")}`);
    assert(left.splice(at, 1)[0].residual < 1e-8);
  }
}

/** (L Λ R, L D R) for random well-conditioned L and R, with L = Rᴴ if Hermitian. */
function pencilWith(values, { hermitian, complex, seed, weights = values.map(() => 1) }) {
  const n = values.length, right = randomMatrix(n, "general", complex, seed, 7);
  const left = hermitian ? transpose(right) : randomMatrix(n, "general", complex, seed + 1, 7);
  if (hermitian && complex) left.imaginary = left.imaginary.map((value) => -value);
  const a = new Entries(), b = new Entries();
  values.forEach(([re, im], i) => {
    a.add(i, i, re * (weights[i] || 1), im * weights[i]), b.add(i, i, weights[i]);
  });
  const wrap = (middle) =>
    multiplyMatrices(left, multiplyMatrices(middle.matrix(n, complex), right));
  return { a: wrap(a), b: wrap(b) };
}

function rankOf(which, [x, y]) {
  const [end, part] = which.split("-");
  const measure = (re, im) => part === "magnitude" ? Math.hypot(re, im) : part === "real" ? re : im;
  return ([re, im]) =>
    end === "target"
      ? Math.abs(measure(re - x, im - y))
      : (end === "largest" ? -1 : 1) * measure(re, im);
}

for (const hermitian of [true, false]) {
  Deno.test(`random ${hermitian ? "Hermitian" : "general"} pencils with repeated eigenvalues, at every position`, () => {
    const positions = SPECTRUM_POSITIONS.filter((which) =>
      !hermitian || !which.endsWith("imaginary")
    );
    const check = (size, count, which, complex, seed) => {
      const random = seeded(seed),
        values = [],
        imaginary = () => complex && !hermitian ? 10 * random() : 0;
      while (values.length < size) {
        const value = [10 * random(), imaginary()];
        for (let copies = random() > 0.4 ? 3 + 2 * random() : 1; copies >= 1; copies--) {
          values.push(value);
        }
      }
      if (!complex && which.endsWith("imaginary")) return;
      const target = [5 * random(), imaginary()], rank = rankOf(which, target);
      const problem = {
        ...pencilWith(values, { hermitian, complex, seed }),
        count,
        which,
        tolerance: 1e-11,
      };
      if (which.startsWith("target")) problem.target = target;
      const expected = values.toSorted((x, y) => rank(x) - rank(y)).slice(0, count);
      assertValues(solveEigen(problem), expected);
      if (size < 50) assertValues(solveEigen({ ...problem, method: "dense" }), expected);
    };
    fc.assert(
      fc.property(
        fc.integer({ min: 1, max: 90 }),
        fc.integer({ min: 1, max: 8 }),
        fc.constantFrom(...positions),
        fc.boolean(),
        fc.nat(),
        check,
      ),
      { seed: 5, numRuns: 40 },
    );
  });
}

Deno.test("every method finds the modes of a square as often as they occur", () => {
  const { a, b } = gridPencil(12, 2);
  for (const method of EIGEN_METHODS) {
    const result = solveEigen({ a, b, count: 6, method });
    assertValues(result, gridSpectrum(12, 2).slice(0, 6));
    assertEquals(result.method, method);
  }
});

Deno.test("sixfold modes of a cube are counted by inertia and B-orthonormal, on any threads", () => {
  const { a, b, coordinates } = gridPencil(16, 3), problem = { a, b, coordinates, count: 17 };
  const result = solveEigen(problem), product = new Float64Array(a.rows);
  assertValues(result, gridSpectrum(16, 3).slice(0, 17));
  assertEquals(result.missed, 0);
  for (const { vector } of result.pairs) {
    multiplyVector(b, vector, product);
    for (const other of result.pairs) {
      assertAlmostEquals(
        other.vector.reduce((sum, x, i) => sum + x * product[i], 0),
        +(other.vector === vector),
        1e-8,
      );
    }
  }
  const release = acquireThreads(2);
  try {
    assertEquals(solveEigen(problem).pairs.map((p) => p.real), result.pairs.map((p) => p.real));
  } finally {
    release();
  }
});

Deno.test("a singular A, and a target on or next to an eigenvalue", () => {
  const { a, b } = gridPencil(24, 2, { fixed: false }), spectrum = gridSpectrum(24, 2, false);
  for (const method of [undefined, "lobpcg"]) {
    for (const count of [1, 6]) {
      assertValues(solveEigen({ a, b, count, method }), spectrum.slice(0, count));
    }
  }
  for (const target of [spectrum[4], spectrum[4] * (1 + 1e-11), spectrum[3] - 1e-6]) {
    for (const hermitian of [true, false]) {
      assertValues(
        solveEigen({ a, b, count: 5, target, hermitian }),
        nearest(spectrum, target, 5),
        1e-10,
      );
    }
  }
});

Deno.test("units do not matter", () => {
  const { a, b } = gridPencil(14, 2, { fixed: false });
  for (const [p, q] of [[1e20, 1], [1e-9, 1e12], [-1, -1]]) {
    const { pairs } = solveEigen({
      a: addMatrices(a, a, p, 0),
      b: addMatrices(b, b, q, 0),
      count: 4,
    });
    assertValues({
      pairs: pairs.map((pair) => ({
        ...pair,
        real: pair.real * q / p,
        imaginary: pair.imaginary * q / p,
      })),
    }, gridSpectrum(14, 2, false).slice(0, 4));
  }
});

Deno.test("a semidefinite or indefinite B", () => {
  const values = Array.from({ length: 150 }, (_, i) => [i + 1, 0]);
  for (const complex of [false, true]) {
    const weighted = (weight) =>
      pencilWith(values, {
        hermitian: true,
        complex,
        seed: 1,
        weights: values.map((_, i) => weight(i)),
      });
    assertValues(solveEigen({ ...weighted((i) => i % 2), count: 5 }), [2, 4, 6, 8, 10]);
    assertValues(solveEigen({ ...weighted((i) => i % 7 === 2 ? -1 : 1), count: 5 }), [
      1,
      2,
      3,
      4,
      5,
    ]);
  }
});

Deno.test("multipliers add no eigenvalues, and a B of low rank gives what there is", () => {
  for (const cells of [8, 200]) {
    const free = gridPencil(cells, 1, { fixed: false }),
      n = cells + 1,
      ties = new Entries(),
      tip = new Entries();
    const widen = (m) => ({
      ...m,
      rows: n + 2,
      columns: n + 2,
      rowStart: Int32Array.of(...m.rowStart, m.rowStart[n], m.rowStart[n]),
    });
    for (const [node, row] of [[0, n], [cells, n + 1]]) {
      ties.add(node, row, 1), ties.add(row, node, 1);
    }
    tip.add(cells / 2, cells / 2, 1);
    const a = addMatrices(widen(free.a), ties.matrix(n + 2));
    for (const hermitian of [true, false]) {
      assertValues(
        solveEigen({ a, b: widen(free.b), count: 9, hermitian }),
        gridSpectrum(cells, 1).slice(0, 9),
      );
      assertValues(solveEigen({ a, b: tip.matrix(n + 2), count: 3, hermitian }), [4]);
    }
  }
});

Deno.test("a real drift on a ring has conjugate pairs", () => {
  const n = 400, entries = new Entries();
  for (let i = 0; i < n; i++) {
    entries.add(i, i, 2), entries.add(i, (i + 1) % n, -0.9), entries.add((i + 1) % n, i, -1.1);
  }
  const expected = [0, -1, 1, -2, 2].map((
    m,
  ) => [2 - 2 * Math.cos(2 * Math.PI * m / n), 0.2 * Math.sin(2 * Math.PI * m / n)]);
  for (const which of ["smallest-magnitude", "smallest-real"]) {
    const result = solveEigen({
      a: entries.matrix(n, which === "smallest-magnitude"),
      count: 5,
      which,
    });
    assertValues(result, expected);
    assertEquals(result.pairs.map((p) => Math.sign(p.imaginary)), [0, -1, 1, -1, 1]);
  }
});

Deno.test("operators, with and without a preconditioner", () => {
  const { a, b } = gridPencil(20, 2), spectrum = gridSpectrum(20, 2);
  const problem = { a: asOperator(a), b: asOperator(b), hermitian: true, count: 3 };
  assertValues(solveEigen(problem), spectrum.slice(0, 3));
  assertValues(solveEigen({ ...problem, which: "largest-magnitude" }), spectrum.slice(-3));
  const preconditioner = multigridPreconditioner(a);
  assertValues(solveEigen({ ...problem, preconditioner }), spectrum.slice(0, 3));
  assertValues(solveEigen({ ...problem, preconditioner, target: 60 }), nearest(spectrum, 60, 3));
  assertValues(solveEigen({ ...problem, preconditioner, hermitian: false }), spectrum.slice(0, 3));
});

Deno.test("guesses fix signs, and misleading ones hide nothing", () => {
  const { a, b } = gridPencil(30, 2), { pairs } = solveEigen({ a, b, count: 8 });
  const start = pairs.map(({ vector }) => vector.map((x) => -x));
  assertAlmostEquals(
    solveEigen({ a, b, count: 8, start }).pairs[0].vector[400],
    start[0][400],
    1e-7,
  );
  for (const hermitian of [true, false]) {
    for (const count of [1, 3]) {
      assertValues(
        solveEigen({ a, b, count, hermitian, start: start.slice(3) }),
        gridSpectrum(30, 2).slice(0, count),
      );
    }
  }
});

Deno.test("too few iterations give the pairs that converged", () => {
  const { a, b } = gridPencil(40, 2), result = solveEigen({ a, b, count: 13, maxIterations: 16 });
  assert(result.converged > 0 && result.converged < 13);
  assertValues(result, gridSpectrum(40, 2).slice(0, result.converged));
});

Deno.test("bad requests are refused", () => {
  const { a, b } = gridPencil(5, 2);
  for (
    const [change, words] of [
      [{ count: 0 }, "count"],
      [{ which: "best" }, "smallest-real"],
      [{ which: "target-real" }, "needs a target"],
      [{ which: "largest-imaginary" }, "Hermitian"],
      [{ tolerance: 0 }, "tolerance"],
      [{ method: "lobpcg", target: 3 }, "smallest"],
      [{ b: addMatrices(b, b, 0, 0) }, "zero"],
      [{ start: [new Float64Array(3)] }, "start vector"],
      [{ basisSize: 2 }, "basis"],
    ]
  ) assertThrows(() => solveEigen({ a, b, count: 2, ...change }), InputError, words);
  const neumann = gridPencil(5, 2, { fixed: false }).a;
  assertThrows(() => solveEigen({ a: neumann, b: neumann, count: 1 }), ComputationError, "every λ");
});
