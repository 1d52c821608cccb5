import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { REGULAR } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import {
  boxMesh,
  diskMesh,
  domainArea,
  domainBounds,
  domainContains,
  domainFault,
  extrudeMesh,
  isAxisAligned,
  leastDivisions,
  lShapeDomain,
  lShapeMesh,
  obstacleDomain,
  obstacleMesh,
  rectangleDomain,
  smallestGaps,
} from "../../src/mesh/domains/mod.ts";
import {
  boundingBox,
  describeMesh,
  facetFrame,
  inRegions,
  locatePoint,
  mapCellPoint,
  refineMesh,
  sidesOn,
  withNames,
} from "../../src/mesh/mod.ts";
import { assertClose, CELL_SHAPES } from "./curved-samples.ts";
import { assertWatertight, measureOf, sideMeasure } from "./samples.ts";

const lengthOf = (mesh, name) => sideMeasure(mesh, sidesOn(mesh, [name]));
const PER_BLOCK = { triangle: 2, tetrahedron: 6, prism: 2, pyramid: 6 };

for (const { name, dimension, centre } of CELL_SHAPES) {
  Deno.test(`a grid of the shape ${name} fills its box, with named ends`, () => {
    const [from, to, divisions] = [[-1, 0, 2], [1, 3, 7], [2, 3, 1]].map((v) =>
      v.slice(0, dimension)
    );
    const mesh = boxMesh(dimension, { from, to, divisions, cell: name });
    const volume = [2, 6, 30][dimension - 1];
    assertEquals(mesh.cellCount, divisions.reduce((a, b) => a * b) * (PER_BLOCK[name] ?? 1));
    assertAlmostEquals(measureOf(mesh), volume, 1e-12);
    assertWatertight(mesh);
    for (const cell of mesh.shapes.keys()) assert(mapCellPoint(mesh, cell, centre).determinant > 0);
    ["left", "right", "bottom", "top", "back", "front"].slice(0, 2 * dimension).forEach(
      (end, k) => {
        const axis = k >> 1;
        assertAlmostEquals(lengthOf(mesh, end), volume / (to[axis] - from[axis]), 1e-12);
        for (const side of sidesOn(mesh, [end])) {
          assertClose(facetFrame(mesh, side >> 3, side & 7).normal[axis], k & 1 ? 1 : -1, 1e-14);
        }
      },
    );
  });
}

Deno.test("a square is cut from its lower left to its upper right", () => {
  assertEquals([...boxMesh(2, { divisions: 1, cell: "triangle" }).vertices], [0, 1, 3, 0, 3, 2]);
});

Deno.test("an L-shape is exact in four orientations, with its corner on or off the grid", () => {
  assertEquals(lShapeMesh({ divisions: 4 }).cellCount, 12);
  assertEquals(locatePoint(lShapeMesh(), [0.5, -0.5]), undefined);
  for (
    const [missing, x, y] of [
      ["south-west", -1, -1],
      ["south-east", 1, -1],
      ["north-west", -1, 1],
      ["north-east", 1, 1],
    ]
  ) {
    for (const [divisions, cell] of [[1, "quadrilateral"], [[5, 7], "triangle"]]) {
      const settings = { missing, divisions, cell, corner: [0.1, -0.93] },
        mesh = lShapeMesh(settings);
      const [width, height] = [Math.abs(x - 0.1), Math.abs(y + 0.93)];
      assertClose(
        [measureOf(mesh), domainArea(lShapeDomain(settings))],
        Array(2).fill(4 - width * height),
        1e-13,
      );
      assertClose(
        [lengthOf(mesh, "notch"), lengthOf(mesh, "boundary")],
        [width + height, 8],
        1e-13,
      );
      assertEquals(locatePoint(mesh, [x, y]), undefined);
      assertWatertight(mesh);
    }
  }
});

Deno.test("an obstacle is exact, even if it is smaller than a cell", () => {
  for (const [to, area] of [[[0.75, 0.5], 0.125], [[0.26, 0.27], 0.0002]]) {
    const mesh = obstacleMesh({ hole: { from: [0.25, 0.25], to }, cell: "triangle" });
    assertAlmostEquals(measureOf(mesh), 1 - area, 1e-14);
    assertAlmostEquals(lengthOf(mesh, "hole1"), 2 * (to[0] + to[1]) - 1, 1e-14);
    assertWatertight(mesh);
  }
});

Deno.test("impossible domains are refused by their key", () => {
  for (
    const [make, word] of [
      [() => boxMesh(2, { to: [1, 0] }), "mesh.to"],
      [() => boxMesh(3, { from: [0, 0] }), "mesh.from"],
      [() => boxMesh(2, { divisions: 0.5 }), "mesh.divisions"],
      [() => boxMesh(2, { divisions: [1, 2, 3] }), "mesh.divisions"],
      [() => boxMesh(3, { divisions: 100_000 }), "limit"],
      [() => boxMesh(2, { cell: "prism" }), "mesh.cell"],
      [() => boxMesh(1, { from: 1e16, to: 1e16 + 2 }), "rounding"],
      [() => lShapeMesh({ corner: [1, 0] }), "mesh.corner"],
      [() => lShapeMesh({ missing: "southeast" }), `did you mean "south-east"`],
      [() => obstacleMesh({}), "mesh.hole"],
      [() => obstacleMesh({ hole: { from: [0, 0.2], to: [0.5, 0.5] } }), "wholly inside"],
      [() => rectangleDomain([1, 2], [3, 2]), "mesh.to"],
      [() => extrudeMesh(boxMesh(2), { from: 1, to: 1 }), "mesh.extrude.to"],
      [() => extrudeMesh(boxMesh(3)), "solid"],
    ]
  ) assertThrows(make, InputError, word);
});

Deno.test("a plane domain answers questions about itself", () => {
  const domain = obstacleDomain({ to: [3, 1], hole: { from: [0.5, 0.2], to: [1.2, 0.75] } });
  assertEquals(domainBounds(rectangleDomain([2, -1], [0, 4])), { from: [0, -1], to: [2, 4] });
  assertEquals([domainFault(domain), isAxisAligned(domain), domain.holes.length], [
    undefined,
    true,
    1,
  ]);
  assertEquals([[2, 0.5], [1, 0.5], [4, 0.5]].map((p) => domainContains(domain, p)), [
    true,
    false,
    false,
  ]);
  assertClose(smallestGaps(domain), [0.5, 0.2], 1e-15);
  assertEquals([domain, lShapeDomain(), rectangleDomain()].map((d) => leastDivisions(d)), [
    [30, 20],
    [2, 2],
    [1, 1],
  ]);
  assertEquals(leastDivisions(lShapeDomain({ corner: [Math.SQRT1_2, 0] })), undefined);
  assertEquals(isAxisAligned({ outline: [[0, 0], [1, 0], [0, 1]], holes: [] }), false);
});

Deno.test("a disk extrudes to an exact cylinder along any axis", () => {
  for (const cell of ["triangle", "quadrilateral"]) {
    const disk = diskMesh({ center: [5, 7], size: 1, cell });
    ["x", "y", "z"].forEach((axis, a) => {
      const mesh = extrudeMesh(disk, { axis, from: -1, to: 2, divisions: 2 });
      assertAlmostEquals(describeMesh(mesh).measure, 3 * Math.PI, 1e-12);
      assertEquals(boundingBox(mesh.coordinates).to, [6, 8].toSpliced(a, 0, 2));
      assertEquals(sidesOn(mesh, [["right", "top", "front"][a]]).length, disk.cellCount);
      if (a === 1) assertWatertight(mesh);
    });
  }
});

Deno.test("extrusion keeps refinements and names, and renames ends that would clash", () => {
  for (const [dimension, cell] of [[1, "line"], [2, "triangle"], [2, "quadrilateral"]]) {
    let base = boxMesh(dimension, { divisions: 2, cell });
    for (const action of [REGULAR, 1]) {
      base = refineMesh(base, Uint8Array.from(base.shapes, (_, c) => c === 1 ? action : 0)).mesh;
    }
    base = withNames(base, { regions: new Map([["part", [0, 2]]]) });
    const mesh = extrudeMesh(base, { to: 2, divisions: 3 });
    assertEquals(mesh.cellCount, 3 * base.cellCount);
    assertWatertight(mesh);
    const [flat, swept] = [base, mesh].map((m) => measureOf(m, inRegions(m, ["part"])));
    assertClose([swept, lengthOf(mesh, "right")], [2 * flat, 2], 1e-13);
    assertAlmostEquals(lengthOf(extrudeMesh(base, { axis: "x", to: 2 }), "end"), 1, 1e-13);
  }
});
