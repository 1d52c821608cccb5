import { SHAPES } from "../elements/mod.ts";
import type { Mesh } from "../mesh/mod.ts";

/** A number that tells points apart at single precision, which is all that some files have. */
function keyOf(x: number, y: number, z: number): number {
  return Math.fround(x) + Math.PI * Math.fround(y) + Math.SQRT2 * Math.fround(z);
}

/**
 * A vertex in the middle of an edge of the outer boundary, as where a file holds the finest cells
 * of an adaptive mesh without its tree: there both the coarse and the fine sides count as outer.
 */
export function findCrack({ coordinates: x, dimension, forest }: Mesh): Float64Array | undefined {
  if (dimension < 2) return undefined;
  const { outer, shapes, start, vertices } = forest, known = new Map<number, number>();
  const seen = new Uint8Array(x.length / 3);
  for (const side of outer) {
    for (const local of SHAPES[shapes[side >> 3]].facets[side & 7].vertices) {
      const vertex = vertices[start[side >> 3] + local], at = 3 * vertex;
      if (!seen[vertex]) known.set(keyOf(x[at], x[at + 1], x[at + 2]), at);
      seen[vertex] = 1;
    }
  }
  for (const side of outer) {
    const facet = SHAPES[shapes[side >> 3]].facets[side & 7], first = start[side >> 3];
    for (const { vertices: ends } of SHAPES[facet.shape].entities[1]) {
      const a = 3 * vertices[first + facet.vertices[ends[0]]];
      const b = 3 * vertices[first + facet.vertices[ends[1]]];
      const at = known.get(
        keyOf((x[a] + x[b]) / 2, (x[a + 1] + x[b + 1]) / 2, (x[a + 2] + x[b + 2]) / 2),
      );
      if (at === undefined) continue;
      const length = Math.hypot(...[0, 1, 2].map((c) => x[a + c] - x[b + c]));
      const miss = Math.hypot(...[0, 1, 2].map((c) => x[at + c] - (x[a + c] + x[b + c]) / 2));
      if (miss < 1e-4 * length) return x.subarray(at, at + 3);
    }
  }
}
