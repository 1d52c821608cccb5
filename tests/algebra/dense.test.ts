import { assert, assertAlmostEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import {
  ADD,
  factorDense,
  invert,
  multiply,
  solveDense,
  TRANSPOSE_A,
  TRANSPOSE_B,
} from "../../src/algebra/dense/mod.ts";
import binary from "../../src/algebra/kernels/binary.ts";
import { ComputationError } from "../../src/errors.ts";

const filled = (length, seed) => Float64Array.from({ length }, (_, i) => Math.sin(seed + i * i));

function checkProduct(m, n, k, mode) {
  const a = filled(m * k + 3, 1), b = filled(k * n, 2), before = filled(m * n + 2, 3);
  const c = before.slice();
  if (!(mode & ADD)) c.fill(NaN, 0, m * n);
  multiply(c, a, b, m, n, k, mode);
  for (let i = 0; i < m; i++) {
    for (let j = 0; j < n; j++) {
      let sum = mode & ADD ? before[i * n + j] : 0;
      for (let l = 0; l < k; l++) {
        sum += a[mode & TRANSPOSE_A ? l * m + i : i * k + l] *
          b[mode & TRANSPOSE_B ? j * k + l : l * n + j];
      }
      if (!(Math.abs(c[i * n + j] - sum) < 1e-11)) assertAlmostEquals(c[i * n + j], sum, 1e-11);
    }
  }
  assert(c[m * n] === before[m * n]);
}

Deno.test("products of every shape and mode match the definition", () => {
  const size = fc.integer({ min: 0, max: 45 });
  fc.assert(fc.property(size, size, size, fc.nat(7), checkProduct), { seed: 1, numRuns: 500 });
  for (let mode = 0; mode < 8; mode++) checkProduct(27, 263, 530, mode);
});

Deno.test("the embedded kernels are the compiled ones", () => {
  const compiled = Deno.readFileSync(
    new URL("../../src/algebra/kernels/kernels.wasm", import.meta.url),
  );
  assert(compiled.toBase64() === binary);
});

Deno.test("LU solves systems that need pivoting", () => {
  for (const n of [1, 2, 4, 9, 31, 150]) {
    for (const count of [1, 3, 40]) {
      const a = filled(n * n, n), x = filled(n * count, 5), b = new Float64Array(n * count);
      if (n > 1) a[0] = 0;
      multiply(b, a, x, n, count, n);
      const pivots = new Int32Array(n);
      assert(factorDense(a, n, pivots));
      solveDense(a, n, pivots, b, count);
      assert(b.every((value, i) => Math.abs(value - x[i]) < 1e-9));
    }
  }
});

Deno.test("an inverse undoes its matrix, and a singular matrix has none", () => {
  const a = filled(400, 1), unit = new Float64Array(400);
  multiply(unit, a, invert(a, 20), 20, 20, 20);
  unit.forEach((value, i) => assertAlmostEquals(value, i % 21 ? 0 : 1, 1e-11));
  assertThrows(() => invert(Float64Array.of(1, 2, 2, 4), 2), ComputationError, "singular");
});
