// Single curved cells of every shape.
import { SHAPES } from "../../src/elements/mod.ts";
import { CurvedBuilder } from "../../src/mesh/curved-builder.ts";
import { latticeOf } from "../../src/mesh/curved-terms.ts";
import { createMesh } from "../../src/mesh/mod.ts";

export const CELL_SHAPES = SHAPES.slice(1);

export const lattice = (shape, order) =>
  latticeOf(shape, order).map((p) => p.map((k) => k / order));

/** A smooth map that keeps the unit cell of a dimension in its own space. */
export const warp = (dimension) => ([x, y, z]) =>
  [
    x + 0.15 * Math.sin(x + 2 * y + z),
    y + 0.2 * x * x - 0.1 * z * y,
    z + 0.1 * Math.cos(2 * x - y + z),
  ]
    .map((c, a) => a < dimension ? c : 0);

/** One cell with its vertices at `place` of the reference ones, bent by `bend(builder)`. */
export function oneCell(shape, place, bend) {
  const data = {
    coordinates: Float64Array.from(shape.vertices.flatMap((v) => place(v))),
    shapes: Uint8Array.of(shape.id),
    vertices: Int32Array.from(shape.vertices.keys()),
  };
  const builder = new CurvedBuilder(data);
  bend(builder);
  return createMesh({ ...data, curved: builder.finish() });
}

export function lagrangeCell(shape, references, place) {
  const nodes = references.flatMap((point) => place(point));
  return oneCell(shape, place, (b) => b.lagrange(0, Float64Array.from(references.flat()), nodes));
}

export function assertClose(actual, expected, tolerance, message = "") {
  const [a, b] = [actual, expected].map((v) => [ArrayBuffer.isView(v) ? [...v] : v].flat(3));
  if (a.length === b.length && a.every((c, k) => Math.abs(c - b[k]) <= tolerance)) return;
  throw new Error(`[${a}] is not within ${tolerance} of [${b}]. ${message}`);
}
