// Finds the vertices at which tetrahedra do not close up, without matching their faces.
//
// The faces opposite a vertex, one from each of its cells and oriented by det J, form a closed surface
// exactly if the faces at the vertex cancel in pairs. Wherever the vertices are put in a plane, a
// closed surface has the signed area 0. For any other the area is a polynomial in the positions that
// does not vanish, so with scattered whole numbers of 24 bits it is 0 about once in 10¹³ times.
//
// The area at v is a sum of p × q over the faces (v, p, q). So a cell with one vertex at the origin
// adds only the face opposite that vertex, which is how known faces are taken out.
import { SHAPES, TETRAHEDRON } from "../elements/mod.ts";
import { inPieces } from "../passes.ts";
import type { Mesh } from "./mesh.ts";
import { mixBits } from "./mix-bits.ts";

type Rows = Pick<Mesh, "vertices" | "root">;

/** A scattered whole number of 24 bits. */
const scatter = (value: number): number => mixBits(value) >> 8;

/** Products have at most 48 bits, so sums are exact; one that is rounded only flags a vertex in vain. */
function addAreas(
  vertices: Int32Array,
  root: Int32Array,
  handedness: Int8Array,
  places: Float32Array,
  areas: Float64Array,
  first: number,
  end: number,
): void {
  for (let cell = first, at = 4 * first; cell < end; cell++, at += 4) {
    const a = 2 * vertices[at], b = 2 * vertices[at + 1];
    const c = 2 * vertices[at + 2], d = 2 * vertices[at + 3];
    const x = places[2 * a], y = places[2 * a + 1], sign = handedness[root[cell]] || NaN;
    const bx = places[2 * b] - x, cx = places[2 * c] - x, dx = places[2 * d] - x;
    const by = places[2 * b + 1] - y, cy = places[2 * c + 1] - y, dy = places[2 * d + 1] - y;
    const atB = sign * (dx * cy - cx * dy), atC = sign * (bx * dy - dx * by);
    const atD = sign * (cx * by - bx * cy);
    areas[a + 1] -= atB + atC + atD;
    areas[b + 1] += atB;
    areas[c + 1] += atC;
    areas[d + 1] += atD;
  }
}

/** Per facet, the vertex that it lacks. */
const OPPOSITE = SHAPES[TETRAHEDRON].facets.map(({ vertices: [p, q, r] }) => 6 - p - q - r);

/** Per side, its cell mirrored, and with `apex` in place of the opposite vertex. */
function conesOver(sides: Int32Array, cells: Int32Array, apex: number): Rows {
  const vertices = new Int32Array(4 * sides.length), root = new Int32Array(sides.length);
  inPieces(sides.length, (first, end) => {
    for (let k = first, to = 4 * first; k < end; k++, to += 4) {
      const from = 4 * (root[k] = sides[k] >> 3);
      vertices[to] = cells[from + 1], vertices[to + 1] = cells[from];
      vertices[to + 2] = cells[from + 2], vertices[to + 3] = cells[from + 3];
      const opposite = OPPOSITE[sides[k] & 7];
      vertices[to + (opposite < 2 ? 1 - opposite : opposite)] = apex;
    }
  });
  return { vertices, root };
}

/**
 * Per vertex, 1 if it lies on a face that is outer, has three cells, or has two on the same side.
 *
 * @param handedness Per root, the sign of det J. A cell with 0 has all its vertices flagged.
 * @param except Outer sides that do not count.
 */
export function openVertices(mesh: Mesh, handedness: Int8Array, except: Int32Array): Uint8Array {
  const vertexCount = mesh.coordinates.length / 3;
  // Sixteen bytes per vertex, to share a cache line: its place as two floats, then its area.
  const areas = new Float64Array(2 * vertexCount + 2), places = new Float32Array(areas.buffer);
  inPieces(vertexCount, (first, end) => {
    for (let v = first; v < end; v++) {
      places[4 * v] = scatter(2 * v + 1), places[4 * v + 1] = scatter(2 * v + 2);
    }
  });
  for (const { vertices, root } of [mesh, conesOver(except, mesh.forest.vertices, vertexCount)]) {
    inPieces(
      root.length,
      (first, end) => addAreas(vertices, root, handedness, places, areas, first, end),
    );
  }
  const open = new Uint8Array(vertexCount);
  inPieces(vertexCount, (first, end) => {
    for (let v = first; v < end; v++) open[v] = areas[2 * v + 1] === 0 ? 0 : 1;
  });
  return open;
}
