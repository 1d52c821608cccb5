import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { join } from "@std/path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { InputError, loadSolution, saveSolution } from "../../pipelines/mod.ts";
import { crc32 } from "../../src/results/crc32.ts";
import { fieldValue } from "../../src/results/mod.ts";
import { readArchive, writeArchive } from "../../src/results/storage/mod.ts";
import { createProbe } from "../../src/spaces/mod.ts";
import { filesIn, POISSON, testInFolder } from "../sinks/support.ts";
import { DOMAINS, lastStep, manufactured } from "../support/solve.ts";

Deno.test("the checksum is CRC-32", () => {
  const bytes = new TextEncoder().encode("123456789");
  assertEquals(crc32(bytes), 0xcbf43926);
  assertEquals(crc32(bytes.subarray(4), crc32(bytes.subarray(0, 4))), 0xcbf43926);
});

testInFolder("an archive keeps every number, and notices every damage", async (folder) => {
  const path = join(folder, "a");
  const property = fc.asyncProperty(
    fc.float64Array({ maxLength: 30 }),
    fc.int32Array(),
    fc.string({ unit: "grapheme" }),
    fc.boolean(),
    fc.nat(),
    async (reals, wholes, name, text, place) => {
      const data = { reals, named: new Map([[name, wholes]]), far: -Infinity };
      await writeArchive(path, "test", data, text);
      assertEquals(await readArchive(path, "test", ""), data);
      const bytes = Deno.readFileSync(path), at = place % bytes.length;
      for (const damaged of [bytes.subarray(0, at), bytes.with(at, bytes[at] ^ 16)]) {
        Deno.writeFileSync(path, damaged);
        await assertRejects(() => readArchive(path, "test", ""), InputError);
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

for (const [cell, domain] of Object.entries(DOMAINS)) {
  testInFolder(`a solution on a refined ${cell} mesh comes back bit for bit`, async (folder) => {
    const adapt = { maxSteps: 2, estimator: "kelly", share: 0.3 };
    const problem = manufactured("exp(3*x + y + 1j*z)", { domain, cell, divisions: 2 }, 3, {
      adapt,
      exact: undefined,
    });
    const { solution } = await lastStep(problem), { mesh } = solution.space;
    const twice = { ...solution, values: solution.values.map((value) => 2 * value) };
    for (const text of [false, true]) {
      for (const parts of [undefined, Array.from(mesh.shapes, (_, k) => k % 3)]) {
        await saveSolution(join(folder, "u"), solution, { text, parts, vectors: { twice } });
        const loaded = await loadSolution(join(folder, "u"));
        assertEquals(loaded.solution.space.mesh.forest.placements, mesh.forest.placements);
        assertEquals(loaded.solution.values, solution.values);
        assertEquals(loaded.vectors.twice.values, twice.values);
      }
    }
    assertEquals(filesIn(folder), ["u", "u.0", "u.1", "u.2"]);
  });
}

testInFolder(
  "a loaded solution serves another problem, and foreign parts are refused",
  async (folder) => {
    const { solution, quantities } = await lastStep(POISSON),
      [a, b] = ["a", "b"].map((name) => join(folder, name));
    const parts = Array.from(solution.space.mesh.shapes, (_, k) => k % 2);
    await saveSolution(a, solution, { parts });
    const known = [(await loadSolution(a)).solution];
    const copy = {
      equation: "w*v*dx = u*v*dx",
      mesh: POISSON.mesh,
      fields: { w: { test: "v" } },
      quantities: { sum: "w*dx" },
    };
    assertAlmostEquals(
      (await lastStep(copy, { known })).quantities.sum,
      quantities.integral,
      1e-10,
    );
    await saveSolution(b, { ...solution, values: solution.values.map((value) => -value) }, {
      parts,
    });
    Deno.renameSync(`${b}.1`, `${a}.1`);
    await assertRejects(() => loadSolution(a), InputError, "part of another solution");
    await assertRejects(() => loadSolution(b), InputError, "cannot be read");
    await assertRejects(() => saveSolution(a, solution, { parts: [0] }), InputError, "parts");
  },
);

Deno.test("a solution of format version 1 can be read", async () => {
  const { solution } = await loadSolution(
    fileURLToPath(new URL("version-1/cubic.txt", import.meta.url)),
  );
  const { mesh, fields: [field] } = solution.space;
  assert(mesh.cellCount > mesh.forest.roots);
  const probe = createProbe({ mesh, solutions: [solution] }, [
    fieldValue(solution, field).values[0].re,
  ]);
  for (const [x, y] of [[0.1, 0.2], [0.7, 0.4], [0.35, 0.9], [0.9, 0.8]]) {
    assertAlmostEquals(probe([x, y, 0])[0], x ** 3 + x * y * y + y, 1e-12);
  }
});
