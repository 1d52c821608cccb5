import { assert, assertEquals, assertMatch } from "@std/assert";
import fc from "fast-check";
import {
  LINE,
  PRISM,
  PYRAMID,
  QUADRILATERAL,
  REGULAR,
  SHAPES,
  TRIANGLE,
} from "../../src/elements/mod.ts";
import {
  BISECT,
  cellValues,
  entityVertices,
  hangingOf,
  type Mesh,
  P_LEVEL,
  PART,
  refineMesh,
  refineUniformly,
  sidesOn,
  uniqueIdsOf,
  vertexValues,
  withExtras,
  withNames,
} from "../../src/mesh/mod.ts";
import { addToSet, setItems } from "../../src/mesh/toolkit/sets.ts";
import { randomNumbers, sampleMesh } from "../mesh/samples.ts";
import { xda } from "./samples.ts";
import { boundaryOf, cellKey, pointOf, readContent, regionOf, roundTrip } from "./support.ts";

for (const version of ["0.7.0", "0.9.2", "0.9.6", "1.1.0", "1.3.0", "1.8.0"]) {
  Deno.test(`XDA ${version} keeps its tree, data and sets`, async () => {
    const { mesh } = await readContent(xda(version)), named = version >= "0.9.2";
    assertEquals([mesh.forest.roots, mesh.cellCount, hangingOf(mesh).masters.length], [2, 5, 1]);
    assertEquals([...cellValues(mesh, P_LEVEL)], [0, 1, 0, 2, 3]);
    assertEquals([...cellValues(mesh, PART)], [0, 0, 0, 1, 1]);
    assertEquals([regionOf(mesh, "1").length, regionOf(mesh, named ? "iron" : "2").length], [3, 2]);
    assertEquals(boundaryOf(mesh, named ? "left" : "4"), ["0,0,0 0,0.5,0", "0,0.5,0 0,1,0"]);
    assertEquals(boundaryOf(mesh, "-1"), ["2,0,0 2,1,0"]);
    if (named) assertEquals([...uniqueIdsOf(mesh).members], [100, 101, 102, 103, 104, 105]);
    if (named) assertEquals(pointOf(mesh, setItems(mesh, "vertexSets", "8")[0]), "2,1,0");
    if (version >= "1.1.0") assertEquals([...setItems(mesh, "shellFaceSets", "7")], [9]);
  });
}

Deno.test("XDR before 1.3.0 has 32-bit numbers", async () => {
  const bytes: number[] = [], view = new DataView(new ArrayBuffer(8));
  const ints = (...values: number[]) => values.forEach((value) => bytes.push(0, 0, 0, value));
  const text = (s: string) => {
    ints(s.length);
    bytes.push(...Array.from(s.padEnd(s.length + 3 & ~3, "\0"), (c) => c.charCodeAt(0)));
  };
  text("libMesh-0.7.0+"), ints(1, 2), [".", ".", "n/a", "n/a"].forEach(text), ints(1, 0, 3, 0, 1);
  for (const x of [0, 0, 0, 0.1, 0, 0]) {
    view.setFloat64(0, x), bytes.push(...new Uint8Array(view.buffer));
  }
  ints(1, 0, 1, 9);
  const { mesh } = await readContent(Uint8Array.from(bytes));
  assertEquals([regionOf(mesh, "3"), boundaryOf(mesh, "9")], [["0,0,0 0.1,0,0"], ["0.1,0,0"]]);
});

/** All that a file should keep, by exact coordinates and so whatever the numbering. */
function fingerprint(mesh: Mesh) {
  const ids = uniqueIdsOf(mesh), levels = cellValues(mesh, P_LEVEL), parts = cellValues(mesh, PART);
  const marks = vertexValues(mesh, "mark"), tags = cellValues(mesh, "tag");
  return {
    cells: Array.from(
      mesh.member,
      (m, cell) =>
        [
          cellKey(mesh, cell),
          mesh.forest.level[m],
          ids.members[m],
          levels[cell],
          parts[cell],
          tags[cell],
        ].join(" "),
    ).sort(),
    vertices: Array.from(ids.vertices, (id, v) => `${pointOf(mesh, v)} ${id} ${marks[v]}`).sort(),
    names: [regionOf(mesh, "low"), boundaryOf(mesh, "left"), boundaryOf(mesh, "right")],
    pinned: Array.from(setItems(mesh, "vertexSets", "pin"), (v) => pointOf(mesh, v)),
    chosen: Array.from(setItems(mesh, "cellSets", "5"), (cell) => cellKey(mesh, cell)).sort(),
    edges: Array.from(
      setItems(mesh, "edgeSets", "rail"),
      (edge) =>
        entityVertices(mesh, edge >> 4, 1, edge & 15).map((v) => pointOf(mesh, v)).sort().join(),
    ).sort(),
    members: mesh.forest.shapes.length,
  };
}

Deno.test("random refined meshes come back exactly from XDA and XDR", () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: LINE, max: PRISM }),
      fc.integer({ min: 1, max: 1e6 }),
      fc.constantFrom(".xda", ".xdr", ".xda.gz"),
      async (shape, seed, extension) => {
        const random = randomNumbers(seed);
        let mesh = sampleMesh(shape, 2, { seed });
        for (let round = 0; round < 2; round++) {
          mesh = refineMesh(mesh, mesh.shapes.map(() => random() < 0.15 ? REGULAR : 0)).mesh;
        }
        const column = (length: number, least = 0) => ({
          values: Float64Array.from({ length }, () => least + Math.floor(4 * random())),
          fallback: 0,
        });
        const members = mesh.forest.shapes.length;
        mesh = withExtras(mesh, {
          cellData: new Map([[P_LEVEL, column(members)], [PART, column(members)], [
            "tag",
            column(members, -2),
          ]]),
          vertexData: new Map([["mark", column(mesh.coordinates.length / 3, -2)]]),
          vertexSets: new Map([["pin", Int32Array.of(1)]]),
          edgeSets: new Map([[
            "rail",
            Int32Array.of(16 + seed % SHAPES[shape].entities[1].length),
          ]]),
          cellSets: new Map([["5", Int32Array.of(0)]]),
          uniqueIds: { vertices: Float64Array.of(2 ** 40), members: Float64Array.of(7) },
        });
        const back = await roundTrip(mesh, extension);
        assertEquals([back.leftOut, back.warnings], [[], []]);
        assertEquals(fingerprint(back.mesh), fingerprint(mesh));
      },
    ),
    { seed: 5, numRuns: 40 },
  ));

Deno.test("trees that libMesh cannot hold are written as their leaves", async () => {
  const triangles = sampleMesh(TRIANGLE), squares = sampleMesh(QUADRILATERAL);
  for (
    const [mesh, cracked] of [
      [refineMesh(triangles, triangles.shapes.map(() => BISECT)).mesh, false],
      [refineUniformly(sampleMesh(PYRAMID, 1)).mesh, false],
      [refineMesh(squares, [1, 0, 0, 0]).mesh, true],
    ] as const
  ) {
    const back = await roundTrip(mesh, ".xdr");
    assertEquals(regionOf(back.mesh, "low"), regionOf(mesh, "low"));
    assertEquals(boundaryOf(back.mesh, "left"), boundaryOf(mesh, "left"));
    assertMatch(back.leftOut[0], /refinement tree/);
    assertEquals([/cracks/.test(back.leftOut.join()), back.warnings.length > 0], [
      cracked,
      cracked,
    ]);
  }
});

Deno.test("a boundary named after refining moves up to level 0", async () => {
  const fine = refineUniformly(sampleMesh(QUADRILATERAL)).mesh, outer = sidesOn(fine, []);
  const boundaries = new Map([["all round", outer], ["bit", outer.slice(0, 1)]]);
  const back = await roundTrip(withNames(fine, { boundaries }), ".xda");
  assertEquals(boundaryOf(back.mesh, "all_round"), boundaryOf(fine, "boundary"));
  assertMatch(back.leftOut.join(), /spelling of "all round".*part of "bit"/);
});

Deno.test("nodes that were moved after refining keep their places", async () => {
  for (const shape of [TRIANGLE, QUADRILATERAL, 4, 5, PRISM]) {
    const fine = refineUniformly(sampleMesh(shape, 1)).mesh;
    const coordinates = fine.coordinates.map((x, at) => at % 3 === 1 && x === 0.5 ? 0.55 : x);
    const moved = addToSet({ ...fine, coordinates }, "vertexSets", "pin", [0]);
    const back = await roundTrip(moved, ".xda");
    assertEquals(regionOf(back.mesh), regionOf(moved));
    assertEquals(boundaryOf(back.mesh, "left"), boundaryOf(moved, "left"));
    assertEquals(setItems(back.mesh, "vertexSets", "pin").length, 1);
    assert(back.warnings[0].includes("without their refinement tree"));
  }
});
