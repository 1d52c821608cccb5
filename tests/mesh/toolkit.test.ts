import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { fromTriplets } from "../../src/algebra/sparse.ts";
import {
  HEXAHEDRON,
  LINE,
  PRISM,
  QUADRILATERAL,
  REGULAR,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { arc, CurvedBuilder } from "../../src/mesh/curved-builder.ts";
import {
  BISECT,
  cellCentre,
  cellMeasures,
  cellValues,
  coarsenMesh,
  createMesh,
  hangingOf,
  type Mesh,
  refineMesh,
  refineUniformly,
  sidesOn,
  uniqueIdsOf,
  vertexValues,
} from "../../src/mesh/mod.ts";
import * as kit from "../../src/mesh/toolkit/mod.ts";
import {
  assertWatertight,
  measureOf,
  randomNumbers,
  sampleMesh,
  shuffled,
  sideMeasure,
} from "./samples.ts";

const vertexCount = (mesh: Mesh) => mesh.coordinates.length / 3;
const refineFirst = (mesh: Mesh) =>
  refineMesh(mesh, new Uint8Array(mesh.cellCount).fill(REGULAR, 0, 1)).mesh;
const coarsenAll = (mesh: Mesh) => coarsenMesh(mesh, new Uint8Array(mesh.cellCount).fill(1)).mesh;

/** A mesh with one of everything attached. */
function decorated(mesh: Mesh): Mesh {
  mesh = kit.addToSet(mesh, "regions", "low", [], 7);
  mesh = kit.addToSet(mesh, "cellSets", "first", [0], 1);
  mesh = kit.addToSet(mesh, "edgeSets", "wire", [0]);
  mesh = kit.addToSet(mesh, "vertexSets", "pin", [mesh.vertices[0]]);
  mesh = kit.withCellData(mesh, "size", cellMeasures(mesh), -1);
  mesh = kit.withVertexData(mesh, "x", mesh.coordinates.filter((_, i) => i % 3 === 0), -1);
  return kit.withUniqueIds(mesh);
}

/** Whatever the change says was there before has the same place, id, data and sets. */
function assertCarried({ mesh, origin: { previous, cells, vertices } }: kit.Edited): void {
  const facts = (of: Mesh) => {
    const ids = uniqueIdsOf(of), size = cellValues(of, "size"), x = vertexValues(of, "x");
    assertEquals(new Set([...ids.members, ...ids.vertices]).size, ids.members.length + x.length);
    return {
      cell: (
        c: number,
      ) => [
        cellCentre(of, c),
        ids.members[of.member[c]],
        size[c],
        kit.setsAt(of, "regions", c),
        kit.setsAt(of, "cellSets", c),
      ],
      vertex: (v: number) => [of.coordinates.slice(3 * v, 3 * v + 3), ids.vertices[v], x[v]],
    };
  };
  const now = facts(mesh), then = facts(previous);
  assertEquals([cells.length, vertices.length], [mesh.cellCount, vertexCount(mesh)]);
  cells.forEach((old, cell) => old < 0 || assertEquals(now.cell(cell), then.cell(old)));
  vertices.forEach((old, v) => old < 0 || assertEquals(now.vertex(v), then.vertex(old)));
}

/** A quarter of the unit disk as one triangle. */
function quarterDisk(): Mesh {
  const data = {
    coordinates: Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0),
    shapes: Uint8Array.of(TRIANGLE),
    vertices: Int32Array.of(0, 1, 2),
  };
  const builder = new CurvedBuilder(data);
  builder.edge(1, 2, arc(Math.PI / 2));
  return createMesh({ ...data, curved: builder.finish() });
}

for (const { id, name, dimension } of SHAPES.slice(1)) {
  Deno.test(`${name}: renumbering and submeshes keep names, ids and hanging nodes`, () => {
    const mesh = refineFirst(decorated(sampleMesh(id, 2, { seed: 1 }))), random = randomNumbers(id);
    const change = kit.renumberMesh(mesh, {
      cells: shuffled(mesh.cellCount, random),
      vertices: shuffled(vertexCount(mesh), random),
    });
    const low = kit.submesh(change.mesh, kit.selectCells(change.mesh, { region: 7 }));
    for (const edited of [change, low, kit.renumberMesh(mesh)]) {
      assertCarried(edited);
      assertWatertight(edited.mesh);
      assertWatertight(refineFirst(edited.mesh));
      assertAlmostEquals(sideMeasure(edited.mesh, sidesOn(edited.mesh, ["left"])), 1, 1e-12);
      assertEquals(kit.setItems(edited.mesh, "vertexSets", "pin").length, 1);
      assertEquals(hangingOf(edited.mesh).masters.length > 0, dimension > 1);
    }
    assertAlmostEquals(sideMeasure(change.mesh, sidesOn(change.mesh, [])), 2 * dimension, 1e-12);
    assertEquals(sidesOn(low.mesh, ["right"]).length, 0);
  });

  Deno.test(`${name}: two cubes stitch into one bar`, () => {
    const mesh = decorated(sampleMesh(id)),
      other = decorated(sampleMesh(id, 2, { shift: 1 + 1e-9 }));
    const change = kit.stitch(mesh, "right", "left", { other }), bar = change.mesh;
    assertCarried(change);
    assertWatertight(bar);
    assertEquals(change.merged, 3 ** (dimension - 1));
    assertEquals(vertexCount(bar), 2 * vertexCount(mesh) - change.merged);
    assertAlmostEquals(sideMeasure(bar, sidesOn(bar, ["left", "right"])), 2, 1e-6);
    assertAlmostEquals(sideMeasure(bar, sidesOn(bar, [])), 4 * dimension - 2, 1e-6);
    assertEquals([...kit.setItems(bar, "cellSets", 1)], [0, mesh.cellCount]);
  });

  Deno.test(`${name}: sets are inherited, and those on whole families allow coarsening`, () => {
    const coarse = decorated(sampleMesh(id)), fine = refineUniformly(coarse).mesh;
    assertEquals(kit.setItems(fine, "boundaries", "left"), sidesOn(fine, ["left"]));
    const [a, b] = coarse.vertices, halves = new Set<number>();
    for (const edge of kit.setItems(fine, "edgeSets", "wire")) {
      const ends = SHAPES[fine.shapes[edge >> 4]].entities[1][edge & 15].vertices;
      for (const v of ends) halves.add(fine.vertices[fine.start[edge >> 4] + v]);
    }
    assert(halves.size === 3 && halves.has(a) && halves.has(b));
    const copied = kit.addToSet(fine, "boundaries", "copy", sidesOn(fine, ["left"]));
    const back = coarsenAll(copied);
    assertEquals(sidesOn(back, ["copy"]), sidesOn(coarse, ["left"]));
    assertEquals(uniqueIdsOf(back).members, uniqueIdsOf(coarse).members);
    const again = uniqueIdsOf(refineUniformly(back).mesh).members;
    assert(again.at(-1)! >= uniqueIdsOf(fine).next, "an id was used twice");
    assertEquals(cellValues(fine, "size")[1], cellMeasures(coarse)[0]);
    assertEquals(vertexValues(fine, "x").at(-1), -1);
  });

  if (dimension === 1) continue;
  Deno.test(`${name}: the boundary mesh is closed and faces outward`, () => {
    const mesh = refineFirst(decorated(sampleMesh(id, 2, { seed: 2 })));
    const { mesh: skin, sides, origin } = kit.boundaryMesh(mesh);
    assertAlmostEquals(measureOf(skin), 2 * dimension, 1e-12);
    assertEquals(sidesOn(skin, []).length, 0);
    assertEquals(kit.setNames(skin, "regions"), ["left", "right"]);
    assertEquals(
      kit.setItems(skin, "regions", "left").map((k) => sides[k]),
      sidesOn(mesh, ["left"]),
    );
    assertEquals(uniqueIdsOf(skin).vertices[3], uniqueIdsOf(mesh).vertices[origin.vertices[3]]);
    for (const cell of kit.setItems(skin, "regions", "right")) {
      const at = (k: number, a: number) =>
        skin.coordinates[3 * skin.vertices[skin.start[cell] + k] + a];
      const d = (k: number, a: number) => at(k, a) - at(0, a);
      assert((dimension === 2 ? d(1, 1) : d(1, 1) * d(2, 2) - d(1, 2) * d(2, 1)) > 0);
    }
    const both = kit.addBoundaryCells(mesh, { boundaries: ["left"] });
    assertCarried(both);
    assertEquals(
      kit.interiorParents(both.mesh).slice(mesh.cellCount),
      Int32Array.from(both.sides, (s) => s >> 3),
    );
  });
}

Deno.test("an inner boundary keeps its name whichever side stays, and is taken once", () => {
  let mesh = sampleMesh(QUADRILATERAL);
  const middle = [...mesh.coordinates.keys()].filter((v) => mesh.coordinates[3 * v] === 0.5);
  mesh = kit.addToSet(mesh, "boundaries", "seam", kit.sidesWithin(mesh, middle), 4);
  mesh = kit.addToSet(kit.addToSet(mesh, "regions", "high", [1, 3]), "edgeSets", "wire", [3]);
  assertEquals([...kit.verticesOfSides(mesh, sidesOn(mesh, ["seam"]))], middle);
  for (const region of ["low", "high"]) {
    const cells = kit.selectCells(mesh, { region }), half = kit.submesh(mesh, cells).mesh;
    assertAlmostEquals(sideMeasure(half, kit.setItems(half, "boundaries", 4)), 1);
    assertEquals(kit.setItems(half, "edgeSets", "wire").length, 1);
    const { sides } = kit.boundaryMesh(mesh, { boundaries: [4], from: [region] });
    assertEquals([...sides.map((side) => side >> 3)], [...cells]);
  }
});

Deno.test("a submesh that tears a hanging facet is refused", () => {
  const mesh = refineFirst(sampleMesh(QUADRILATERAL));
  assertThrows(() => kit.submesh(mesh, [0, 1, 4]), InputError, "finer neighbours");
  assertThrows(() => kit.submesh(mesh, [99]), InputError, "no cell 99");
  assertThrows(() => kit.mergeMeshes(mesh, mesh), InputError, "hanging");
});

Deno.test("a side has several ids, which can be queried, renamed and removed", () => {
  let mesh = sampleMesh(HEXAHEDRON);
  const [side, next] = sidesOn(mesh, ["left"]);
  mesh = kit.addToSet(mesh, "boundaries", "inlet", [side, side, next], 5);
  assertEquals(kit.setsAt(mesh, "boundaries", side), ["left", "inlet"]);
  assertEquals([kit.setName(mesh, "boundaries", 5), kit.setId(mesh, "boundaries", "inlet")], [
    "inlet",
    5,
  ]);
  assertThrows(() => kit.addToSet(mesh, "boundaries", "bad", [side], -123), InputError, "-123");
  assertThrows(() => kit.addToSet(mesh, "boundaries", "bad", [7]), InputError, "no item 7");
  assertThrows(() => kit.setItems(mesh, "boundaries", "inlte"), InputError, '"inlet"');
  const without = (choice: object) => kit.removeFromSets(mesh, "boundaries", choice);
  assertEquals(kit.setsAt(without({ items: [side] }), "boundaries", side), []);
  assertEquals(kit.setsAt(without({ key: 5, items: [side] }), "boundaries", side), ["left"]);
  assertEquals(kit.setNames(without({ key: 5 }), "boundaries"), ["left", "right"]);
  assertEquals(kit.setName(kit.renameSet(mesh, "boundaries", 5, "in"), "boundaries", 5), "in");
  const fine = refineUniformly(mesh).mesh, [child] = kit.setItems(fine, "boundaries", 5);
  assertEquals(kit.setsAt(fine, "boundaries", child), ["left", "inlet"]);
  assertEquals(kit.setsAt(fine, "boundaries", child, { inherited: false }), []);
  assertEquals(
    kit.setItems(kit.removeFromSets(fine, "boundaries", { items: [child] }), "boundaries", 5)
      .length,
    7,
  );
  const shell = kit.addToSet(sampleMesh(TRIANGLE), "shellFaceSets", "top", [1]);
  assertEquals([...kit.setItems(refineFirst(shell), "shellFaceSets", "top")], [1, 3, 5, 7]);
});

Deno.test("cells and vertices are added, moved, replaced and removed", () => {
  const mesh = decorated(sampleMesh(QUADRILATERAL));
  const change = kit.editMesh(mesh, {
    addVertices: [2, 0, 0],
    addCells: [{ shape: TRIANGLE, vertices: [4, 9, 5], regions: ["tip"] }, {
      shape: LINE,
      vertices: [0, 1],
    }],
    replaceCells: new Map([[0, { shape: TRIANGLE, vertices: [0, 3, 2] }]]),
    removeCells: [3],
  });
  assertCarried(change);
  const edited = change.mesh;
  assertEquals([...change.origin.cells], [-1, 1, 2, -1, -1]);
  assertEquals([...cellValues(edited, "size")], [0.25, 0.25, 0.25, -1, -1]);
  assertEquals([0, 3].map((cell) => kit.setsAt(edited, "regions", cell)), [["low"], ["tip"]]);
  assertAlmostEquals(sideMeasure(edited, sidesOn(edited, ["left"])), 1);
  assertEquals(vertexCount(edited), 9);
  const move = (to: number[]) => kit.editMesh(mesh, { moveVertices: new Map([[8, to]]) }).mesh;
  assertAlmostEquals(measureOf(move([2, 2])), 1.5);
  assertThrows(() => move([0.1, 0.1]), InputError);
  assertThrows(
    () => kit.editMesh(mesh, { addCells: [{ shape: LINE, vertices: [0, 99] }] }),
    InputError,
  );
  assertThrows(() => cellValues(mesh, "weight"), InputError, '"size"');
});

Deno.test("copies are equal, and any difference shows", () => {
  const mesh = decorated(sampleMesh(PRISM));
  assert(kit.meshesEqual(mesh, structuredClone(mesh)));
  assert(kit.meshesEqual(mesh, kit.flattenMesh(mesh).mesh));
  assertEquals(kit.flattenMesh(sampleMesh(PRISM)).mesh.forest.extras, undefined);
  const others = [
    refineFirst(mesh),
    kit.withCellData(mesh, "more"),
    kit.addToSet(mesh, "cellSets", "first", [1]),
    decorated(sampleMesh(PRISM, 2, { shift: 1e-15 })),
  ];
  for (const other of others) assert(!kit.meshesEqual(mesh, other));
});

Deno.test("stitching: unmatched vertices, kept names, one mesh, and regions by id", () => {
  const mesh = sampleMesh(QUADRILATERAL), other = sampleMesh(QUADRILATERAL, 3, { shift: 1 });
  assertThrows(() => kit.stitch(mesh, "right", "left", { other }), InputError, "no partner");
  assertEquals(kit.stitch(mesh, "right", "left", { other, unmatched: "join none" }).merged, 0);
  assertEquals(kit.stitch(mesh, "right", "left", { other, unmatched: "join the rest" }).merged, 2);
  const named = (of: Mesh, side: string, name: string) =>
    kit.addToSet(
      kit.renameSet(kit.renameSet(of, "boundaries", side, name), "regions", "low", name),
      "regions",
      name,
      [],
      1,
    );
  const a = named(mesh, "right", "a"),
    b = named(sampleMesh(QUADRILATERAL, 2, { shift: 1.01 }), "left", "b");
  const pair = kit.mergeMeshes(a, b).mesh;
  assertEquals([1, 2].map((id) => kit.setName(pair, "regions", id)), ["a", "b"]);
  assertEquals(kit.setNames(kit.mergeMeshes(a, b, { regionsBy: "id" }).mesh, "regions"), ["a"]);
  assertThrows(() => kit.stitch(pair, "a", "b"), InputError);
  assertEquals(kit.setNames(kit.stitch(pair, "a", "b", { tolerance: 0.1 }).mesh, "boundaries"), [
    "left",
    "right",
  ]);
  const kept = kit.stitch(pair, "a", "b", { tolerance: 0.1, keepNames: true }).mesh;
  assertEquals(sidesOn(kept, ["a"]).length, 2);
});

Deno.test("selection and neighbours follow the refinement tree", () => {
  const mesh = refineFirst(sampleMesh(QUADRILATERAL));
  assertEquals([...kit.selectCells(mesh, { level: 1, boundary: "left" })], [0, 2]);
  assertEquals([...kit.selectCells(mesh, { shape: QUADRILATERAL, where: (c) => c > 4 })], [5, 6]);
  assertEquals([...kit.selectMembers(mesh, { active: false, region: "low" })], [0]);
  const { start, cells } = kit.neighboursOf(mesh);
  const around = (cell: number) => [...cells.slice(start[cell], start[cell + 1]).sort()];
  assertEquals([around(1), around(4)], [[0, 3, 4], [1, 3, 6]]);
  assertStringIncludes(kit.summarizeMesh(mesh), "7 quadrilateral");
  assertStringIncludes(kit.summarizeMesh(mesh, 1), "3 at 0, 4 at 1");
  assertStringIncludes(kit.summarizeMesh(mesh, 2), '"low", 5 items, measure 0.5');
});

Deno.test("each order has its number of shared nodes", () => {
  const count = (mesh: Mesh) => kit.nodesOf(mesh).coordinates.length / 3;
  const cube = sampleMesh(HEXAHEDRON), orders = ["first", "serendipity", "second"] as const;
  assertEquals(orders.map((order) => count(kit.withOrder(cube, order).mesh)), [27, 81, 125]);
  assertEquals(count(kit.withOrder(cube, "second", [0]).mesh), 27 + 19);
  const tets = kit.withOrder(sampleMesh(TETRAHEDRON, 1), "complete").mesh;
  assertEquals([kit.nodesOf(tets).types[0].name, count(tets)], ["Tet14", 8 + 19 + 18]);
  assertEquals(kit.nodesOf(kit.boundaryMesh(tets).mesh).types[0].name, "Tri7");
  assertEquals(sidesOn(tets, ["left"]).length, 2);
  const plot = kit.splitForPlot(kit.withOrder(sampleMesh(QUADRILATERAL, 1), "second").mesh);
  assertEquals([[...plot.source], count(plot.mesh)], [[0, 0, 0, 0], 9]);
});

Deno.test("curved cells stay curved in submeshes, boundary meshes and nodes", () => {
  const disk = quarterDisk(), fine = refineUniformly(disk).mesh;
  assert(kit.meshesEqual(kit.submesh(disk, [0]).mesh, disk));
  assertAlmostEquals(measureOf(kit.flattenMesh(fine).mesh), Math.PI / 4, 1e-9);
  assertAlmostEquals(measureOf(kit.boundaryMesh(fine).mesh), 2 + Math.PI / 2, 1e-9);
  assertAlmostEquals(kit.nodesOf(disk).coordinates.at(-2)!, Math.SQRT1_2, 1e-12);
  assertAlmostEquals(measureOf(kit.withOrder(disk, "first").mesh), 0.5, 1e-14);
  assertAlmostEquals(measureOf(kit.splitForPlot(disk, 2).mesh), 2 * Math.sin(Math.PI / 8), 1e-2);
});

Deno.test("a matrix gives vertex rows and control points, which follow renumbering", () => {
  const [i, j] = [[0, 1, 1, 2], [0, 0, 1, 1]].map((list) => Int32Array.from(list));
  const matrix = fromTriplets(3, 2, i, j, Float64Array.of(1, 0.5, 0.5, 2));
  const { mesh, controls } = kit.constrainVertices(sampleMesh(LINE), matrix);
  assertEquals([[...controls], mesh.cellCount], [[0, 3], 3]);
  const turned = kit.renumberMesh(mesh, { vertices: [3, 2, 1, 0] }).mesh;
  assertEquals(turned.forest.extras!.vertexRows!.get(2), { vertices: [3, 0], weights: [0.5, 0.5] });
  assertThrows(() => kit.submesh(mesh, [0, 1]), InputError, "constrained by");
  assertThrows(
    () => kit.withVertexRows(mesh, new Map([[0, { vertices: [1], weights: [1] }]])),
    InputError,
  );
});

Deno.test("cells on the boundary keep an interior parent through bisection and coarsening", () => {
  const start = kit.addBoundaryCells(sampleMesh(TETRAHEDRON, 2, { seed: 1 })).mesh;
  const random = randomNumbers(1);
  let mesh = start;
  for (let step = 0; step < 6; step++) {
    mesh = step % 3 < 2
      ? refineMesh(mesh, mesh.shapes.map(() => random() < 0.05 ? BISECT : 0)).mesh
      : coarsenMesh(mesh, mesh.shapes.map(() => Number(random() < 0.95))).mesh;
    assertWatertight(mesh);
    const hosted = kit.interiorParents(mesh).filter((parent) => parent >= 0);
    assertEquals(hosted.length, sidesOn(mesh, []).length);
  }
  for (let count = 0; count !== mesh.cellCount; mesh = coarsenAll(mesh)) count = mesh.cellCount;
  assert(kit.meshesEqual(mesh, start));
});

Deno.test("coarsening keeps a vertex that a set names", () => {
  const fine = refineUniformly(sampleMesh(LINE)).mesh;
  const back = coarsenAll(kit.addToSet(fine, "vertexSets", "probe", [4]));
  const [probe] = kit.setItems(back, "vertexSets", "probe");
  assertEquals([back.cellCount, back.coordinates[3 * probe]], [3, fine.coordinates[12]]);
});
