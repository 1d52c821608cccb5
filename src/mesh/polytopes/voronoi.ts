// Relaxed Voronoi meshes of plane domains. The seeds are the vertices of a Delaunay triangulation of
// the domain, those on its boundary included, so the dual cells fill the domain exactly, with no
// clipping, whatever corners and holes it has. Each cell is a fan of triangles around its seed.
import { TRIANGLE } from "../../elements/mod.ts";
import { checkLimit } from "../../limits.ts";
import { createMesh } from "../create.ts";
import { arc, CurvedBuilder } from "../curved-builder.ts";
import type { Curve } from "../domains/border.ts";
import { boxAxes, type LShapeSettings, type ObstacleSettings } from "../domains/boxes.ts";
import { type Triangles, triangulate } from "../domains/delaunay-refinement.ts";
import { END_NAMES } from "../domains/grid.ts";
import {
  domainArea,
  domainBounds,
  type Loop,
  lShapeDomain,
  obstacleDomain,
  type PlaneDomain,
  type PlanePoint,
  rectangleDomain,
} from "../domains/plane.ts";
import { next } from "../domains/triangulation.ts";
import type { Mesh } from "../mesh.ts";
import { withPolytopes } from "./polytopes.ts";
import { Seeds } from "./relaxation.ts";
import { mixBits } from "../mix-bits.ts";

/** Seeds with an edge below this share of the usual one resolve a small feature, and stay put. */
const GRADED = 0.55;
/** Next to an arc, the Voronoi vertex is this far up the triangle, clear of the arc's bulge. */
const ABOVE_ARC = 0.45;

/** Uniform in [0, 1), by a Weyl sequence through an integer hash. */
function randomNumbers(seed: number): () => number {
  let state = seed;
  return () => (mixBits(state = state + 0x9e3779b9 | 0) >>> 0) / 2 ** 32;
}

function relaxedSeeds(triangles: Triangles, size: number, seed: number): Seeds {
  const seeds = new Seeds(triangles), { origin, twin, stretches } = triangles;
  const spacing = 0.75 * size, fixed = new Set(stretches.keys());
  origin.forEach((vertex, edge) => {
    if (seeds.squaredLength(edge) < (GRADED * spacing) ** 2) fixed.add(vertex);
    if (twin[edge] < 0 && stretches.get(vertex)!.curve.sweep < 0) {
      fixed.add(origin[next(next(edge))]);
    }
  });
  seeds.relax([...seeds.x.keys()].filter((v) => !fixed.has(v)), spacing, randomNumbers(seed));
  return seeds;
}

export interface VoronoiOptions {
  readonly seed?: number;
  readonly nameOf?: (curve: Curve) => string | undefined;
  /** An affine map that the finished mesh goes through. */
  readonly place?: (point: PlanePoint) => PlanePoint;
}

/** The dual of a triangulation whose edges are at most `size` long. */
export function voronoiMesh(
  triangles: Triangles,
  size: number,
  options: VoronoiOptions = {},
): Mesh {
  const { seed = 0, nameOf = (curve) => curve.name, place = (point) => point } = options;
  const seeds = relaxedSeeds(triangles, size, seed), { x, y, origin, twin } = seeds;
  const points: PlanePoint[] = Array.from(x, (_, v) => [x[v], y[v]]);
  const cornerOf = (edge: number): number => x.length + Math.floor(edge / 3);
  const corners = seeds.voronoiVertices();
  for (let at = 0; at < corners.length; at += 2) points.push([corners[at], corners[at + 1]]);
  const fans = Array.from(x, (): number[] => []), arcs: number[][] = [];
  const boundaries = new Map<string, number[]>();
  origin.forEach((a, edge) => {
    const corner = cornerOf(edge), b = origin[next(edge)];
    if (twin[edge] >= 0) return void fans[a].push(a, cornerOf(twin[edge]), corner);
    const { curve, from, to } = triangles.stretches.get(a)!, name = nameOf(curve);
    const middle = points.push(curve.pointAt((from + to) / 2)) - 1;
    fans[a].push(a, middle, corner);
    fans[b].push(b, corner, middle);
    if (name) {
      boundaries.set(name, boundaries.get(name) ?? []).get(name)!.push(
        a,
        middle,
        -1,
        -1,
        middle,
        b,
        -1,
        -1,
      );
    }
    const sweep = curve.sweep * (to - from) / 2, apex = points[origin[next(next(edge))]];
    if (sweep !== 0) arcs.push([a, middle, sweep], [middle, b, sweep]);
    if (sweep < 0) points[corner] = points[middle].map((c, k) => c + ABOVE_ARC * (apex[k] - c));
  });
  // Cells are numbered row by row, for locality.
  const row = (v: number): number => Math.round(y[v] / size);
  const order = [...x.keys()].sort((a, b) => row(a) - row(b) || x[a] - x[b]);
  const coordinates = new Float64Array(3 * points.length);
  points.forEach((point, v) => coordinates.set(place(point), 3 * v));
  const vertices = Int32Array.from(order.flatMap((v) => fans[v]));
  const cells = {
    coordinates,
    vertices,
    shapes: new Uint8Array(vertices.length / 3).fill(TRIANGLE),
  };
  const curved = new CurvedBuilder(cells);
  for (const [a, b, sweep] of arcs) curved.edge(a, b, arc(sweep));
  const mesh = createMesh({ ...cells, boundaries, curved: curved.finish(), keepOrder: true });
  return withPolytopes(mesh, mesh.root.map((root) => vertices[3 * root]));
}

const MIN_ANGLE = 25 * Math.PI / 180, TRIALS = 5;

/**
 * About as many Voronoi cells as a grid with `divisions` would have in a domain whose sides run
 * along the axes, and as stretched. Inner sides of the outline are named `notch`.
 */
function voronoiGrid(domain: PlaneDomain, divisions: readonly number[], seed = 0): Mesh {
  const { from, to } = domainBounds(domain);
  const toGrid = (loop: Loop): PlanePoint[] =>
    (loop as PlanePoint[]).map((p) =>
      p.map((c, a) => (c - from[a]) / (to[a] - from[a]) * divisions[a])
    );
  const scaled = { outline: toGrid(domain.outline), holes: domain.holes.map(toGrid) };
  const wanted = domainArea(scaled);
  checkLimit(
    "cells",
    Math.round(6 * wanted),
    "mesh.divisions: the number of the polygons' triangles",
  );
  let size = 1.43, best = { size, miss: Infinity, triangles: undefined as Triangles | undefined };
  for (let trial = 0; trial < TRIALS && best.miss > 0.05; trial++) {
    const triangles = triangulate(scaled, size, MIN_ANGLE),
      excess = triangles.points.length / wanted;
    const miss = Math.abs(Math.log(excess));
    if (miss < best.miss) best = { size, miss, triangles };
    size *= Math.min(Math.sqrt(excess), 1.3);
  }
  const nameOf = (curve: Curve): string | undefined => {
    const middle = curve.pointAt(0.5),
      axis = middle.findIndex((c, a) => c === 0 || c === divisions[a]);
    if (axis >= 0) return END_NAMES[axis][Math.sign(middle[axis])];
    return curve.name!.startsWith("hole") ? curve.name : "notch";
  };
  // The coordinates of the domain's own sides come back without round-off.
  const given = [domain.outline, ...domain.holes].flat() as PlanePoint[], images = toGrid(given);
  const exact = [0, 1].map((a) => new Map(images.map((image, k) => [image[a], given[k][a]])));
  const place = (point: PlanePoint): PlanePoint =>
    point.map((c, a) => exact[a].get(c) ?? from[a] + c / divisions[a] * (to[a] - from[a]));
  return voronoiMesh(best.triangles!, best.size, { seed, nameOf, place });
}

const GRID_DOMAINS = {
  rectangle: ({ from, to }: GridSettings): PlaneDomain =>
    rectangleDomain(...[from, to].map((corner) => corner === undefined ? corner : [corner].flat())),
  "l-shape": lShapeDomain,
  obstacle: obstacleDomain,
};

type GridSettings = LShapeSettings & ObstacleSettings & { readonly seed?: number };

/** A rectangle, L-shape or obstacle in Voronoi cells. */
export function voronoiBoxMesh(domain: keyof typeof GRID_DOMAINS, settings: GridSettings): Mesh {
  const divisions = boxAxes(settings, 2, domain === "l-shape" ? -1 : 0).map(({ counts }) =>
    counts[0]
  );
  return voronoiGrid(GRID_DOMAINS[domain](settings), divisions, settings.seed);
}
