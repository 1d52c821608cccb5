// Carries curvature over to the cells of a new mesh.
import { type AffineMap, mapPoints, SHAPES } from "../../elements/mod.ts";
import type { MeshData } from "../create.ts";
import { CurvedBuilder } from "../curved-builder.ts";
import { HIGHEST_DEGREE, latticeOf } from "../curved-terms.ts";
import { type CurvedGeometry, gatherCurved, POLYNOMIAL } from "../curved.ts";
import { memoized, type Mesh, placementOf } from "../mesh.ts";
import { MAP_STRIDE, mapRoot } from "../root-map.ts";

/** A cell of an old mesh, or the part of it that `map` covers. */
export interface Piece {
  readonly mesh: Mesh;
  readonly cell: number;
  readonly map?: AffineMap;
}

/** Where reference points of a cell lie in space. */
export function positionsInCell(mesh: Mesh, cell: number, points: Float64Array): Float64Array {
  const count = points.length / 3, mapped = new Float64Array(MAP_STRIDE * count);
  const inRoot = mapPoints(placementOf(mesh.forest, mesh.member[cell]), points);
  mapRoot(mesh, mesh.root[cell], inRoot, count, mapped, false);
  return points.map((_, i) => mapped[MAP_STRIDE * Math.floor(i / 3) + i % 3]);
}

/** One degree for a whole mesh, so that pieces fit: exact for polynomials, and high for arcs. */
const samplingDegree = memoized(({ dimension, forest }: Mesh): number => {
  const { order, terms } = forest.curved!;
  let least = 1;
  for (let at = 0; at < terms.length; at += terms[at + 1]) {
    if (terms[at] !== POLYNOMIAL) least = dimension < 3 ? 10 : 6;
  }
  return Math.min(HIGHEST_DEGREE, least > 1 ? least : order.reduce((a, b) => Math.max(a, b)));
});

const lattices: Float64Array[] = [];

/** A whole root keeps its curvature as it is. A part of one is interpolated. */
export function curvedOfPieces(
  data: Pick<MeshData, "coordinates" | "shapes" | "vertices">,
  pieceOf: (cell: number) => Piece | undefined,
): CurvedGeometry | undefined {
  const builder = new CurvedBuilder(data);
  const wholes = Array.from(data.shapes, (shape, k): [CurvedGeometry, number] | undefined => {
    const piece = pieceOf(k);
    if (!piece) return;
    const { mesh, cell, map } = piece, { curved, roots } = mesh.forest, root = mesh.root[cell];
    if (!curved?.order[root] || SHAPES[shape].dimension === 0) return;
    if (!map && mesh.member[cell] < roots) return [curved, root];
    const degree = samplingDegree(mesh);
    const points = lattices[8 * degree + shape] ??= Float64Array
      .from(latticeOf(SHAPES[shape], degree).flat(), (index) => index / degree);
    builder.lagrange(k, points, positionsInCell(mesh, cell, map ? mapPoints(map, points) : points));
  });
  const sampled = builder.finish();
  return gatherCurved(wholes.length, (cell) => wholes[cell] ?? [sampled, cell]);
}
