import { SHAPES } from "../elements/mod.ts";
import { formatPoint, IntList, type Mesh } from "../mesh/mod.ts";
import { inPieces } from "../passes.ts";

const rounded = new Float32Array(3), bits = new Int32Array(rounded.buffer);

/** Hashes the midpoint of two points at single precision, which is all that some files have. */
function hashOfMiddle(x: Float64Array, a: number, b: number): number {
  rounded[0] = (x[a] + x[b]) / 2 + 0;
  rounded[1] = (x[a + 1] + x[b + 1]) / 2 + 0;
  rounded[2] = (x[a + 2] + x[b + 2]) / 2 + 0;
  let hash = Math.imul(bits[0], 0x9e3779b1);
  hash = Math.imul(hash ^ hash >>> 15 ^ bits[1], 0x9e3779b1);
  hash = Math.imul(hash ^ hash >>> 15 ^ bits[2], 0x9e3779b1);
  return hash ^ hash >>> 15;
}

function isMiddle(x: Float64Array, at: number, a: number, b: number): boolean {
  let miss = 0, length = 0;
  for (let c = 0; c < 3; c++) {
    miss += Math.abs(x[at + c] - (x[a + c] + x[b + c]) / 2);
    length += Math.abs(x[a + c] - x[b + c]);
  }
  return miss <= 1e-4 * length;
}

/** By shape and facet: the ends of the facet's edges, in pairs. */
const EDGE_ENDS = SHAPES.map(({ facets }) =>
  facets.map(({ shape, vertices }) =>
    (SHAPES[shape].entities[1] ?? []).flatMap((edge) => edge.vertices.map((v) => vertices[v]))
  )
);

/** The outer vertices, and the edges of each outer side as pairs of them; all as 3 · vertex. */
function outerEdges({ forest, coordinates }: Mesh): { corners: IntList; ends: Int32Array } {
  const { outer, shapes, start, vertices } = forest, seen = new Uint8Array(coordinates.length / 3);
  const corners = new IntList(outer.length), ends = new Int32Array(8 * outer.length);
  let count = 0;
  inPieces(outer.length, (first, end) => {
    let length = count;
    for (let k = first; k < end; k++) {
      const cell = outer[k] >> 3, local = EDGE_ENDS[shapes[cell]][outer[k] & 7], at = start[cell];
      for (let v = 0; v < local.length; v++) {
        const vertex = vertices[at + local[v]];
        ends[length++] = 3 * vertex;
        if (seen[vertex] === 0) seen[vertex] = 1, corners.push(3 * vertex);
      }
    }
    count = length;
  });
  return { corners, ends: ends.subarray(0, count) };
}

/**
 * Describes a place where the outer boundary meets itself: two of its vertices coincide, or one
 * lies in the middle of an edge, as when a file has an adaptive mesh's cells but not its tree.
 */
export function findCrack(mesh: Mesh): string | undefined {
  const { coordinates: x, dimension } = mesh;
  if (dimension < 2) return undefined;
  const place = (at: number): string => formatPoint(mesh, x.subarray(at, at + 3));
  const { corners, ends } = outerEdges(mesh);
  // Each slot holds one outer vertex. One that is overwritten is missed, but cracks have several.
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(8 * corners.length + 4096)));
  const mask = slots.length - 1;
  let doubled = -1, hanging = -1;
  inPieces(corners.length, (first, end) => {
    for (let k = first; k < end; k++) {
      const at = corners.data[k], slot = hashOfMiddle(x, at, at) & mask, other = slots[slot] - 1;
      if (other >= 0 && isMiddle(x, other, at, at)) doubled = at;
      slots[slot] = at + 1;
    }
  });
  inPieces(ends.length / 2, (first, end) => {
    for (let edge = first; edge < end && hanging < 0; edge++) {
      const a = ends[2 * edge], b = ends[2 * edge + 1];
      const at = slots[hashOfMiddle(x, a, b) & mask] - 1;
      if (at >= 0 && isMiddle(x, at, a, b)) hanging = at;
    }
  });
  if (hanging >= 0) {
    return `the node at ${place(hanging)} hangs on the side of a larger cell. The file does not ` +
      `link them, so the domain has a crack there; to solve, use a conforming mesh or XDA`;
  }
  if (doubled < 0) return undefined;
  return `two nodes lie at ${place(doubled)}, so the cells there are not joined; ` +
    `unless a slit is meant, merge the nodes (in Gmsh, with Coherence or BooleanFragments)`;
}
