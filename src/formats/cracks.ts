import { SHAPES } from "../elements/mod.ts";
import { formatPoint, type Mesh } from "../mesh/mod.ts";

const rounded = new Float32Array(3), bits = new Int32Array(rounded.buffer);

/** Hashes the midpoint of two points at single precision, which is all that some files have. */
function hashOfMiddle(x: Float64Array, a: number, b: number): number {
  let hash = 0;
  for (let c = 0; c < 3; c++) {
    rounded[c] = (x[a + c] + x[b + c]) / 2 + 0;
    hash = Math.imul(hash ^ bits[c], 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

function isMiddle(x: Float64Array, at: number, a: number, b: number): boolean {
  let miss = 0, length = 0;
  for (let c = 0; c < 3; c++) {
    miss += Math.abs(x[at + c] - (x[a + c] + x[b + c]) / 2);
    length += Math.abs(x[a + c] - x[b + c]);
  }
  return miss <= 1e-4 * length;
}

/**
 * Describes a place where the outer boundary meets itself: two of its vertices coincide, or one
 * lies in the middle of an edge, as when a file has an adaptive mesh's cells but not its tree.
 */
export function findCrack(mesh: Mesh): string | undefined {
  const { coordinates: x, dimension, forest } = mesh;
  if (dimension < 2) return undefined;
  const place = (at: number): string => formatPoint(mesh, x.subarray(at, at + 3));
  const { outer, shapes, start, vertices } = forest;
  // Each slot holds one outer vertex. One that is overwritten is missed, but cracks have several.
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(8 * outer.length + 4096)));
  const mask = slots.length - 1;
  let doubled = -1;
  const enter = (at: number): void => {
    const slot = hashOfMiddle(x, at, at) & mask, other = slots[slot] - 1;
    if (other >= 0 && other !== at && isMiddle(x, other, at, at)) doubled = at;
    slots[slot] = at + 1;
  };
  for (let pass = 0; pass < 2; pass++) {
    for (let k = 0; k < outer.length; k++) {
      const facet = SHAPES[shapes[outer[k] >> 3]].facets[outer[k] & 7],
        first = start[outer[k] >> 3];
      const edges = SHAPES[facet.shape].entities[1];
      for (let e = 0; e < edges.length; e++) {
        const a = 3 * vertices[first + facet.vertices[edges[e].vertices[0]]];
        const b = 3 * vertices[first + facet.vertices[edges[e].vertices[1]]];
        if (pass === 0) {
          enter(a), enter(b);
          continue;
        }
        const at = slots[hashOfMiddle(x, a, b) & mask] - 1;
        if (at >= 0 && isMiddle(x, at, a, b)) {
          return `the node at ${place(at)} hangs on the side of a larger cell. The file does not ` +
            `link them, so the domain has a crack there; to solve, use a conforming mesh or XDA`;
        }
      }
    }
  }
  if (doubled < 0) return undefined;
  return `two nodes lie at ${place(doubled)}, so the cells there are not joined; ` +
    `unless a slit is meant, merge the nodes (in Gmsh, with Coherence or BooleanFragments)`;
}
