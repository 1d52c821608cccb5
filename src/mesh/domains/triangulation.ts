// A constrained Delaunay triangulation of a domain's inside, which takes further points.
import Constrainautor from "@kninnug/constrainautor";
import Delaunator from "delaunator";
import { incircle, orient2d } from "robust-predicates";
import { FloatList, IntList } from "../lists.ts";
import type { PlanePoint } from "./plane.ts";

/** Half-edge 3t + k runs from corner k of triangle t to its next corner, counter-clockwise. */
export const next = (edge: number): number => edge % 3 === 2 ? edge - 2 : edge + 1;

/** The triangles whose circumcircles hold a point, and the half-edges around them. */
export interface Cavity {
  readonly triangles: number[];
  readonly rim: number[];
}

export class Triangulation {
  readonly x = new FloatList();
  readonly y = new FloatList();
  /** Per half-edge: its first vertex, and the half-edge against it or -1 on the boundary. */
  readonly origin = new IntList();
  readonly twin = new IntList();
  /** Per boundary vertex, the boundary half-edge that leaves it. */
  readonly leaving = new IntList();
  /** Per triangle, the last search that took it in; per vertex, its spoke in the last fan. */
  readonly #visit = new IntList();
  readonly #spoke = new IntList();
  #search = 0;

  /** `loops` lie within the unit square, have the domain on their left, and do not cross. */
  constructor(loops: readonly (readonly PlanePoint[])[]) {
    const following: number[] = [];
    for (const loop of loops) {
      const first = following.length;
      loop.forEach(([x, y], k) => following[this.#addVertex(x, y)] = first + (k + 1) % loop.length);
    }
    // A frame keeps straight runs of points off the convex hull.
    const whole = Delaunator.from([...loops.flat(), [-3, -2], [4, -3], [3, 4], [-2, 3]]);
    new Constrainautor(whole, following.map((to, from): [number, number] => [from, to]));
    // Its triangles run clockwise, so each half-edge is read backwards.
    const { triangles, halfedges } = whole;
    const isSide = (edge: number): boolean => following[triangles[next(edge)]] === triangles[edge];
    const inside = new Map<number, number>(), reversed = [0, 2, 1];
    const take = (edge: number): void => {
      const triangle = Math.floor(edge / 3);
      if (!inside.has(triangle)) inside.set(triangle, inside.size);
    };
    for (let edge = 0; edge < triangles.length; edge++) if (isSide(edge)) take(edge);
    for (const triangle of inside.keys()) {
      for (const k of reversed) if (!isSide(3 * triangle + k)) take(halfedges[3 * triangle + k]);
    }
    for (const [triangle, own] of inside) {
      this.#addTriangle();
      reversed.forEach((k, position) => {
        const edge = 3 * triangle + k, other = halfedges[edge];
        const twin = isSide(edge)
          ? -1
          : 3 * inside.get(Math.floor(other / 3))! + reversed[other % 3];
        this.#setEdge(3 * own + position, triangles[next(edge)], twin);
      });
    }
  }

  get triangleCount(): number {
    return this.#visit.length;
  }

  /** Whether a point lies strictly to the left of a half-edge. */
  faces(edge: number, px: number, py: number): boolean {
    const a = this.origin.data[edge], b = this.origin.data[next(edge)];
    const x = this.x.data, y = this.y.data;
    // The library's y axis points down.
    return orient2d(x[a], y[a], x[b], y[b], px, py) < 0;
  }

  /** Grows from `first`, which is always taken, and stops at the boundary. */
  cavity(first: number, px: number, py: number): Cavity {
    const triangles = [first], rim: number[] = [], visit = this.#visit.data;
    const x = this.x.data, y = this.y.data, origin = this.origin.data, twin = this.twin.data;
    visit[first] = ++this.#search;
    for (const triangle of triangles) {
      for (let edge = 3 * triangle; edge < 3 * triangle + 3; edge++) {
        const beyond = Math.floor(twin[edge] / 3);
        if (beyond >= 0) {
          if (visit[beyond] === this.#search) continue;
          const a = origin[3 * beyond], b = origin[3 * beyond + 1], c = origin[3 * beyond + 2];
          if (incircle(x[a], y[a], x[b], y[b], x[c], y[c], px, py) > 0) {
            visit[beyond] = this.#search;
            triangles.push(beyond);
            continue;
          }
        }
        rim.push(edge);
      }
    }
    return { triangles, rim };
  }

  /**
   * Replaces a cavity by a fan around a new vertex (Bowyer and Watson), and returns the fan's
   * triangles. `gap`, a boundary half-edge of the rim, gets no triangle: the vertex splits it.
   * Changes nothing, and returns nothing, if the point does not see the whole rim.
   */
  insert({ triangles, rim }: Cavity, px: number, py: number, gap = -1): number[] | undefined {
    const kept = rim.filter((edge) => edge !== gap);
    if (rim.length !== triangles.length + 2) return undefined;
    if (!kept.every((edge) => this.faces(edge, px, py))) return undefined;
    const vertex = this.#addVertex(px, py), spoke = this.#spoke.data;
    const from = kept.map((edge) => this.origin.data[edge]);
    const to = kept.map((edge) => this.origin.data[next(edge)]);
    const outside = kept.map((edge) => this.twin.data[edge]);
    const resumed = this.origin.data[next(gap)];
    if (gap >= 0) spoke[this.origin.data[gap]] = -1;
    while (triangles.length < kept.length) triangles.push(this.#addTriangle());
    triangles.forEach((triangle, k) => {
      this.#setEdge(3 * triangle, from[k], outside[k]);
      this.#setEdge(spoke[from[k]] = 3 * triangle + 2, vertex, -1);
    });
    triangles.forEach((triangle, k) => this.#setEdge(3 * triangle + 1, to[k], spoke[to[k]]));
    if (gap >= 0) this.leaving.data[vertex] = spoke[resumed];
    return triangles;
  }

  #setEdge(edge: number, origin: number, twin: number): void {
    this.origin.data[edge] = origin;
    this.twin.data[edge] = twin;
    if (twin < 0) this.leaving.data[origin] = edge;
    else if (twin < this.twin.length) this.twin.data[twin] = edge;
  }

  #addVertex(x: number, y: number): number {
    this.x.push(x);
    this.y.push(y);
    this.leaving.push(-1);
    this.#spoke.push(-1);
    return this.x.length - 1;
  }

  #addTriangle(): number {
    for (let k = 0; k < 3; k++) {
      this.origin.push(-1);
      this.twin.push(-1);
    }
    this.#visit.push(0);
    return this.#visit.length - 1;
  }
}
