// Unstructured meshes of plane domains, whose circles are exact.
import { QUADRILATERAL, TRIANGLE } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import { createMesh } from "../create.ts";
import { arc, CurvedBuilder } from "../curved-builder.ts";
import type { Mesh } from "../mesh.ts";
import { voronoiMesh } from "../polytopes/voronoi.ts";
import { type Stretch, type Triangles, triangulate } from "./delaunay-refinement.ts";
import {
  distance,
  domainArea,
  domainBounds,
  domainExtent,
  isCircle,
  type Loop,
  loopsOf,
  type PlaneDomain,
  type PlanePoint,
  sidesOf,
} from "./plane.ts";
import { cellShape, checkedLength, checkedPoint, checkExtent } from "./settings.ts";
import { next } from "./triangulation.ts";
import { domainFault } from "./validity.ts";

/** What the mesher aims at. */
export interface MeshingSettings {
  /** No edge is longer, and most are three quarters as long. By default an eighth of the domain's extent. */
  readonly size?: number;
  /** In degrees, for the triangles. */
  readonly minAngle?: number;
  /** "triangle", the default, "quadrilateral" or "polygon". */
  readonly cell?: string;
  /** Of the random start of Voronoi polygons. */
  readonly seed?: number;
}

const DEFAULT_ANGLE = 28;
/** Above this, Delaunay refinement may never end. */
const ANGLES = { least: 5, most: 32 };

interface Tiling {
  readonly points: readonly PlanePoint[];
  readonly vertices: Int32Array;
  readonly border: readonly (Stretch & { readonly ends: readonly number[] })[];
}

function asTriangles({ points, origin, twin, stretches }: Triangles): Tiling {
  const outer = [...twin.keys()].filter((edge) => twin[edge] < 0);
  const border = outer.map((edge) => ({
    ...stretches.get(origin[edge])!,
    ends: [origin[edge], origin[next(edge)]],
  }));
  return { points, vertices: origin, border };
}

/** Three quadrilaterals from each triangle, between its centre and the middles of its edges. */
function asQuadrilaterals({ points: corners, origin, twin, stretches }: Triangles): Tiling {
  const points = [...corners], middle = new Int32Array(origin.length);
  const vertices = new Int32Array(4 * origin.length), border: Tiling["border"][number][] = [];
  const addMean = (...list: number[]): number =>
    points.push([0, 1].map((a) => list.reduce((sum, v) => sum + points[v][a], 0) / list.length)) -
    1;
  twin.forEach((other, edge) => {
    const a = origin[edge], b = origin[next(edge)];
    if (other >= 0) {
      middle[edge] = other < edge ? middle[other] : addMean(a, b);
      return;
    }
    const { curve, from, to } = stretches.get(a)!, t = (from + to) / 2;
    const m = middle[edge] = points.push(curve.pointAt(t)) - 1;
    border.push({ curve, from, to: t, ends: [a, m] }, { curve, from: t, to, ends: [m, b] });
  });
  for (let first = 0; first < origin.length; first += 3) {
    const centre = addMean(...middle.subarray(first, first + 3));
    for (let edge = first; edge < first + 3; edge++) {
      vertices.set([origin[edge], middle[edge], middle[next(next(edge))], centre], 4 * edge);
    }
  }
  return { points, vertices, border };
}

function perimeter(loop: Loop): number {
  if (isCircle(loop)) return 2 * Math.PI * loop.radius;
  return sidesOf(loop).reduce((sum, [a, b]) => sum + distance(a, b), 0);
}

/** Meshes a plane domain. Its boundaries are `side1`, `side2`, … and `hole1`, `hole2`, …. */
export function planeMesh(domain: PlaneDomain, settings: MeshingSettings = {}): Mesh {
  const fault = domainFault(domain);
  if (fault) throw new InputError(`mesh: ${fault}`);
  const { cell = "triangle", minAngle = DEFAULT_ANGLE } = settings;
  const shape = cellShape(cell === "polygon" ? "triangle" : cell, 2);
  if (!(minAngle >= ANGLES.least && minAngle <= ANGLES.most)) {
    throw new InputError(
      `mesh.minAngle: ${minAngle} cannot be met; give ${ANGLES.least} to ${ANGLES.most} degrees`,
    );
  }
  const size = checkedLength(settings.size ?? domainExtent(domain) / 8, "size");
  const length = loopsOf(domain).reduce((sum, loop) => sum + perimeter(loop), 0);
  const expected = Math.ceil(4.1 * domainArea(domain) / size ** 2 + length / size);
  checkLimit("cells", expected, "mesh.size: the number of cells");
  const { from, to } = domainBounds(domain);
  from.forEach((c, a) => checkExtent(c, to[a], Math.ceil((to[a] - c) / size), "size"));

  const triangles = triangulate(
    domain,
    shape.id === QUADRILATERAL ? 2 * size : size,
    minAngle * Math.PI / 180,
  );
  if (cell === "polygon") return voronoiMesh(triangles, size, settings);
  const { points, vertices, border } = (shape.id === TRIANGLE ? asTriangles : asQuadrilaterals)(
    triangles,
  );
  const coordinates = new Float64Array(3 * points.length);
  points.forEach((point, v) => coordinates.set(point, 3 * v));
  const shapes = new Uint8Array(vertices.length / shape.vertices.length).fill(shape.id);
  const curved = new CurvedBuilder({ coordinates, shapes, vertices });
  const named = new Map<string, number[]>();
  for (const { curve: { name, sweep }, from, to, ends: [a, b] } of border) {
    if (sweep !== 0) curved.edge(a, b, arc(sweep * (to - from)));
    if (name) named.set(name, named.get(name) ?? []).get(name)!.push(a, b, -1, -1);
  }
  const boundaries = new Map([...named].sort(([a], [b]) => inOrder(a, b)));
  return createMesh({ coordinates, shapes, vertices, boundaries, curved: curved.finish() });
}

/** Sides before holes, each by number. */
function inOrder(a: string, b: string): number {
  return b.charCodeAt(0) - a.charCodeAt(0) || Number(a.slice(4)) - Number(b.slice(4));
}

/** A last point that repeats the first is dropped. */
function opened(loop: Loop): Loop {
  if (isCircle(loop) || loop.length < 4) return loop;
  return distance(loop[0], loop.at(-1)!) <= 1e-12 * perimeter(loop) ? loop.slice(0, -1) : loop;
}

/** Meshes a polygon with holes, by the keys of `polygon`. */
export function polygonMesh(
  settings: MeshingSettings & {
    readonly points?: readonly PlanePoint[];
    readonly holes?: readonly Loop[];
  },
): Mesh {
  const { points = [], holes = [] } = settings;
  return planeMesh({ outline: opened(points), holes: holes.map(opened) }, settings);
}

/** By default the unit disk. */
export function diskMesh(
  settings: MeshingSettings & {
    readonly center?: PlanePoint;
    readonly radius?: number;
    readonly holes?: readonly Loop[];
  } = {},
): Mesh {
  const center = checkedPoint(settings.center ?? [0, 0], 2, "center");
  const radius = checkedLength(settings.radius ?? 1, "radius"), { holes = [] } = settings;
  return planeMesh({ outline: { center, radius }, holes: holes.map(opened) }, settings);
}
