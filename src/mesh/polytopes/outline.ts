import { entityMap, LINE, mapPoints, SHAPES } from "../../elements/mod.ts";
import { facetsBetweenPolytopes } from "../inner-facets.ts";
import { memoized, type Mesh } from "../mesh.ts";
import { sidesOn } from "../names.ts";
import { entityVertices } from "../topology.ts";
import { polytopesOf } from "./polytopes.ts";

/** An edge of a polygon: a cell's facet, or the part of it that a finer neighbour has. */
export interface PolygonEdge {
  /** The two polygons of an edge give it the same number and direction. */
  readonly id: number;
  readonly ends: readonly number[];
  readonly cell: number;
  readonly facet: number;
  /** Where the ends are along the facet, which runs from 0 to 1. */
  readonly from: number;
  readonly to: number;
}

/** By shape and facet, the map from a plane cell's edge into it. */
export const EDGE_MAPS: readonly (readonly Float64Array[])[] = SHAPES.map((shape) =>
  shape.dimension === 2 ? shape.facets.map((_, f) => entityMap(shape, 1, f)) : []
);

/** The parameter of the point of a reference edge that is nearest to (x, y). */
export function alongEdge(map: Float64Array, x: number, y: number): number {
  return ((x - map[0]) * map[3] + (y - map[1]) * map[4]) / (map[3] ** 2 + map[4] ** 2);
}

/** Per polygon of a plane mesh, its edges in no particular order; and the number of all edges. */
export const outlinesOf: (mesh: Mesh) => { edges: PolygonEdge[][]; count: number } = memoized(
  (mesh) => {
    const { of, count } = polytopesOf(mesh),
      { plus, minus, map, maps } = facetsBetweenPolytopes(mesh);
    const edges = Array.from({ length: count }, (): PolygonEdge[] => []);
    const images = maps.map((m) => mapPoints(m, Float64Array.from(SHAPES[LINE].vertices.flat())));
    const add = (id: number, ends: number[], side: number, from: number, to: number): void => {
      edges[of[side >> 3]].push({ id, ends, cell: side >> 3, facet: side & 7, from, to });
    };
    const sides = [...plus, ...sidesOn(mesh, [])];
    sides.forEach((side, id) => {
      const ends = entityVertices(mesh, side >> 3, 1, side & 7);
      add(id, ends, side, 0, 1);
      if (id >= plus.length) return;
      const other = minus[id], edge = EDGE_MAPS[mesh.shapes[other >> 3]][other & 7];
      const [x0, y0, , x1, y1] = images[map[id]];
      add(id, ends, other, alongEdge(edge, x0, y0), alongEdge(edge, x1, y1));
    });
    return { edges, count: sides.length };
  },
);

/** A polygon's vertices counter-clockwise, or nothing if it has a hole or touches itself. */
export function loopOf({ coordinates }: Mesh, edges: readonly PolygonEdge[]): number[] | undefined {
  const beside = new Map<number, number[]>();
  for (const { ends: [a, b] } of edges) {
    beside.set(a, [...beside.get(a) ?? [], b]).set(b, [...beside.get(b) ?? [], a]);
  }
  if (edges.length === 0 || beside.size !== edges.length) return undefined;
  const loop = [...edges[0].ends];
  while (loop.length < edges.length) {
    const following = beside.get(loop.at(-1)!)!.find((v) => v !== loop.at(-2))!;
    if (following === loop[0]) return undefined;
    loop.push(following);
  }
  const from = (v: number, axis: number): number =>
    coordinates[3 * v + axis] - coordinates[3 * loop[0] + axis];
  const area = loop.reduce(
    (sum, v, k) =>
      sum + from(loop.at(k - 1)!, 0) * from(v, 1) - from(loop.at(k - 1)!, 1) * from(v, 0),
    0,
  );
  return area > 0 ? loop : loop.reverse();
}
