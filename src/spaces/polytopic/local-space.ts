// What a field keeps for each polytope, packed into one shared array that worker threads can read.
import { quadrature, type Rule, SHAPES } from "../../elements/mod.ts";
import { type CellGeometry, cellsIn, type Mesh, type Polytopes } from "../../mesh/mod.ts";
import type { FieldSpec, Numbering } from "../space.ts";
import {
  type BoxPolynomials,
  orthonormaliser,
  polynomialCount,
  tabulateBox,
} from "./box-polynomials.ts";

export interface LocalSpaces {
  readonly dimension: number;
  readonly basis: FieldSpec["basis"];
  readonly polytopes: Polytopes;
  /** Four per polytope: degree (-1 where the field does not live), functions, edges, remainder rows. */
  readonly sizes: Int32Array;
  /** Per polytope, where its numbers start in `data`. */
  readonly start: Float64Array;
  readonly data: Float64Array;
}

export interface PolytopicNumbering extends Numbering {
  readonly locals: LocalSpaces;
}

export function localsOf(field: Numbering): LocalSpaces {
  return (field as PolytopicNumbering).locals;
}

/** The numbers of an edge in `LocalSpace.edges`. FIRST and SECOND are its ends' functions. */
export const [CELL, FACET, FROM, TO, DEGREE, FIRST, SECOND, BUBBLES, EDGE_LENGTH] = Array(9).keys();

/** Views of one polytope's numbers. Matrices are by rows; those after `edges` are for vem only. */
export interface LocalSpace extends BoxPolynomials {
  /** Functions, and box polynomials. */
  readonly size: number;
  readonly polynomials: number;
  /** One number: the length, area or volume. */
  readonly measure: Float64Array;
  /** [box polynomial][orthonormal polynomial]; the mean of the square of each of those is one. */
  readonly orthonormal: Float64Array;
  readonly edges: Float64Array;
  /** [box polynomial][function]: the projections of the value, and of each derivative. */
  readonly projections: readonly Float64Array[];
  /** [Legendre degree][edge][function]: the weighted moments of a function less its projection. */
  readonly remainder: Float64Array;
}

function lengthsOf(dimension: number, sizes: Int32Array, k: number): number[] {
  const m = polynomialCount(dimension, sizes[4 * k]),
    n = sizes[4 * k + 1],
    edges = sizes[4 * k + 2];
  const projection = edges > 0 ? m * n : 0;
  return [
    6,
    1,
    m * m,
    EDGE_LENGTH * edges,
    projection,
    projection,
    projection,
    sizes[4 * k + 3] * n,
  ];
}

export function localLength(dimension: number, sizes: Int32Array, k: number): number {
  return lengthsOf(dimension, sizes, k).reduce((sum, length) => sum + length);
}

export function localSpace(
  { dimension, basis, sizes, start, data }: LocalSpaces,
  k: number,
): LocalSpace {
  let at = start[k];
  const views = lengthsOf(dimension, sizes, k).map((length) => data.subarray(at, at += length));
  return {
    dimension,
    degree: sizes[4 * k],
    monomial: basis === "monomial",
    size: sizes[4 * k + 1],
    polynomials: polynomialCount(dimension, sizes[4 * k]),
    box: views[0],
    measure: views[1],
    orthonormal: views[2],
    edges: views[3],
    projections: views.slice(4, 7),
    remainder: views[7],
  };
}

export function isOrthonormal({ basis = "orthonormal" }: Pick<LocalSpaces, "basis">): boolean {
  return basis === "orthonormal";
}

/** The quadrature order for a polynomial of `degree` in the coordinates, on a cell or its facet. */
export function orderOn({ forest, root, dimension }: Mesh, cell: number, degree: number): number {
  if (forest.affine[root[cell]]) return degree;
  return degree + dimension - 1 + dimension * Math.min(8, forest.curved?.order[root[cell]] ?? 0);
}

/** Quadrature over a polytope, cell after cell. */
export interface Cubature {
  readonly rules: readonly Rule[];
  readonly x: readonly Float64Array[];
  /** They add up to one. */
  readonly weights: Float64Array;
  readonly measure: number;
}

export function cubatureOf(geometry: CellGeometry, cells: Int32Array, degree: number): Cubature {
  const { mesh } = geometry;
  const rules = Array.from(
    cells,
    (cell) => quadrature(SHAPES[mesh.shapes[cell]], orderOn(mesh, cell, degree)),
  );
  const count = rules.reduce((sum, rule) => sum + rule.weights.length, 0);
  const all = new Float64Array(4 * count), weights = all.subarray(3 * count);
  let at = 0, measure = 0;
  rules.forEach((rule, c) => {
    const { x, determinant, stride } = geometry.load(cells, c, 1, rule.points);
    for (let q = 0; q < rule.weights.length; q++, at++) {
      for (let a = 0; a < mesh.dimension; a++) all[a * count + at] = x[a][q];
      measure += weights[at] = rule.weights[q] * Math.abs(determinant[q * stride]);
    }
  });
  for (let q = 0; q < count; q++) weights[q] /= measure;
  return {
    rules,
    x: [0, 1, 2].map((a) => all.subarray(a * count, (a + 1) * count)),
    weights,
    measure,
  };
}

/**
 * Fills in a polytope's box, measure and orthonormal polynomials.
 *
 * @returns The weights of a cubature, and the box polynomials at its points up to `order`.
 */
export function fitPolynomials(
  geometry: CellGeometry,
  polytopes: Polytopes,
  k: number,
  local: LocalSpace,
  order: number,
): { weights: Float64Array; table: Float64Array } {
  const { coordinates, start, vertices, dimension } = geometry.mesh, cells = cellsIn(polytopes, k);
  const { x, weights, measure } = cubatureOf(geometry, cells, 2 * local.degree);
  for (let a = 0; a < dimension; a++) {
    let low = Infinity, high = -Infinity;
    const take = (c: number): void => void (low = Math.min(low, c), high = Math.max(high, c));
    for (const cell of cells) {
      for (let at = start[cell]; at < start[cell + 1]; at++) {
        take(coordinates[3 * vertices[at] + a]);
      }
    }
    // A curved side may bulge beyond the vertices.
    if (geometry.mesh.forest.curved) x[a].forEach(take);
    local.box[a] = (low + high) / 2;
    local.box[3 + a] = 2 / (high - low);
  }
  const table = new Float64Array((1 + order * dimension) * weights.length * local.polynomials);
  tabulateBox(local, x, weights.length, order, table);
  local.measure[0] = measure;
  local.orthonormal.set(orthonormaliser(table, weights, local.polynomials));
  return { weights, table };
}
