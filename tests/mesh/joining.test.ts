import { assert, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { SHAPES, TETRAHEDRON } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { boxMesh } from "../../src/mesh/domains/mod.ts";
import { createMesh, joinCells, type Mesh } from "../../src/mesh/mod.ts";
import { randomNumbers, shuffled } from "./samples.ts";

const BOX = boxMesh(3, { cell: "tetrahedron", divisions: 4 });

const rowsOf = ({ forest: { shapes, start, vertices } }: Mesh) =>
  Array.from(shapes, (_, cell) => [...vertices.subarray(start[cell], start[cell + 1])]);

const dataOf = (rows: number[][], { coordinates } = BOX) => ({
  coordinates,
  shapes: new Uint8Array(rows.length).fill(TETRAHEDRON),
  vertices: Int32Array.from(rows.flat()),
});

/** Some of the box's cells, in any order, each turned or mirrored at random. */
function someCells(random: () => number, share: number): number[][] {
  const rows = rowsOf(BOX);
  return Array.from(shuffled(rows.length, random), (cell) => rows[cell])
    .filter((_, k) => k === 0 || random() < share)
    .map((row) => Array.from(shuffled(4, random), (v) => row[v]));
}

/** Each face's sides, found the plain way. */
function facesOf(rows: number[][]): Map<string, number[]> {
  const faces = new Map();
  rows.forEach((row, cell) =>
    SHAPES[TETRAHEDRON].facets.forEach(({ vertices }, facet) => {
      const key = vertices.map((v) => row[v]).sort().join();
      faces.set(key, [...faces.get(key) ?? [], 8 * cell + facet]);
    })
  );
  return faces;
}

const outerOf = (rows: number[][]) =>
  [...facesOf(rows).values()].filter((sides) => sides.length === 1).flat().sort((a, b) => a - b);

const seeds = fc.integer({ min: 1, max: 1e6 });

Deno.test("tetrahedra have the outer sides that plain matching finds, whichever are known", () => {
  const shares = fc.constantFrom(0, 0.5, 0.99, 1);
  fc.assert(
    fc.property(seeds, shares, shares, (seed, kept, known) => {
      const random = randomNumbers(seed), rows = someCells(random, kept), outer = outerOf(rows);
      const given = Int32Array.from(outer.filter(() => random() < known));
      assertEquals([...joinCells(dataOf(rows), given).forest.outer], outer);
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("one doubled or inverted tetrahedron is refused, wherever it lies", () => {
  fc.assert(
    fc.property(seeds, fc.boolean(), (seed, known) => {
      const random = randomNumbers(seed), rows = someCells(random, 1);
      const join = (rows: number[][], mesh = BOX) =>
        joinCells(dataOf(rows, mesh), Int32Array.from(known ? outerOf(rows) : []));
      assertThrows(() => join([...rows, rows[0].toReversed()]), InputError, "overlap");
      // The middle vertex moves past its neighbours.
      const coordinates = BOX.coordinates.slice(), middle = coordinates.length / 3 >> 1;
      [0.41, 0.07, 0.03].forEach((step, c) => coordinates[3 * middle + (c + seed) % 3] += step);
      assertThrows(() => join(rows, { ...BOX, coordinates }), InputError, "tangled");
    }),
    { seed: 2, numRuns: 30 },
  );
});

Deno.test("an inner face of tetrahedra can be named by its vertices", () => {
  const rows = rowsOf(BOX);
  for (const [key, sides] of [...facesOf(rows)].filter((_, k) => k % 37 === 0)) {
    const boundaries = new Map([["face", [...key.split(",").map(Number), -1]]]);
    const { forest } = createMesh({ ...dataOf(rows), boundaries });
    assertEquals([...forest.boundaries.get("face")!], [sides[0]]);
  }
});

Deno.test("a vertex out of range is named, at any place in the list", () => {
  const coordinates = Float64Array.of(0, 0, 0, 1, 0, 0, 2, 0, 0, 3, 0, 0);
  for (let at = 0; at < 6; at++) {
    for (const wrong of [-1, 4, 2 ** 31 - 1, -(2 ** 31)]) {
      const vertices = Int32Array.of(0, 1, 1, 2, 2, 3).with(at, wrong);
      const data = { coordinates, shapes: Uint8Array.of(1, 1, 1), vertices };
      assertThrows(() => createMesh(data), InputError, `uses vertex ${wrong},`);
    }
  }
});

Deno.test("scattered cells are visited in a better order, and ordered ones as given", () => {
  const box = boxMesh(3, { cell: "tetrahedron", divisions: 8 }), rows = rowsOf(box);
  assertEquals(createMesh(dataOf(rows, box)).forest.rootOrder, undefined);
  const scattered = Array.from(shuffled(rows.length, randomNumbers(3)), (cell) => rows[cell]);
  const mesh = createMesh(dataOf(scattered, box));
  const visited = Array.from(mesh.root, (root) => scattered[root]);
  assertEquals([[...mesh.vertices], new Set(mesh.root).size], [visited.flat(), rows.length]);
  assertEquals([...mesh.forest.outer], outerOf(scattered));
  const touching = visited.filter((row, k) => row.some((v) => visited.at(k - 1)!.includes(v)));
  assert(touching.length > 0.7 * rows.length);
});
