import { assert, assertEquals } from "@std/assert";
import { distanceOutside, QUADRILATERAL, REGULAR, SHAPES } from "../../src/elements/mod.ts";
import { arc } from "../../src/mesh/curved-builder.ts";
import { boxMesh, diskMesh, extrudeMesh, lShapeMesh } from "../../src/mesh/domains/mod.ts";
import { CellGeometry, locatePoint, refineMesh, refineUniformly } from "../../src/mesh/mod.ts";
import {
  assertClose,
  CELL_SHAPES,
  lagrangeCell,
  lattice,
  oneCell,
  warp,
} from "./curved-samples.ts";
import { sampleMesh } from "./samples.ts";

const positionIn = (mesh, cell, reference) =>
  new CellGeometry(mesh).load([cell], 0, 1, Float64Array.from(reference), { checked: false }).x
    .map((plane) => plane[0]);

function assertFound(mesh, point, tolerance = 1e-12) {
  const found = locatePoint(mesh, point);
  assert(found, `(${point}) is not found`);
  assert(distanceOutside(SHAPES[mesh.shapes[found.cell]], found.reference) < 1e-9);
  assertClose(positionIn(mesh, found.cell, found.reference), point, tolerance);
  return found;
}

/** Vertices, points on edges and faces, and centres. */
function assertFindsAll(mesh, tolerance = 1e-12) {
  for (let cell = 0; cell < mesh.cellCount; cell += Math.ceil(mesh.cellCount / 40)) {
    const shape = SHAPES[mesh.shapes[cell]];
    for (const point of lattice(shape, 3)) {
      assertFound(mesh, positionIn(mesh, cell, point), tolerance);
    }
    assertEquals(assertFound(mesh, positionIn(mesh, cell, shape.centre), tolerance).cell, cell);
  }
}

for (const shape of CELL_SHAPES) {
  const { dimension, name } = shape;

  Deno.test(`every point of a distorted or curved ${name} mesh is found`, () => {
    const curved = lagrangeCell(shape, lattice(shape, 3), warp(dimension));
    for (const mesh of [sampleMesh(shape.id, 2, { seed: 3 }), curved]) {
      assertFindsAll(mesh);
      assertFindsAll(refineUniformly(mesh).mesh);
    }
  });

  Deno.test(`only round-off is forgiven outside a ${name} mesh, in any units`, () => {
    for (const unit of [1e-9, 1, 1e9]) {
      const mesh = boxMesh(dimension, {
        cell: name,
        divisions: 2,
        to: Array(dimension).fill(unit),
      });
      const beside = (gap) => [1 + gap, 0.3, 0.6].slice(0, dimension).map((c) => c * unit);
      assert(locatePoint(mesh, beside(1e-12)));
      for (const gap of [1e-6, 3, NaN]) assertEquals(locatePoint(mesh, beside(gap)), undefined);
    }
  });

  Deno.test(`a ${name} sixty levels deep is found, and keeps its Jacobian`, () => {
    let mesh = boxMesh(dimension, { cell: name, divisions: 1 });
    const point = [0.3, 0.2, 0.1].map((c, a) => a < dimension ? c : 0);
    const volume = ({ cell, reference }) =>
      Math.abs(new CellGeometry(mesh).load([cell], 0, 1, reference).determinant[0]);
    const first = volume(locatePoint(mesh, point));
    for (let level = 0; level < 60; level++) {
      const actions = new Uint8Array(mesh.cellCount);
      actions[locatePoint(mesh, point).cell] = REGULAR;
      mesh = refineMesh(mesh, actions).mesh;
    }
    const found = assertFound(mesh, point);
    assertEquals(mesh.forest.level[mesh.member[found.cell]], 60);
    assertClose(volume(found) * 2 ** (60 * dimension), first, 1e-12);
  });
}

Deno.test("points between a chord and its arc belong to the right side", () => {
  const mesh = diskMesh({ size: 2, holes: [{ center: [0, 0], radius: 0.4 }] });
  for (const body of [mesh, extrudeMesh(mesh)]) {
    assertFindsAll(body);
    for (let angle = 0; angle < 6.3; angle += 0.07) {
      const at = (r) => [r * Math.cos(angle), r * Math.sin(angle), (body.dimension - 2) / 3];
      for (const r of [0.4, 0.401, 0.999, 1]) assertFound(body, at(r));
      for (const r of [0.39999, 1.00001]) assertEquals(locatePoint(body, at(r)), undefined);
    }
  }
});

Deno.test("a thin cell that bends through 200° is inverted everywhere", () => {
  const angle = 3.5,
    polar = ([r, t]) => [Math.cos, Math.sin, () => 0].map((f) => (1 + r / 20) * f(angle * t));
  assertFindsAll(
    refineUniformly(oneCell(SHAPES[QUADRILATERAL], polar, (builder) => {
      builder.edge(0, 2, arc(angle));
      builder.edge(1, 3, arc(angle));
    })).mesh,
  );
});

Deno.test("points are found on curves and surfaces in space, and not beside them", () => {
  for (const shape of CELL_SHAPES.filter(({ dimension }) => dimension < 3)) {
    const mesh = refineUniformly(lagrangeCell(shape, lattice(shape, 3), warp(3))).mesh;
    assertFindsAll(mesh);
    const [x, y, z] = positionIn(mesh, 0, shape.centre);
    assertEquals(locatePoint(mesh, [x, y, z + 1e-5]), undefined);
  }
});

Deno.test("small cells far from the origin are found to the precision of their coordinates", () => {
  const mesh = boxMesh(2, { from: [5e6, 3e6], to: [5e6 + 0.01, 3e6 + 0.01], cell: "triangle" });
  assertFindsAll(mesh, 1e-8);
});

Deno.test("a notch holds no cell, and `accept` chooses among cells that meet", () => {
  const mesh = lShapeMesh({ divisions: 2 });
  assertEquals(locatePoint(mesh, [0.5, -0.5]), undefined);
  for (const wanted of [0, 1, 2]) {
    assertEquals(locatePoint(mesh, [0, 0], { accept: (cell) => cell === wanted }).cell, wanted);
  }
});

Deno.test("the work of a search does not grow with the mesh", () => {
  const reads = [8, 256].map((divisions) => {
    const { coordinates, ...rest } = boxMesh(2, { divisions, cell: "triangle" });
    locatePoint({ ...rest, coordinates }, [0, 0]);
    let count = 0;
    const counted = new Proxy(coordinates, { get: (target, key) => (count++, target[key]) });
    for (let k = 0; k < 100; k++) {
      assert(locatePoint({ ...rest, coordinates: counted }, [k * 0.618034 % 1, k * 0.414214 % 1]));
    }
    return count;
  });
  assert(reads[1] < 1.5 * reads[0], `${reads}`);
});
