import { assertEquals, assertThrows } from "@std/assert";
import { HEXAHEDRON, LINE, SHAPES, TETRAHEDRON, TRIANGLE } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { arc, CurvedBuilder } from "../../src/mesh/curved-builder.ts";
import { createMesh, dropUnusedVertices } from "../../src/mesh/mod.ts";
import { randomNumbers, sampleMesh, shuffled } from "./samples.ts";

const meshOf = (points: number[], shapes: number[], vertices: number[], more = {}) =>
  createMesh({
    coordinates: Float64Array.from(points),
    shapes: Uint8Array.from(shapes),
    vertices: Int32Array.from(vertices),
    ...more,
  });

Deno.test("two cells on one side of any facet are refused, and on opposite sides accepted", () => {
  const random = randomNumbers(1);
  for (const shape of SHAPES.slice(1)) {
    for (const { vertices: facet } of shape.facets) {
      const count = shape.vertices.length, number = shuffled(2 * count, random);
      const inner = shape.vertices.findIndex((_, v) => !facet.includes(v));
      const step = shape.vertices[inner].map((x, k) => x - shape.vertices[facet[0]][k]);
      const cells = [0, count].flatMap((first) =>
        shape.vertices.map((_, v) => number[facet.includes(v) ? v : first + v])
      );
      const pair = (shift: number) => {
        const points: number[][] = [];
        shape.vertices.forEach((point, v) => {
          points[number[v]] = [...point];
          points[number[count + v]] = point.map((x, k) => x + shift * step[k]);
        });
        return meshOf(points.flat(), [shape.id, shape.id], cells);
      };
      assertThrows(() => pair(0.1), InputError, "tangled");
      assertEquals(pair(-2).forest.outer.length, 2 * shape.facets.length - 2);
    }
  }
});

Deno.test("a quadrilateral face on two triangles is refused", () => {
  const points = [...SHAPES[HEXAHEDRON].vertices.flat(), 0.5, 0.5, 2];
  const vertices = [0, 1, 2, 3, 4, 5, 6, 7, 4, 5, 6, 8, 5, 6, 7, 8];
  const shapes = [HEXAHEDRON, TETRAHEDRON, TETRAHEDRON];
  assertThrows(() => meshOf(points, shapes, vertices), InputError, "crack");
});

Deno.test("flat cells and threefold sides are refused", () => {
  assertThrows(() => meshOf([0, 0, 0, 1, 1, 0, 2, 2, 0], [TRIANGLE], [0, 1, 2]), InputError);
  const fan = [0, 0, 0, 1, 0, 0, 0, 1, 0, 0, -1, 0, 1, 1, 0];
  const three = [TRIANGLE, TRIANGLE, TRIANGLE];
  assertThrows(() => meshOf(fan, three, [0, 1, 2, 0, 1, 3, 0, 1, 4]), InputError, "Three cells");
});

Deno.test("the ends of a line in a mesh of triangles are sides of their own", () => {
  const sides = new Map([["ends", [0, 1, 2, 8, 9]]]);
  const mesh = meshOf([0, 0, 0, 1, 0, 0, 0, 1, 0], [TRIANGLE, LINE], [0, 1, 2, 0, 1], { sides });
  assertEquals([...mesh.forest.boundaries.get("ends")!], [0, 1, 2, 8, 9]);
});

Deno.test("the space dimension follows from exact zeros, and unused vertices go", () => {
  assertEquals([LINE, TRIANGLE, HEXAHEDRON].map((id) => sampleMesh(id).spaceDimension), [1, 2, 3]);
  const bent = meshOf([0, 0, 0, 9, 9, 9, 1, 1e-30, 0], [LINE], [0, 2]);
  assertEquals([bent.dimension, bent.spaceDimension, bent.coordinates.length], [1, 2, 6]);
  assertEquals([...dropUnusedVertices(bent).renumbered], [0, 1]);
});

Deno.test("a curved cell that overlaps its neighbour is refused too", () => {
  const pair = (y: number) => {
    const data = {
      coordinates: Float64Array.of(0, 0, 0, 1, 0, 0, 0, 1, 0, 0.5, y, 0),
      shapes: Uint8Array.of(TRIANGLE, TRIANGLE),
      vertices: Int32Array.of(0, 1, 2, 0, 1, 3),
    };
    const builder = new CurvedBuilder(data);
    builder.edge(1, 2, arc(1));
    return createMesh({ ...data, curved: builder.finish() });
  };
  assertEquals(pair(-0.2).forest.outer.length, 4);
  assertThrows(() => pair(0.2), InputError, "tangled");
});
