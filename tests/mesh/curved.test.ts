import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  distanceOutside,
  HEXAHEDRON,
  LINE,
  PYRAMID,
  QUADRILATERAL,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "../../src/elements/mod.ts";
import { ComputationError, InputError } from "../../src/errors.ts";
import { arc, nurbs } from "../../src/mesh/curved-builder.ts";
import { boxMesh, diskMesh, extrudeMesh } from "../../src/mesh/domains/mod.ts";
import {
  describeMesh,
  edgeFrame,
  extraQuadratureOrder,
  facetFrame,
  FAR_OUTSIDE,
  gatherCurved,
  mapCellPoint,
  refineUniformly,
  sidesOn,
  unmapPoints,
} from "../../src/mesh/mod.ts";
import {
  assertClose,
  CELL_SHAPES,
  lagrangeCell,
  lattice,
  oneCell,
  warp,
} from "./curved-samples.ts";

const inner = (shape) => [0.21, 0.17, 0.33].map((c, k) => k < shape.dimension ? c : 0);
const dot = (u, v) => u.reduce((sum, c, k) => sum + c * v[k], 0);
const same = (point) => point;

/** Derivatives agree with differences, and the inverse undoes the map. */
function assertConsistent(mesh, cell = 0) {
  const shape = SHAPES[mesh.shapes[cell]], point = inner(shape), step = 1e-5;
  const here = mapCellPoint(mesh, cell, point);
  for (let k = 0; k < shape.dimension; k++) {
    const [a, b] = [-step, step].map((s) => mapCellPoint(mesh, cell, point.with(k, point[k] + s)));
    const slope = (key) => [b[key]].flat(2).map((c, i) => (c - [a[key]].flat(2)[i]) / (2 * step));
    assertClose(here.jacobian[k], slope("position"), 1e-7, shape.name);
    assertClose(here.hessian[k], slope("jacobian"), 1e-6, shape.name);
    if (shape.dimension < mesh.spaceDimension) continue;
    const chained = here.inverseHessian.map((rows) =>
      rows.map((row) => dot(row, here.jacobian[k]))
    );
    assertClose(chained, slope("inverse"), 1e-5, shape.name);
  }
  assertClose(unmapPoints(mesh, cell, here.position), point, 1e-12, shape.name);
}

for (const shape of CELL_SHAPES) {
  const place = warp(shape.dimension);

  Deno.test(`a Lagrange ${shape.name} passes through its nodes, at any order`, () => {
    for (const order of [1, 2, 3, shape.dimension < 3 ? 10 : 6]) {
      const nodes = lattice(shape, order).reverse(), mesh = lagrangeCell(shape, nodes, place);
      for (const node of nodes) {
        assertClose(mapCellPoint(mesh, 0, node).position, place(node), 1e-12);
      }
      assertConsistent(mesh);
      assertConsistent(refineUniformly(mesh).mesh, 1);
    }
  });

  Deno.test(`a ${shape.name} with nodes on its edges alone reproduces quadratic maps`, () => {
    const quadratic = (
      [x, y, z],
    ) => [x + 0.2 * x * x + 0.1 * y * z, y - 0.1 * x * y, z + 0.15 * y * y - 0.1 * x * z];
    for (const order of [2, 3]) {
      const nodes = shape.entities[1].flatMap(({ vertices: [a, b] }) =>
        Array.from(
          { length: order - 1 },
          (_, k) =>
            shape.vertices[a].map((c, i) => c + (shape.vertices[b][i] - c) * (k + 1) / order),
        )
      );
      const mesh = lagrangeCell(shape, [...shape.vertices, ...nodes], quadratic);
      assertClose(mapCellPoint(mesh, 0, inner(shape)).position, quadratic(inner(shape)), 1e-13);
    }
  });

  Deno.test(`a ${shape.name} whose nodes lie on the straight cell is affine`, () => {
    const mesh = lagrangeCell(shape, lattice(shape, 3), ([x, y, z]) => [7 + x / 3 + y, y - z, z]);
    assertEquals([mesh.forest.curved, mapCellPoint(mesh, 0, shape.centre).affine], [
      undefined,
      true,
    ]);
    assertEquals(extraQuadratureOrder(mesh, 0), 0);
  });

  Deno.test(`a folded ${shape.name} is refused`, () => {
    const folding = ([x, y, z]) => [x + 1.3 * x * (1 - x - y - z), y, z];
    assertThrows(() => lagrangeCell(shape, lattice(shape, 2), folding), InputError, "folded");
  });

  Deno.test(`facets of a ${shape.name} have outward normals and orthonormal tangents`, () => {
    for (const mirror of [1, -1]) {
      const mesh = lagrangeCell(
        shape,
        lattice(shape, 2),
        (p) => place(p).with(0, mirror * place(p)[0]),
      );
      shape.facets.forEach((_, facet) => {
        const { position, normal, tangents } = facetFrame(mesh, 0, facet, [0.3, 0.2]);
        const frame = [...tangents, normal];
        frame.forEach((u, i) => frame.forEach((v, j) => assertClose(dot(u, v), +(i === j), 1e-14)));
        const beyond = unmapPoints(mesh, 0, position.map((c, a) => c + 0.01 * normal[a]));
        assert(distanceOutside(shape, beyond) > 1e-3);
        if (shape.dimension === 2) assertClose(tangents[0], [-normal[1], normal[0], 0], 1e-14);
      });
    }
  });

  if (shape.id === PYRAMID) continue;
  Deno.test(`a rational ${shape.name} has consistent derivatives`, () => {
    const nodes = lattice(shape, 2), weights = nodes.map(([x, y, z]) => 1 + x * (1 - x) + y * z);
    const references = Float64Array.from(nodes.flat());
    const mesh = oneCell(
      shape,
      place,
      (b) => b.rational(0, references, nodes.flatMap(place), weights),
    );
    for (const v of shape.vertices) assertClose(mapCellPoint(mesh, 0, v).position, place(v), 1e-14);
    assertConsistent(mesh);
  });
}

Deno.test("a bubble node moves the inside of a triangle and not its edges", () => {
  const shape = SHAPES[TRIANGLE], bubble = ([x, y]) => [x + x * y * (1 - x - y), y, 0];
  const mesh = lagrangeCell(shape, [...lattice(shape, 2), [1 / 3, 1 / 3, 0]], bubble);
  assertClose(mapCellPoint(mesh, 0, [0.1, 0.6]).position, bubble([0.1, 0.6]), 1e-14);
});

Deno.test("quarter-point cells, singular at a vertex, are accepted", () => {
  const shape = SHAPES[QUADRILATERAL];
  const mesh = lagrangeCell(shape, lattice(shape, 2), ([x, y]) => [x * x, y, 0]);
  assertAlmostEquals(describeMesh(mesh).measure, 1, 1e-14);
  assertClose(unmapPoints(mesh, 0, [1e-6, 0.5, 0]), [1e-3, 0.5, 0], 1e-12);
});

Deno.test("a rational quadrilateral is an exact quarter annulus", () => {
  const shape = SHAPES[QUADRILATERAL], nodes = lattice(shape, 2);
  const control = ([r, t]) => [t < 1 ? 1 + r : 0, t > 0 ? 1 + r : 0, 0];
  const weights = nodes.map(([, t]) => t === 0.5 ? Math.SQRT1_2 : 1);
  const references = Float64Array.from(nodes.flat());
  const mesh = oneCell(
    shape,
    control,
    (b) => b.rational(0, references, nodes.flatMap(control), weights),
  );
  assertAlmostEquals(Math.hypot(...mapCellPoint(mesh, 0, [0.3, 0.37]).position), 1.3, 1e-14);
  assertAlmostEquals(describeMesh(mesh).measure, 0.75 * Math.PI, 1e-13);
  assertClose([2, 3].map((f) => facetFrame(mesh, 0, f, [0.3]).curvature), [-1, 0.5], 1e-13);
});

Deno.test("arcs are exact on every edge, in either direction, and leave the others straight", () => {
  for (const shape of [SHAPES[LINE], SHAPES[TRIANGLE], SHAPES[QUADRILATERAL]]) {
    shape.entities[1].forEach(({ vertices: [a, b] }, edge) => {
      const [p, q] = [a, b].map((v) => shape.vertices[v]),
        chord = Math.hypot(q[0] - p[0], q[1] - p[1]);
      const radius = chord / 2 / Math.sin(0.4), rise = radius * Math.cos(0.4) / chord;
      const centre = [
        (p[0] + q[0]) / 2 - rise * (q[1] - p[1]),
        (p[1] + q[1]) / 2 + rise * (q[0] - p[0]),
      ];
      for (const [from, to, angle] of [[a, b, 0.8], [b, a, -0.8]]) {
        const mesh = oneCell(shape, same, (builder) => builder.edge(from, to, arc(angle)));
        assertEquals(mesh.spaceDimension, 2);
        assertConsistent(mesh);
        for (const t of [0, 0.01, 0.3, 1]) {
          const { position: [x, y], measure, curvature } = edgeFrame(mesh, 0, edge, t);
          assertAlmostEquals(Math.hypot(x - centre[0], y - centre[1]), radius, 1e-14);
          assertClose([measure, curvature], [0.8 * radius, 1 / radius], 1e-10);
        }
        shape.entities[1].forEach((_, other) => {
          if (other !== edge) assertClose(edgeFrame(mesh, 0, other, 0.3).curvature, 0, 1e-13);
        });
      }
    });
  }
});

Deno.test("a NURBS half circle of two spans is exact, and a kink is integrated exactly", () => {
  const square = SHAPES[QUADRILATERAL], w = Math.SQRT1_2;
  const half = nurbs(2, [[0, -0.5, 0, w], [0.5, -0.5, 0, 1], [1, -0.5, 0, w]], [0.3, 0.3]);
  const round = oneCell(square, same, (b) => b.edge(0, 1, half));
  for (const t of [0.001, 0.2, 0.3, 0.77]) {
    const [x, y] = edgeFrame(round, 0, 0, t).position;
    assertAlmostEquals(Math.hypot(x - 0.5, y), 0.5, 2e-14);
  }
  assertAlmostEquals(describeMesh(round).measure, 1 + Math.PI / 8, 1e-12);
  const roof = nurbs(1, [[0.6, -0.1, 0, 1]], [0.37]);
  const kinked = oneCell(SHAPES[TRIANGLE], same, (b) => b.edge(1, 0, roof));
  assertAlmostEquals(describeMesh(kinked).measure, 0.55, 1e-10);
  assertAlmostEquals(describeMesh(refineUniformly(kinked).mesh).measure, 0.55, 1e-10);
});

Deno.test("malformed curves are refused", () => {
  assertThrows(() => arc(7), InputError, "360");
  assertThrows(() => nurbs(2, [[0, 0, 0, 1]], [0.5]), InputError, "0 inner knots");
  assertThrows(() => nurbs(2, [[0, 0, 0, -1]], []), InputError, "weights");
  assertThrows(() => oneCell(SHAPES[TETRAHEDRON], same, (b) => b.edge(0, 1, arc(1))), InputError);
});

Deno.test("curvature is 1/R on a disk, −1/R on a hole and half of that on a cylinder", () => {
  const disk = diskMesh({ radius: 2, size: 2, holes: [{ center: [0, 0], radius: 0.5 }] });
  for (const [mesh, share] of [[refineUniformly(disk).mesh, 1], [extrudeMesh(disk), 0.5]]) {
    for (const side of sidesOn(mesh, [])) {
      const { position: [x, y], normal, curvature } = facetFrame(mesh, side >> 3, side & 7, [
        0.3,
        0.6,
      ]);
      const signed = Math.hypot(x, y) > 1 ? 2 : -0.5, flat = Math.abs(normal[2]) > 0.5;
      assertAlmostEquals(curvature, flat ? 0 : share / signed, 1e-9);
      if (!flat) assertClose(normal, [x / signed, y / signed, 0], 1e-11);
    }
  }
});

Deno.test("a ball's face has curvature 1/R and the area element of the sphere", () => {
  const shape = SHAPES[HEXAHEDRON];
  const spherical = ([u, v, r]) =>
    [Math.cos(u / 2) * Math.cos(v / 2), Math.sin(u / 2) * Math.cos(v / 2), Math.sin(v / 2)]
      .map((c) => c * (1 + r));
  const mesh = lagrangeCell(shape, lattice(shape, 6), spherical);
  const [below, above] = [0, 1].map((facet) => facetFrame(mesh, 0, facet, [0.4, 0.3]));
  assertClose([below.curvature, above.curvature, above.measure], [-1, 0.5, Math.cos(0.15)], 1e-5);
});

Deno.test("a surface in space has the measure √det JᵀJ, and points project onto it", () => {
  const shape = SHAPES[TRIANGLE];
  const mesh = lagrangeCell(shape, lattice(shape, 2), ([x, y]) => [x, y, x * (1 - x) / 2]);
  const { determinant, position } = mapCellPoint(mesh, 0, [0.2, 0.3]);
  assertAlmostEquals(determinant, Math.hypot(1, 0.3), 1e-14);
  assertConsistent(mesh);
  const lifted = position.map((c, a) => c + 0.05 * [-0.3, 0, 1][a]);
  assertClose(unmapPoints(mesh, 0, lifted), [0.2, 0.3, 0], 1e-10);
});

Deno.test("a point with no preimage is an error, or far outside in the lenient mode", () => {
  const line = SHAPES[LINE],
    mesh = lagrangeCell(line, lattice(line, 2), ([x]) => [x + x * x, 0, 0]);
  assertClose(unmapPoints(mesh, 0, [6, 0, 0]), [2, 0, 0], 1e-13);
  assertThrows(() => unmapPoints(mesh, 0, [-1, 0, 0]), ComputationError, "no reference point");
  const lenient = unmapPoints(mesh, 0, [-1, 0, 0, 0.75, 0, 0], { strict: false });
  assertClose(lenient, [FAR_OUTSIDE, 0, 0, 0.5, 0, 0], 1e-13);
});

Deno.test("a determinant at or below the given bound is an error", () => {
  assertThrows(() => mapCellPoint(boxMesh(2), 0, [0.5, 0.5], 0.1), InputError, "det J = 0.0625");
});

Deno.test("curvature follows cells that are selected and renumbered", () => {
  const mesh = diskMesh({ size: 1 }), { curved, roots } = mesh.forest;
  const reversed = gatherCurved(roots, (root) => [curved, roots - 1 - root]);
  assertEquals(gatherCurved(roots, (root) => [reversed, roots - 1 - root]), curved);
  assertEquals(gatherCurved(1, () => [curved, curved.order.indexOf(0)]), undefined);
});
