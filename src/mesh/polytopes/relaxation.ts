// Lloyd's relaxation of the inner vertices of a constrained Delaunay triangulation. Vertices move
// only as far as keeps their triangles upright, and edge flips then restore the Delaunay property,
// so no seed ever leaves the domain.
import { incircle } from "robust-predicates";
import type { Triangles } from "../domains/delaunay-refinement.ts";
import { next } from "../domains/triangulation.ts";

const SHAKES = 6, LLOYD_ROUNDS = 20;
/** The least barycentric coordinate of a Voronoi vertex, which keeps edges from being tiny. */
const MARGIN = 0.2;

export class Seeds {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly origin: Int32Array;
  readonly twin: Int32Array;
  /** Per vertex, a half-edge that leaves it. */
  readonly #leaving: Int32Array;

  constructor({ points, origin, twin }: Triangles) {
    this.x = Float64Array.from(points, (point) => point[0]);
    this.y = Float64Array.from(points, (point) => point[1]);
    this.origin = origin.slice();
    this.twin = twin.slice();
    this.#leaving = new Int32Array(points.length);
    origin.forEach((vertex, edge) => this.#leaving[vertex] = edge);
  }

  squaredLength(edge: number): number {
    const a = this.origin[edge], b = this.origin[next(edge)];
    return (this.x[a] - this.x[b]) ** 2 + (this.y[a] - this.y[b]) ** 2;
  }

  /** A triangle's circumcentre, drawn towards the incentre until it is well inside. */
  voronoiVertex(triangle: number): number[] {
    const squares = [1, 2, 0].map((k) => this.squaredLength(3 * triangle + k));
    const normalised = (list: number[]): number[] =>
      list.map((w) => w / (list[0] + list[1] + list[2]));
    const outer = normalised(
      squares.map((s) => s * (squares[0] + squares[1] + squares[2] - 2 * s)),
    );
    const inner = normalised(squares.map(Math.sqrt));
    let share = 1;
    for (let k = 0; k < 3; k++) {
      if (outer[k] >= Math.min(MARGIN, inner[k])) continue;
      share = Math.min(share, Math.max(0, inner[k] - MARGIN) / (inner[k] - outer[k]));
    }
    const point = [0, 0];
    for (let k = 0; k < 3; k++) {
      const weight = inner[k] + share * (outer[k] - inner[k]), v = this.origin[3 * triangle + k];
      point[0] += weight * this.x[v], point[1] += weight * this.y[v];
    }
    return point;
  }

  /** Scatters the inner vertices `free` by random steps of up to `step`, then relaxes them. */
  relax(free: readonly number[], step: number, random: () => number): void {
    const { x, y } = this;
    for (let round = 0; round < SHAKES; round++) {
      for (const v of free) {
        this.#move(v, x[v] + step * (random() - 0.5), y[v] + step * (random() - 0.5));
      }
      this.#flipAll();
    }
    for (let round = 0; round < LLOYD_ROUNDS; round++) {
      const corners = Array.from(
        { length: this.origin.length / 3 },
        (_, t) => this.voronoiVertex(t),
      );
      for (const v of free) {
        const ring = this.#around(v);
        let area = 0, momentX = 0, momentY = 0;
        ring.forEach((edge, k) => {
          const p = corners[Math.floor(ring.at(k - 1)! / 3)], q = corners[Math.floor(edge / 3)];
          const px = p[0] - x[v], py = p[1] - y[v], qx = q[0] - x[v], qy = q[1] - y[v];
          const piece = px * qy - py * qx;
          area += piece, momentX += piece * (px + qx) / 3, momentY += piece * (py + qy) / 3;
        });
        this.#move(v, x[v] + momentX / area, y[v] + momentY / area);
      }
      this.#flipAll();
    }
  }

  /** The half-edges that leave an inner vertex, counter-clockwise. */
  #around(vertex: number): number[] {
    const ring = [this.#leaving[vertex]];
    for (let edge = ring[0]; (edge = this.twin[next(next(edge))]) !== ring[0];) ring.push(edge);
    return ring;
  }

  #move(vertex: number, px: number, py: number): void {
    const { x, y, origin } = this;
    const upright = this.#around(vertex).every((edge) => {
      const a = origin[next(edge)], b = origin[next(next(edge))];
      return (x[a] - px) * (y[b] - py) - (y[a] - py) * (x[b] - px) >
        0.2 * this.squaredLength(next(edge));
    });
    if (upright) x[vertex] = px, y[vertex] = py;
  }

  /** Lawson's algorithm. */
  #flipAll(): void {
    const { x, y, origin, twin } = this, pending = [...twin.keys()].filter((e) => twin[e] > e);
    const link = (edge: number, other: number): void => {
      twin[edge] = other;
      if (other >= 0) twin[other] = edge;
    };
    while (pending.length > 0) {
      const e = pending.pop()!, f = twin[e];
      if (f < 0) continue;
      const e2 = next(next(e)), f2 = next(next(f));
      const a = origin[e], b = origin[f], c = origin[e2], d = origin[f2];
      if (incircle(x[a], y[a], x[b], y[b], x[c], y[c], x[d], y[d]) <= 0) continue;
      // (a, b, c) and (b, a, d) become (d, b, c) and (c, a, d).
      const beyondCa = twin[e2], beyondDb = twin[f2];
      origin[e] = d, origin[f] = c;
      link(e, beyondDb), link(f, beyondCa), link(e2, f2);
      for (const edge of [e, next(e), f, next(f)]) pending.push(this.#leaving[origin[edge]] = edge);
    }
  }
}
