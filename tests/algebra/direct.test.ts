import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { analyze, factorize, inertiaOf } from "../../src/algebra/direct/mod.ts";
import { addMatrices } from "../../src/algebra/sparse.ts";
import { ComputationError, InputError } from "../../src/errors.ts";
import { acquireThreads } from "../../src/parallel/mod.ts";
import { backwardError, Entries, gridPencil, randomMatrix, seeded } from "./pencils.ts";

function checkSolves(matrix, options, count = 1) {
  const factors = factorize(matrix, options), length = matrix.rows * (matrix.imaginary ? 2 : 1);
  assert(!factors.singular);
  const b = new Float64Array(length * count).map(seeded(3)), x = new Float64Array(b.length);
  for (const transpose of [true, false]) {
    factors.solve(b, x, { transpose, count });
    for (let at = 0; at < b.length; at += length) {
      const error = backwardError(
        matrix,
        x.subarray(at, at + length),
        b.subarray(at, at + length),
        transpose,
      );
      assert(error < 1e-11, `backward error ${error}`);
    }
  }
  return { factors, x };
}

/** Calls `visit` for each entry. */
function copyEntries({ rows, rowStart, columnIndex, values }, visit) {
  for (let i = 0; i < rows; i++) {
    for (let k = rowStart[i]; k < rowStart[i + 1]; k++) visit(i, columnIndex[k], values[k]);
  }
}

for (const kind of ["symmetric", "hermitian", "general"]) {
  for (const complex of [false, true]) {
    Deno.test(`random ${complex ? "complex" : "real"} ${kind} matrices with holes in the diagonal`, () => {
      const check = (size, seed, count) => {
        checkSolves(randomMatrix(size, kind, complex, seed), { [kind]: true }, count);
      };
      const size = fc.integer({ min: 1, max: 150 }), count = fc.integer({ min: 1, max: 11 });
      fc.assert(fc.property(size, fc.nat(), count, check), { seed: 2, numRuns: 25 });
      check(2500, 1, 3);
    });
  }
}

Deno.test("inertia counts the eigenvalues below a shift", () => {
  const cells = 40, { a, b } = gridPencil(cells, 2), analysis = analyze(a, { symmetric: true });
  const line = Array.from({ length: cells - 1 }, (_, k) => {
    const c = Math.cos((k + 1) * Math.PI / cells);
    return 6 * cells ** 2 * (1 - c) / (2 + c);
  });
  for (const shift of [0, 60, 1234, 9601, 20001, 1e6]) {
    const negative = line.flatMap((x) => line.filter((y) => x + y < shift)).length;
    const shifted = addMatrices(a, b, 1, -shift),
      expected = { positive: a.rows - negative, negative, zero: 0 };
    assertEquals(checkSolves(shifted, { symmetric: true, analysis }).factors.inertia, expected);
    assertEquals(inertiaOf(shifted, { analysis }), expected);
  }
});

Deno.test("a mixed Poisson saddle point is solved in any units", () => {
  for (const scale of [1, 1e-14, 1e18]) {
    const cells = 40, edges = cells * (cells + 1), entries = new Entries();
    for (let cell = 0; cell < cells ** 2; cell++) {
      const i = cell % cells, j = (cell - i) / cells, pressure = 2 * edges + cell;
      for (const low of [j * (cells + 1) + i, edges + i * (cells + 1) + j]) {
        for (const p of [0, 1]) {
          for (const q of [0, 1]) entries.add(low + p, low + q, scale / (p === q ? 3 : 6));
          entries.add(pressure, low + p, 2 * p - 1), entries.add(low + p, pressure, 2 * p - 1);
        }
      }
    }
    const matrix = entries.matrix(2 * edges + cells ** 2);
    assertEquals(checkSolves(matrix, { symmetric: true }).factors.inertia.negative, cells ** 2);
    checkSolves(matrix, {});
  }
});

Deno.test("a Neumann problem is singular, until a dense multiplier row fixes its mean", () => {
  for (const [cells, dimension] of [[1, 1], [999, 1], [7, 2], [90, 2], [11, 3]]) {
    const { a } = gridPencil(cells, dimension, { fixed: false, coefficient: ([x]) => 1 + x });
    for (const symmetric of [true, false]) assert(factorize(a, { symmetric }).singular);
    assert(factorize(addMatrices(a, a, 1, [0, 0.3]), { symmetric: true }).singular);
    const entries = new Entries();
    copyEntries(a, (i, j, value) => entries.add(i, j, value));
    for (let i = 0; i < a.rows; i++) entries.add(i, a.rows, 1), entries.add(a.rows, i, 1);
    const { factors } = checkSolves(entries.matrix(a.rows + 1), { symmetric: true });
    assertEquals(factors.inertia.negative, 1);
    assert(factors.analysis.entries < 1.5 * analyze(a, { symmetric: true }).entries + 100);
  }
});

Deno.test("a singular matrix is found out even if it has no small pivot", () => {
  for (const rate of [60, -60]) {
    const { a } = gridPencil(60, 1, { fixed: false, coefficient: ([x]) => 2 ** (rate * x) });
    for (const symmetric of [true, false]) assert(factorize(a, { symmetric }).singular);
  }
});

Deno.test("high contrast and strong grading are not taken for singularity", () => {
  for (const contrast of [1e10, 1e-10]) {
    const coefficient = (x) => x.every((t) => Math.abs(t - 0.5) < 0.25) ? contrast : 1;
    for (const symmetric of [true, false]) {
      checkSolves(gridPencil(80, 2, { coefficient }).a, { symmetric });
    }
  }
  const graded = gridPencil(60, 1, { coefficient: ([x]) => 2 ** (60 * x) }).a;
  for (const symmetric of [true, false]) checkSolves(graded, { symmetric });
});

Deno.test("dissection keeps fill low, whatever the hint, and threads change no digit", () => {
  const { a, coordinates } = gridPencil(21, 3), symmetric = true;
  for (
    const hint of [
      undefined,
      coordinates,
      coordinates.map(() => NaN),
      coordinates.map(seeded(1)),
    ]
  ) {
    const { flops } = analyze(a, { symmetric, coordinates: hint });
    assert(flops < 20 * 20 ** 6, `${flops} flops`);
  }
  const alone = checkSolves(a, { symmetric, coordinates }, 3), release = acquireThreads(2);
  try {
    assert(alone.factors.analysis.pieces.length > 1);
    assertEquals(checkSolves(a, { symmetric, coordinates }, 3).x, alone.x);
  } finally {
    release();
  }
});

Deno.test("empty, diagonal and faulty matrices", () => {
  const entries = new Entries();
  assert(!factorize(entries.matrix(0)).singular);
  for (let i = 0; i < 30_000; i++) entries.add(i, i, i + 1);
  checkSolves(entries.matrix(30_000), { symmetric: true });
  assert(factorize(entries.matrix(30_001)).singular);
  entries.add(5, 5, NaN);
  assertThrows(() => factorize(entries.matrix(30_000)), ComputationError, "Row 5");
  const { a } = gridPencil(9, 2), other = randomMatrix(a.rows, "symmetric", false, 1);
  assertThrows(() => factorize({ ...a, columns: 3 }), InputError, "square");
  assertThrows(() => factorize(other, { analysis: analyze(a) }), ComputationError, "pattern");
});
