// Lloyd's relaxation of the inner vertices of a constrained Delaunay triangulation. Vertices move
// only as far as keeps their triangles upright, and edge flips then restore the Delaunay property,
// so no seed ever leaves the domain.
import { incircle } from "robust-predicates";
import type { Triangles } from "../domains/delaunay-refinement.ts";
import { next } from "../domains/triangulation.ts";

const SHAKES = 6, LLOYD_ROUNDS = 20;
/** The least barycentric coordinate of a Voronoi vertex, which keeps edges from being tiny. */
const MARGIN = 0.2;
/** The least height of a moved vertex over a side, as a share of that side. */
const FLATTEST = 0.2;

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

  /** Two numbers per triangle: its circumcentre, drawn towards the incentre until it is well inside. */
  voronoiVertices(): Float64Array {
    const { x, y, origin } = this, points = new Float64Array(origin.length / 3 * 2);
    // Barycentric coordinates of the two centres.
    const outer = new Float64Array(3), inner = new Float64Array(3);
    for (let first = 0, at = 0; first < origin.length; first += 3, at += 2) {
      for (let k = 0; k < 3; k++) inner[k] = this.squaredLength(next(first + k));
      const squares = inner[0] + inner[1] + inner[2];
      for (let k = 0; k < 3; k++) {
        outer[k] = inner[k] * (squares - 2 * inner[k]);
        inner[k] = Math.sqrt(inner[k]);
      }
      const outerSum = outer[0] + outer[1] + outer[2], innerSum = inner[0] + inner[1] + inner[2];
      let share = 1;
      for (let k = 0; k < 3; k++) {
        outer[k] /= outerSum, inner[k] /= innerSum;
        if (outer[k] >= Math.min(MARGIN, inner[k])) continue;
        share = Math.min(share, Math.max(0, inner[k] - MARGIN) / (inner[k] - outer[k]));
      }
      for (let k = 0; k < 3; k++) {
        const weight = inner[k] + share * (outer[k] - inner[k]), v = origin[first + k];
        points[at] += weight * x[v], points[at + 1] += weight * y[v];
      }
    }
    return points;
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
      const corners = this.voronoiVertices();
      for (const v of free) {
        let area = 0, momentX = 0, momentY = 0, edge = this.#leaving[v];
        do {
          const p = 2 * Math.floor(edge / 3), q = 2 * Math.floor((edge = this.#turned(edge)) / 3);
          const px = corners[p] - x[v], py = corners[p + 1] - y[v];
          const qx = corners[q] - x[v], qy = corners[q + 1] - y[v], piece = px * qy - py * qx;
          area += piece, momentX += piece * (px + qx) / 3, momentY += piece * (py + qy) / 3;
        } while (edge !== this.#leaving[v]);
        this.#move(v, x[v] + momentX / area, y[v] + momentY / area);
      }
      this.#flipAll();
    }
  }

  /** The next half-edge that leaves the same inner vertex, counter-clockwise. */
  #turned(edge: number): number {
    return this.twin[next(next(edge))];
  }

  #move(vertex: number, px: number, py: number): void {
    const { x, y, origin } = this;
    let edge = this.#leaving[vertex];
    do {
      const a = origin[next(edge)], b = origin[next(next(edge))];
      const area = (x[a] - px) * (y[b] - py) - (y[a] - py) * (x[b] - px);
      if (!(area > FLATTEST * this.squaredLength(next(edge)))) return;
    } while ((edge = this.#turned(edge)) !== this.#leaving[vertex]);
    x[vertex] = px, y[vertex] = py;
  }

  /** Lawson's algorithm. */
  #flipAll(): void {
    const { x, y, origin, twin } = this, pending: number[] = [];
    for (let edge = 0; edge < twin.length; edge++) if (twin[edge] > edge) pending.push(edge);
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
