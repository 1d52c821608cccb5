import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../../src/errors.ts";
import {
  diskMesh,
  domainArea,
  domainFault,
  planeMesh,
  polygonMesh,
} from "../../src/mesh/domains/mod.ts";
import { describeMesh, entityVertices, refineUniformly, sidesOn } from "../../src/mesh/mod.ts";
import { assertClose } from "./curved-samples.ts";
import { assertWatertight, sideMeasure } from "./samples.ts";

const SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]], DEGREE = Math.PI / 180;

function anglesOf(points) {
  return points.map(([x, y], k) => {
    const [a, b] = [points.at(k - 1), points[(k + 1) % points.length]];
    const [u, v] = [a, b].map((p) => [p[0] - x, p[1] - y]);
    return Math.atan2(Math.abs(u[0] * v[1] - u[1] * v[0]), u[0] * v[0] + u[1] * v[1]) / DEGREE;
  });
}

function qualityOf({ cellCount, coordinates, vertices }) {
  let angle = 60, edge = 0;
  for (let cell = 0; cell < cellCount; cell++) {
    const p = [...vertices.subarray(3 * cell, 3 * cell + 3)].map((v) =>
      coordinates.subarray(3 * v, 3 * v + 2)
    );
    angle = Math.min(angle, ...anglesOf(p));
    edge = Math.max(
      edge,
      ...p.map(([x, y], k) => Math.hypot(x - p.at(k - 1)[0], y - p.at(k - 1)[1])),
    );
  }
  return { angle, edge };
}

Deno.test("sides are named in the order given, either way round", () => {
  const points = [[0, 0], [3, 0], [3, 4]], holes = [[[2, 1], [2.5, 1], [2.5, 1.5], [2, 1.5]]];
  for (
    const [list, lengths] of [[points, [3, 4, 5]], [points.toReversed(), [4, 3, 5]], [[...points, [
      0,
      0,
    ]], [3, 4, 5]]]
  ) {
    for (const cell of ["triangle", "quadrilateral"]) {
      const mesh = polygonMesh({ points: list, holes, size: 0.6, cell }),
        names = [...mesh.forest.boundaries.keys()];
      assertEquals(names, ["side1", "side2", "side3", "hole1"]);
      assertClose(names.map((n) => sideMeasure(mesh, sidesOn(mesh, [n]))), [...lengths, 2], 1e-13);
      assertAlmostEquals(describeMesh(mesh).measure, 5.75, 1e-13);
      assertWatertight(mesh);
    }
  }
});

Deno.test("circles stay exact under refinement", () => {
  for (const cell of ["triangle", "quadrilateral"]) {
    let mesh = diskMesh({ center: [1, 2], radius: 3, size: 100, cell });
    for (let pass = 0; pass < 3; pass++) mesh = refineUniformly(mesh).mesh;
    assertAlmostEquals(describeMesh(mesh).measure, 9 * Math.PI, 1e-12);
    for (const side of sidesOn(mesh, [])) {
      const [x, y] = mesh.coordinates.subarray(3 * entityVertices(mesh, side >> 3, 1, side & 7)[0]);
      assertAlmostEquals(Math.hypot(x - 1, y - 2), 3, 2e-14);
    }
  }
});

Deno.test("the mesh is graded towards a tiny hole, a short side and a narrow gap", () => {
  for (
    const settings of [
      { points: SQUARE, holes: [{ center: [0.3, 0.4], radius: 1e-5 }] },
      { points: [[0, 0], [1e-7, 0], ...SQUARE.slice(1)] },
      { points: SQUARE, holes: [{ center: [0.5, 0.3001], radius: 0.3 }] },
    ]
  ) {
    const mesh = polygonMesh({ ...settings, size: 0.5 });
    assert(mesh.cellCount < 1500, `${mesh.cellCount} cells`);
    assert(qualityOf(mesh).angle > 27.9);
  }
});

Deno.test("a sharp corner costs few cells and keeps half its angle", () => {
  for (const angle of [0.001, 0.1, 1, 5, 15, 27, 35, 44, 59]) {
    const points = [[0, 0], [1, 0], [
      0.77 * Math.cos(angle * DEGREE),
      0.77 * Math.sin(angle * DEGREE),
    ]];
    const mesh = polygonMesh({ points, size: 0.1 });
    assert(mesh.cellCount < 600, `${mesh.cellCount} cells at ${angle}°`);
    assert(qualityOf(mesh).angle > 0.499 * Math.min(56, ...anglesOf(points)), `${angle}°`);
  }
});

Deno.test("units do not change the mesh", () => {
  const [first, ...others] = [1, 1e-9, 25.4, 3e7].map((unit) =>
    polygonMesh({
      points: [[0, 0], [2.2, 0], [2.2, 0.41], [0, 0.41]].map((p) => p.map((c) => c * unit)),
      holes: [{ center: [0.2 * unit, 0.2 * unit], radius: 0.05 * unit }],
      size: 0.1 * unit,
    }).vertices
  );
  for (const vertices of others) assertEquals(vertices, first);
});

Deno.test("random polygons with holes meet their area, size and angle", () => {
  const share = fc.integer({ min: 1, max: 1000 }).map((k) => k / 1000);
  const circle = fc.tuple(share, share, share)
    .map(([x, y, r]) => ({ center: [x - 0.5, y - 0.5], radius: 0.3 * r }));
  const cases = fc.record({
    rays: fc.array(fc.tuple(share, share), { minLength: 3, maxLength: 14 }),
    circles: fc.array(circle, { maxLength: 5 }),
    size: share.map((s) => 0.15 + 2 * s * s),
    minAngle: fc.constantFrom(5, 20, 28, 32),
    cell: fc.constantFrom("triangle", "triangle", "quadrilateral"),
  });
  fc.assert(
    fc.property(cases, ({ rays, circles, ...settings }) => {
      const outline = rays.map(([r, t], k) =>
        [Math.cos, Math.sin].map((f) => (0.05 + r) * f(2 * Math.PI * (k + t) / rays.length))
      );
      fc.pre(!domainFault({ outline, holes: [] }));
      const holes = circles.reduce(
        (kept, hole) => domainFault({ outline, holes: [...kept, hole] }) ? kept : [...kept, hole],
        [],
      );
      const mesh = planeMesh({ outline, holes }, settings);
      assertAlmostEquals(describeMesh(mesh).measure, domainArea({ outline, holes }), 1e-12);
      if (settings.cell !== "triangle") return;
      const { angle, edge } = qualityOf(mesh);
      assert(edge <= settings.size * (1 + 1e-6));
      assert(angle > 0.999 * Math.min(settings.minAngle, Math.min(...anglesOf(outline)) / 2));
    }),
    { seed: 11, numRuns: 150 },
  );
});

Deno.test("faulty polygons are refused, naming the parts", () => {
  const around = (center, radius) => ({ center, radius });
  for (
    const [settings, words] of [
      [
        { points: [[0, 0], [2, 2], [2, 0], [0, 1]] },
        "side1, from (0, 0) to (2, 2), and side3, from (2, 0) to (0, 1), cross",
      ],
      [{ points: [[0, 0], [2, 0], [1, 0], [1, 1]] }, "cross or touch"],
      [{ points: [[0, 0], [1, 1], [2, 0], [2, 2], [1, 1], [0, 2]] }, "cross or touch"],
      [{ points: [[0, 0], [1, 1]] }, "at least three"],
      [{}, "at least three"],
      [{ points: [[0, 0], [1, 1], [3, 3]] }, "one line"],
      [{ points: [[0, 0], [1, 0], [1, 0], [0, 1]] }, "twice"],
      [{ points: [[0, 0], [1, 0, 2], [0, 1]] }, "two finite"],
      [{ points: SQUARE, holes: [[[0.5, 0.5], [2, 0.5], [0.5, 0.7]]] }, "of hole1"],
      [{ points: SQUARE, holes: [around([0.5, 0.2], 0.2)] }, "hole1 and the outline cross"],
      [{ points: SQUARE, holes: [around([3, 3], 0.2)] }, "not inside"],
      [{ points: SQUARE, holes: [around([0.5, 0.5], 5)] }, "not inside"],
      [
        { points: SQUARE, holes: [around([0.5, 0.5], 0.3), around([0.5, 0.5], 0.1)] },
        "hole2 lies inside hole1",
      ],
      [{ points: SQUARE, holes: [around([0.5, 0.5], 0)] }, "radius"],
      [{ points: SQUARE, size: -1 }, "mesh.size"],
      [{ points: SQUARE, size: 1e-6 }, "limit"],
      [{ points: SQUARE, minAngle: 45 }, "mesh.minAngle"],
    ]
  ) assertThrows(() => polygonMesh(settings), InputError, words);
});
