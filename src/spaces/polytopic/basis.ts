import { ADD, multiply } from "../../algebra/dense/mod.ts";
import { hessianRow, jetSize, SHAPES } from "../../elements/mod.ts";
import { alongEdge, type CellGeometry, EDGE_MAPS, type Mesh } from "../../mesh/mod.ts";
import { type CellBasis, checkDerivatives, type Combination, ones } from "../cell-basis.ts";
import type { FieldSpace } from "../space.ts";
import { tabulateBox } from "./box-polynomials.ts";
import {
  BUBBLES,
  CELL,
  DEGREE,
  EDGE_LENGTH,
  FACET,
  FIRST,
  FROM,
  isOrthonormal,
  localsOf,
  type LocalSpace,
  localSpace,
  SECOND,
  TO,
} from "./local-space.ts";

/** A reference point this near to an edge lies on it. */
const ON_EDGE = 1e-12;

const ROWS = Array.from({ length: 10 }, (_, row) => [row]);

/** The vertex at a place along a facet, or -1 between its ends. */
function vertexAt(mesh: Mesh, cell: number, facet: number, along: number): number {
  if (Math.abs(along * (1 - along)) > ON_EDGE) return -1;
  const local = SHAPES[mesh.shapes[cell]].facets[facet].vertices[along < 0.5 ? 0 : 1];
  return mesh.vertices[mesh.start[cell] + local];
}

/**
 * The functions of a polytope on one of its cells; the table holds physical derivatives. Virtual
 * functions appear as their projections, except that on the polygon's boundary values are exact.
 */
export class PolytopeBasis implements CellBasis {
  size = 0;
  table: Float64Array = new Float64Array(0);
  #polynomials = new Float64Array(0);
  #polytope = -1;
  #local!: LocalSpace;
  #count = 0;

  constructor(readonly mesh: Mesh, readonly field: FieldSpace) {}

  needsHessians(): boolean {
    return false;
  }

  load(cell: number, { x }: CellGeometry, points: Float64Array, order: number): void {
    checkDerivatives(this.field, order);
    const locals = localsOf(this.field), polytope = locals.polytopes.of[cell];
    if (polytope !== this.#polytope) this.#local = localSpace(locals, this.#polytope = polytope);
    const local = this.#local, { polynomials: m, size: n } = local;
    const count = this.#count = points.length / 3, height = jetSize(local.dimension, order) * count;
    if (this.table.length < height * n) this.table = new Float64Array(height * n);
    if (this.#polynomials.length < height * m) this.#polynomials = new Float64Array(height * m);
    this.size = n;
    if (local.edges.length > 0) {
      tabulateBox(local, x, count, Math.max(0, order - 1), this.#polynomials);
      this.#project(order);
      this.#trace(cell, points);
    } else if (isOrthonormal(locals)) {
      tabulateBox(local, x, count, order, this.#polynomials);
      multiply(this.table, this.#polynomials, local.orthonormal, height, n, m);
    } else tabulateBox(local, x, count, order, this.table);
  }

  combination(_: number, derivative: readonly number[]): Combination {
    const row = derivative.length === 2
      ? hessianRow(this.mesh.dimension, derivative[0], derivative[1])
      : 1 + (derivative[0] ?? -1);
    return { rows: ROWS[row], factors: [ones(this.#count)] };
  }

  /** Second derivatives are those of the projected gradient, made symmetric. */
  #project(order: number): void {
    const { size: n, polynomials: m, projections } = this.#local, count = this.#count;
    const product = (row: number, from: number, projection: number, mode = 0): void => {
      const polynomials = this.#polynomials.subarray(from * count * m);
      multiply(
        this.table.subarray(row * count * n),
        polynomials,
        projections[projection],
        count,
        n,
        m,
        mode,
      );
    };
    for (let row = 0; row < (order > 0 ? 3 : 1); row++) product(row, 0, row);
    if (order < 2) return;
    product(3, 1, 1), product(4, 1, 2), product(4, 2, 1, ADD), product(5, 2, 2);
    for (let at = 4 * count * n; at < 5 * count * n; at++) this.table[at] /= 2;
  }

  /** Puts exact values in the place of projected ones at the points on the polygon's boundary. */
  #trace(cell: number, points: Float64Array): void {
    const { mesh } = this, maps = EDGE_MAPS[mesh.shapes[cell]], { edges } = this.#local;
    for (let q = 0; q < this.#count; q++) {
      const x = points[3 * q], y = points[3 * q + 1];
      for (let facet = 0; facet < maps.length; facet++) {
        const map = maps[facet];
        if (Math.abs((x - map[0]) * map[4] - (y - map[1]) * map[3]) > ON_EDGE) continue;
        // A cell may touch the boundary with a vertex alone.
        const t = alongEdge(map, x, y), vertex = vertexAt(mesh, cell, facet, t);
        for (let e = 0; e < edges.length; e += EDGE_LENGTH) {
          const along = (t - edges[e + FROM]) / (edges[e + TO] - edges[e + FROM]);
          if (
            edges[e + CELL] === cell && edges[e + FACET] === facet &&
            Math.abs(along - 0.5) < 0.5 + ON_EDGE
          ) {
            this.#setTrace(q, e, along);
            break;
          }
          for (let end = 0; end < 2 && vertex >= 0; end++) {
            const own = vertexAt(mesh, edges[e + CELL], edges[e + FACET], edges[e + FROM + end]);
            if (own === vertex) this.#setTrace(q, e, end);
          }
        }
      }
    }
  }

  /** The functions of `edgeElement`, whose bubbles are (P_k − P_{k+2}) / (2 √(2k + 3)). */
  #setTrace(point: number, edge: number, along: number): void {
    const { table, size } = this, { edges } = this.#local, row = point * size, t = 2 * along - 1;
    table.fill(0, row, row + size);
    table[row + edges[edge + FIRST]] = 1 - along;
    table[row + edges[edge + SECOND]] = along;
    for (let k = 0, low = 1, middle = t; k + 2 <= edges[edge + DEGREE]; k++) {
      const high = ((2 * k + 3) * t * middle - (k + 1) * low) / (k + 2);
      table[row + edges[edge + BUBBLES] + k] = (low - high) / (2 * Math.sqrt(2 * k + 3));
      low = middle, middle = high;
    }
  }
}
