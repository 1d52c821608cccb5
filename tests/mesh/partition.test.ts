import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { HEXAHEDRON, LINE, QUADRILATERAL, REGULAR, TRIANGLE } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { cellCentre, memberValues, PART, refineMesh } from "../../src/mesh/mod.ts";
import {
  byCentroid,
  dualGraph,
  edgeCut,
  interfacesOf,
  partitionMesh,
  partsOf,
  repartitionMesh,
  vertexOwners,
  withParts,
} from "../../pipelines/mesh.ts";
import {
  addBoundaryCells,
  editMesh,
  mergeMeshes,
  selectCells,
} from "../../src/mesh/toolkit/mod.ts";
import { randomNumbers, sampleMesh } from "./samples.ts";

const METHODS = ["linear", "centroid", "morton", "hilbert", "graph"] as const;

function loads(parts: Int32Array, weights?: ArrayLike<number>): number[] {
  const sums = new Array(Math.max(...parts) + 1).fill(0);
  parts.forEach((part, cell) => sums[part] += weights?.[cell] ?? 1);
  return sums;
}

Deno.test("every method fills every part evenly, with any weights", () => {
  const cases = fc.tuple(fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 40 }), fc.nat());
  fc.assert(
    fc.property(cases, ([shape, count, seed]) => {
      const mesh = sampleMesh(shape, shape < 4 ? 9 : 3), random = randomNumbers(seed);
      const weights = Array.from(mesh.shapes, () => seed % 2 ? 1 : 0.5 + 4 * random());
      for (const method of METHODS) {
        const sums = loads(partitionMesh(mesh, count, { method, weights }), weights);
        const mean = sums.reduce((a, b) => a + b) / sums.length;
        assertEquals(sums.length, Math.min(count, mesh.cellCount));
        assert(sums.every((sum) => sum > 0 && sum <= 1.03 * mean + Math.max(...weights)), method);
      }
    }),
    { seed: 1, numRuns: 60 },
  );
});

Deno.test("the graph method is balanced within 3 % and cuts about as little as squares do", () => {
  const mesh = sampleMesh(QUADRILATERAL, 48), parts = partitionMesh(mesh, 16);
  assert(Math.max(...loads(parts)) <= 1.03 * 144);
  assert(edgeCut(dualGraph(mesh), parts) <= 1.25 * 6 * 48);
  const apart = mergeMeshes(mesh, sampleMesh(TRIANGLE, 9, { shift: 2 })).mesh;
  assert(Math.max(...loads(partitionMesh(apart, 7))) <= 1.03 * apart.cellCount / 7);
});

Deno.test("Hilbert's curve steps from each cell to a neighbour", () => {
  for (const mesh of [sampleMesh(QUADRILATERAL, 16), sampleMesh(HEXAHEDRON, 8)]) {
    const step = partitionMesh(mesh, mesh.cellCount, { method: "hilbert" }),
      { start, neighbour } = dualGraph(mesh);
    step.forEach((at, cell) =>
      assert(
        at === 0 ||
          neighbour.subarray(start[cell], start[cell + 1]).some((c) => step[c] === at - 1),
      )
    );
  }
});

Deno.test("partitions by region, direction, subset and a user's method", () => {
  const mesh = sampleMesh(QUADRILATERAL),
    parts = (options: object) => [...partitionMesh(mesh, 2, options)];
  assertEquals(parts({ method: "region" }), [0, 1, 0, 1]);
  assertEquals(parts({ method: byCentroid("y") }), [0, 0, 1, 1]);
  assertEquals(parts({ method: "morton", cells: [1, 2] }), [0, 0, 1, 0]);
  assertEquals(parts({ method: () => [1, 0, 0, 1] }), [1, 0, 0, 1]);
  assertEquals([...partitionMesh(mesh, 1)], [0, 0, 0, 0]);
  for (const bad of [{ method: () => [2] }, { method: "metis" }, { weights: [1, 1, -1, 1] }]) {
    assertThrows(() => parts(bad), InputError);
  }
  const skinned = addBoundaryCells(mesh, { boundaries: ["left"] }).mesh;
  assertEquals(dualGraph(skinned).neighbour.length, 2 * (4 + 1 + 2));
});

Deno.test("repartitioning after local refinement restores the balance and moves little", () => {
  const coarse = sampleMesh(TRIANGLE, 40), first = withParts(coarse, partitionMesh(coarse, 8));
  assertEquals(repartitionMesh(first, 8), partsOf(first));
  const near = (cell: number) => Math.hypot(...cellCentre(coarse, cell)) < 0.15;
  const { mesh } = refineMesh(first, coarse.shapes.map((_, cell) => near(cell) ? REGULAR : 0));
  const old = partsOf(mesh), parts = repartitionMesh(mesh, 8), mean = mesh.cellCount / 8;
  const excess = Math.max(...loads(old)) - mean;
  assert(excess > 0.2 * mean && Math.max(...loads(parts)) <= 1.03 * mean);
  const moved = parts.filter((part, cell) => part !== old[cell]).length;
  assert(moved < 3 * excess, `${moved} cells moved for an excess of ${excess}`);
  for (const count of [5, 11]) {
    const sums = loads(repartitionMesh(mesh, count));
    assert(sums.length === count && Math.max(...sums) <= 1.03 * mesh.cellCount / count);
  }
  const parted = withParts(mesh, parts), members = memberValues(parted, PART);
  mesh.forest.firstChild.forEach((child, m) => assert(!child || members[m] === members[child]));
  assertEquals(selectCells(parted, { part: 3 }).length, loads(parts)[3]);
});

Deno.test("an added cell joins its neighbour's part", () => {
  const line = withParts(sampleMesh(LINE, 3), [0, 0, 1]);
  const { mesh } = editMesh(line, {
    addVertices: [2, 0, 0],
    addCells: [{ shape: LINE, vertices: [3, 4] }],
  });
  assertEquals([...repartitionMesh(mesh, 2)], [0, 0, 1, 1]);
});

Deno.test("interfaces list the shared vertices, which go to the lowest part or are halved", () => {
  const mesh = sampleMesh(HEXAHEDRON, 3), parts = partitionMesh(mesh, 3, { method: "linear" });
  const interfaces = interfacesOf(mesh, parts);
  assertEquals(interfaces.map((i) => [...i.parts, i.vertices.length]), [[0, 1, 16], [1, 2, 16]]);
  assertEquals(loads(vertexOwners(mesh, parts)), [32, 16, 16]);
  for (const sharing of ["linear", "breadth-first", "graph"] as const) {
    assertEquals(loads(vertexOwners(mesh, parts, sharing)), [24, 16, 24]);
  }
  assertEquals(interfacesOf(sampleMesh(QUADRILATERAL), [0, 1, 2, 3]).length, 6);
});
