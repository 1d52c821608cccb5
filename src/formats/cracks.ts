import { SHAPES } from "../elements/mod.ts";
import type { Mesh } from "../mesh/mod.ts";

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
  return miss < 1e-4 * length;
}

/**
 * A vertex in the middle of an edge of the outer boundary, as where a file holds the finest cells
 * of an adaptive mesh without its tree: there both the coarse and the fine sides count as outer.
 */
export function findCrack({ coordinates: x, dimension, forest }: Mesh): Float64Array | undefined {
  if (dimension < 2) return undefined;
  const { outer, shapes, start, vertices } = forest;
  // Each slot holds one outer vertex. One that is overwritten is missed, but cracks have several.
  const slots = new Int32Array(2 ** Math.ceil(Math.log2(8 * outer.length + 4096)));
  const mask = slots.length - 1;
  for (let pass = 0; pass < 2; pass++) {
    for (let k = 0; k < outer.length; k++) {
      const facet = SHAPES[shapes[outer[k] >> 3]].facets[outer[k] & 7],
        first = start[outer[k] >> 3];
      const edges = SHAPES[facet.shape].entities[1];
      for (let e = 0; e < edges.length; e++) {
        const a = 3 * vertices[first + facet.vertices[edges[e].vertices[0]]];
        const b = 3 * vertices[first + facet.vertices[edges[e].vertices[1]]];
        if (pass === 0) {
          slots[hashOfMiddle(x, a, a) & mask] = a + 1;
          slots[hashOfMiddle(x, b, b) & mask] = b + 1;
          continue;
        }
        const at = slots[hashOfMiddle(x, a, b) & mask] - 1;
        if (at >= 0 && isMiddle(x, at, a, b)) return x.subarray(at, at + 3);
      }
    }
  }
}
