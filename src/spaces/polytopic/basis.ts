import { ADD, multiply } from "../../algebra/dense/mod.ts";
import { hessianRow, jetSize, SHAPES } from "../../elements/mod.ts";
import { alongEdge, type CellGeometry, EDGE_MAPS, type Mesh } from "../../mesh/mod.ts";
import { type CellBasis, checkDerivatives, type Combination, ones } from "../cell-basis.ts";
import type { FieldSpace } from "../space.ts";
import { tabulateBox } from "./box-polynomials.ts";
import {
  CELL,
  FACET,
  FROM,
  isOrthonormal,
  localsOf,
  type LocalSpace,
  localSpace,
  TO,
} from "./local-space.ts";
import { edgeElement, edgesOf, functionOnEdge } from "./virtual-element.ts";

/** A reference point this near to an edge lies on it. */
const ON_EDGE = 1e-12;

const ROWS = Array.from({ length: 10 }, (_, row) => [row]);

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

  #trace(cell: number, points: Float64Array): void {
    const { mesh, table, size: n } = this, maps = EDGE_MAPS[mesh.shapes[cell]];
    for (let q = 0; q < this.#count; q++) {
      const x = points[3 * q], y = points[3 * q + 1];
      for (let facet = 0; facet < maps.length; facet++) {
        const map = maps[facet];
        if (Math.abs((x - map[0]) * map[4] - (y - map[1]) * map[3]) > ON_EDGE) continue;
        const found = this.#onBoundary(cell, facet, alongEdge(map, x, y));
        if (!found) continue;
        table.fill(0, q * n, (q + 1) * n);
        edgeElement(found.edge).tabulate(Float64Array.of(found.at, 0, 0), 0)
          .forEach((value, i) => table[q * n + functionOnEdge(found.edge, i)] = value);
        break;
      }
    }
  }

  /** The polygon's edge that holds a point of a facet, be it only at an end, and the place on it. */
  #onBoundary(
    cell: number,
    facet: number,
    t: number,
  ): { edge: Float64Array; at: number } | undefined {
    const { mesh } = this;
    const vertexAt = (of: number, side: number, along: number): number =>
      Math.abs(along * (1 - along)) > ON_EDGE ? NaN : mesh.vertices[
        mesh.start[of] + SHAPES[mesh.shapes[of]].facets[side].vertices[Math.round(along)]
      ];
    const vertex = vertexAt(cell, facet, t);
    for (const edge of edgesOf(this.#local)) {
      const at = (t - edge[FROM]) / (edge[TO] - edge[FROM]);
      if (edge[CELL] === cell && edge[FACET] === facet && Math.abs(at - 0.5) < 0.5 + ON_EDGE) {
        return { edge, at };
      }
      for (const end of vertex >= 0 ? [0, 1] : []) {
        if (vertexAt(edge[CELL], edge[FACET], edge[FROM + end]) === vertex) {
          return { edge, at: end };
        }
      }
    }
  }
}
