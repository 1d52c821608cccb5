// The ways to split a reference shape. Every new point is the midpoint of two earlier ones, and
// every child is an affine image of its own reference shape.
import { type AffineMap, mapOnto } from "./affine.ts";
import {
  LINE,
  PYRAMID,
  referenceNormal,
  type Shape,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "./shapes.ts";

export interface Child {
  readonly shape: Shape;
  /** Indices into the parent's vertices followed by the split's midpoints. */
  readonly vertices: readonly number[];
  readonly map: AffineMap;
  /** For each facet, the parent's facet that it lies in, or -1. */
  readonly parentFacets: readonly number[];
}

export interface Split {
  readonly midpoints: readonly (readonly [number, number])[];
  /** Reference coordinates of the vertices and midpoints. */
  readonly points: readonly (readonly number[])[];
  readonly children: readonly Child[];
}

/**
 * Split codes. 1 to 7 are bit sets of the axes to halve, so REGULAR halves every edge. The inner
 * octahedron of a tetrahedron is cut along one of three diagonals, the first by REGULAR.
 */
export const REGULAR = 7;
export const DIAGONAL_CODES = [REGULAR, 8, 9];
/** Plus the index of an edge: bisects a simplex there. */
export const BISECTION = 16;

type Corners = { shape: number; corners: number[][] };

const middle = (a: readonly number[], b: readonly number[]): number[] =>
  a.map((c, k) => (c + b[k]) / 2);

/** Children written as words: "ab" is the midpoint of vertices a and b, "a" the vertex. */
function spell(shape: Shape, childShape: number, ...children: string[]): Corners[] {
  const at = (word: string): number[] =>
    middle(shape.vertices[+word[0]], shape.vertices[+word.at(-1)!]);
  return children.map((child) => ({ shape: childShape, corners: child.split(" ").map(at) }));
}

/** The pairs of edges whose midpoints each diagonal joins. */
export const DIAGONALS = [["02", "13"], ["03", "12"], ["01", "23"]];
const OCTAHEDRA = [
  ["01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"],
  ["01 02 03 12", "01 03 12 13", "02 03 12 23", "03 12 13 23"],
  ["01 02 03 23", "01 02 12 23", "01 03 13 23", "01 12 13 23"],
];

function childCorners(shape: Shape, code: number): Corners[] {
  const whole = { shape: shape.id, corners: shape.vertices.map((v) => [...v]) };
  const shrunk = (): Corners[] =>
    shape.vertices.map((v) => ({ ...whole, corners: whole.corners.map((c) => middle(c, v)) }));
  if (code >= BISECTION) {
    const [a, b] = shape.entities[1][code - BISECTION].vertices;
    const point = middle(shape.vertices[a], shape.vertices[b]);
    return [b, a].map((v) => ({ ...whole, corners: whole.corners.with(v, point) }));
  }
  if (shape.id === TETRAHEDRON) {
    return [...shrunk(), ...spell(shape, shape.id, ...OCTAHEDRA[Math.max(0, code - REGULAR)])];
  }
  if (shape.id === PYRAMID) {
    const between = ["01 03 04 14", "02 03 04 24", "13 03 14 34", "23 03 24 34"];
    return [
      ...shrunk(),
      ...spell(shape, PYRAMID, "04 24 14 34 03"),
      ...spell(shape, TETRAHEDRON, ...between),
    ];
  }
  if (shape.id === LINE) return code & 1 ? shrunk() : [whole];
  if (shape.id === TRIANGLE) {
    return code & 3 ? [...shrunk(), ...spell(shape, shape.id, "12 02 01")] : [whole];
  }
  if (!shape.base) return [whole];
  const axis = shape.dimension - 1, base = childCorners(shape.base, code);
  return (code >> axis & 1 ? [[0, 0.5], [0.5, 1]] : [[0, 1]]).flatMap((heights) =>
    base.map(({ corners }) => ({
      shape: shape.id,
      corners: heights.flatMap((z) => corners.map((c) => c.with(axis, z))),
    }))
  );
}

function createSplit(shape: Shape, code: number): Split {
  const points = shape.vertices.map((v) => [...v]), midpoints: [number, number][] = [];
  const find = (point: readonly number[]): number =>
    points.findIndex((p) => p.every((c, k) => c === point[k]));
  const indexOf = (point: number[]): number => {
    if (find(point) >= 0) return find(point);
    const edge = shape.entities[1].find(({ vertices: [a, b] }) =>
      middle(points[a], points[b]).every((c, k) => c === point[k])
    );
    // The centre of a square or cube halves the line through it along the last axis it halves.
    const axis = point.lastIndexOf(0.5);
    const [a, b] = edge?.vertices ?? [0, 1].map((end) => indexOf(point.with(axis, end)));
    midpoints.push([a, b]);
    return points.push(point) - 1;
  };
  const planes = shape.facets.map(({ vertices }, f) => {
    const normal = referenceNormal(shape, f), origin = shape.vertices[vertices[0]];
    return (p: number[]): boolean =>
      normal.reduce((sum, n, k) => sum + n * (p[k] - origin[k]), 0) === 0;
  });
  const children = childCorners(shape, code).map(({ shape: id, corners }) => ({
    shape: SHAPES[id],
    vertices: corners.map(indexOf),
    map: mapOnto(SHAPES[id], corners),
    parentFacets: SHAPES[id].facets.map(({ vertices }) =>
      planes.findIndex((holds) => vertices.every((v) => holds(corners[v])))
    ),
  }));
  return { midpoints, points, children };
}

const splits: Split[] = [];

export function splitOf(shape: number, code: number): Split {
  return splits[8 * code + shape] ??= createSplit(SHAPES[shape], code);
}
