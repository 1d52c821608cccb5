// Ruppert's Delaunay refinement, with Üngör's off-centres and concentric shells at sharp corners.
// It works in the unit square, on rounded points, so that the units decide nothing.
import { ComputationError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import { IntList } from "../lists.ts";
import { borderOf, type Curve, roundUp } from "./border.ts";
import {
  distance,
  domainBounds,
  domainExtent,
  type PlaneDomain,
  type PlanePoint,
} from "./plane.ts";
import { smooth } from "./smoothing.ts";
import { type Cavity, next, Triangulation } from "./triangulation.ts";

/** The part of a curve that one boundary edge follows, from its first vertex on. */
export interface Stretch {
  readonly curve: Curve;
  readonly from: number;
  readonly to: number;
}

export interface Triangles {
  readonly points: readonly PlanePoint[];
  /** The half-edges of `Triangulation`. */
  readonly origin: Int32Array;
  readonly twin: Int32Array;
  /** By first vertex. */
  readonly stretches: ReadonlyMap<number, Stretch>;
}

const rounded = (value: number): number => Math.round(value * 2 ** 36) / 2 ** 36;
/** Nothing is split below this length, where the rounding would show. */
const SHORTEST = 2 ** -31;
/**
 * Points on the boundary, and those of the equilateral lattice at which large triangles are split,
 * are this share of `size` apart. That leaves room for the edges that join the two.
 */
const SPACING = 0.75;
/** No triangle next to a sharper corner can be held to the full bound. */
const SHARP = Math.PI / 3;

class Refiner {
  readonly #mesh: Triangulation;
  readonly #stretches = new Map<number, Stretch>();
  readonly #before = new Map<Curve, Curve>();
  readonly #queue = new IntList();
  readonly #origin: PlanePoint;
  readonly #extent: number;
  readonly #size: number;

  constructor(domain: PlaneDomain, size: number, readonly minAngle: number) {
    this.#origin = domainBounds(domain).from;
    this.#extent = domainExtent(domain);
    this.#size = rounded(Math.min(size / this.#extent, 2));
    const loops = borderOf(domain, SPACING * size, minAngle), curves = loops.flat();
    for (const loop of loops) loop.forEach((curve, k) => this.#before.set(curve, loop.at(k - 1)!));
    this.#mesh = new Triangulation(loops.map((loop) => loop.map((c) => this.#place(c, 0))));
    curves.forEach((curve, vertex) => this.#stretches.set(vertex, { curve, from: 0, to: 1 }));
    curves.forEach((curve, vertex) => {
      const steps = roundUp(distance(curve.pointAt(0), curve.pointAt(1)) / (SPACING * size));
      const divide = (start: number, i: number, j: number): void => {
        const middle = i + j >> 1;
        if (middle === i) return;
        const added = this.#split(start, middle / steps);
        divide(start, i, middle);
        divide(added, middle, j);
      };
      divide(vertex, 0, steps);
    });
  }

  run(): Triangles {
    const mesh = this.#mesh, queue = this.#queue;
    queue.length = 0;
    for (let triangle = 0; triangle < mesh.triangleCount; triangle++) queue.push(triangle);
    // Pass by pass, so that the domain fills evenly from coarse to fine.
    while (queue.length > 0) {
      checkLimit("cells", mesh.triangleCount, "mesh: the number of triangles for narrow parts");
      const pass = new Set(queue.data.subarray(0, queue.length));
      queue.length = 0;
      for (const triangle of pass) this.#improve(triangle);
    }
    smooth(mesh, (vertex) => !this.#stretches.has(vertex), this.#size);
    const points = Array.from({ length: mesh.x.length }, (_, vertex) => {
      const stretch = this.#stretches.get(vertex);
      return stretch?.curve.pointAt(stretch.from) ?? this.#inUnits(vertex);
    });
    const [origin, twin] = [mesh.origin, mesh.twin].map((list) => list.data.slice(0, list.length));
    return { points, origin, twin, stretches: this.#stretches };
  }

  #place(curve: Curve, t: number): PlanePoint {
    return curve.pointAt(t).map((c, a) => rounded((c - this.#origin[a]) / this.#extent));
  }

  #inUnits(vertex: number): PlanePoint {
    const { x, y } = this.#mesh;
    return [x.data[vertex], y.data[vertex]].map((c, a) => this.#origin[a] + c * this.#extent);
  }

  #squaredLength(edge: number): number {
    const { x, y, origin } = this.#mesh, a = origin.data[edge], b = origin.data[next(edge)];
    return (x.data[a] - x.data[b]) ** 2 + (y.data[a] - y.data[b]) ** 2;
  }

  /** Puts a vertex at parameter t of the boundary edge that leaves `start`. */
  #split(start: number, t: number): number {
    const mesh = this.#mesh, stretch = this.#stretches.get(start)!;
    const edge = mesh.leaving.data[start], [x, y] = this.#place(stretch.curve, t);
    const fan = mesh.insert(mesh.cavity(Math.floor(edge / 3), x, y), x, y, edge);
    if (!fan) {
      throw new ComputationError(
        `The domain is too thin near (${this.#inUnits(start).join(", ")}) to be meshed; ` +
          `widen the gap or the corner there`,
      );
    }
    for (const triangle of fan) this.#queue.push(triangle);
    this.#stretches.set(start, { ...stretch, to: t });
    this.#stretches.set(mesh.x.length - 1, { ...stretch, from: t });
    return mesh.x.length - 1;
  }

  /** Halves a boundary edge; next to an acute corner, cuts at a power of two from that corner. */
  #halve(edge: number): void {
    const { origin } = this.#mesh, start = origin.data[edge];
    const { from, to, curve } = this.#stretches.get(start)!;
    const following = this.#stretches.get(origin.data[next(edge)])!.curve;
    const acute = (at: Curve): boolean => at.corner < 0.49 * Math.PI;
    const atStart = from === 0 && acute(curve), atEnd = to === 1 && acute(following);
    const length = Math.sqrt(this.#squaredLength(edge));
    const shell = 2 ** Math.round(Math.log2(length / 2)) / length;
    const share = atStart === atEnd ? 0.5 : atStart ? shell : 1 - shell;
    this.#split(start, from + share * (to - from));
  }

  /** The least angle asked of a triangle whose shortest edge joins a and b. */
  #angleBound(a: number, b: number): number {
    const p = this.#stretches.get(a), q = p && this.#stretches.get(b);
    if (!p || !q) return this.minAngle;
    const curvesAt = ({ curve, from }: Stretch): Curve[] =>
      from === 0 ? [curve, this.#before.get(curve)!] : [curve];
    let bound = this.minAngle;
    for (const [first, second] of [[p, q], [q, p]]) {
      for (const curve of curvesAt(second)) {
        if (curve.corner >= SHARP || (curve === second.curve && second.from === 0)) continue;
        const before = this.#before.get(curve)!, isApex = first.curve === curve && first.from === 0;
        if (!isApex && curvesAt(first).includes(before)) bound = Math.min(bound, curve.corner / 2);
      }
    }
    return bound;
  }

  /** The longest boundary edge that hides the point or has it in its diametral circle, or -1. */
  #encroached({ rim }: Cavity, px: number, py: number): number {
    const mesh = this.#mesh, x = mesh.x.data, y = mesh.y.data;
    let worst = -1;
    for (const edge of rim) {
      if (mesh.twin.data[edge] >= 0) continue;
      const a = mesh.origin.data[edge], b = mesh.origin.data[next(edge)];
      const within = (x[a] - px) * (x[b] - px) + (y[a] - py) * (y[b] - py) <= 0;
      if (!within && mesh.faces(edge, px, py)) continue;
      if (worst < 0 || this.#squaredLength(edge) > this.#squaredLength(worst)) worst = edge;
    }
    return worst;
  }

  /** Inserts a point of the triangle's circumcircle, or returns the boundary edge in its way. */
  #tryInsert(triangle: number, x: number, y: number): number {
    const cavity = this.#mesh.cavity(triangle, x, y), edge = this.#encroached(cavity, x, y);
    const fan = edge < 0 ? this.#mesh.insert(cavity, x, y) : undefined;
    for (const added of fan ?? []) this.#queue.push(added);
    return edge;
  }

  #nearestOfLattice(x: number, y: number): PlanePoint {
    const step = SPACING * this.#size, rise = step * Math.sqrt(3) / 2, below = Math.floor(y / rise);
    const [p, q] = [below, below + 1].map((row) => {
      const shift = (row & 1) / 2;
      return [(Math.round(x / step - shift) + shift) * step, row * rise];
    });
    return distance(p, [x, y]) < distance(q, [x, y]) ? p : q;
  }

  #improve(triangle: number): void {
    const mesh = this.#mesh, x = mesh.x.data, y = mesh.y.data;
    let edge = 3 * triangle, least = Infinity, most = 0;
    for (let e = 3 * triangle; e < 3 * triangle + 3; e++) {
      const square = this.#squaredLength(e);
      if (square < least) edge = e, least = square;
      most = Math.max(most, square);
    }
    const a = mesh.origin.data[edge], b = mesh.origin.data[next(edge)];
    const c = mesh.origin.data[next(next(edge))], ex = x[b] - x[a], ey = y[b] - y[a];
    // The circumcentre stands `height` times the shortest edge above that edge's midpoint.
    const cotangent = ((x[a] - x[c]) * (x[b] - x[c]) + (y[a] - y[c]) * (y[b] - y[c])) /
      (ex * (y[c] - y[a]) - ey * (x[c] - x[a]));
    const large = most > (this.#size * (1 + 1e-8) + SHORTEST) ** 2;
    const skinny = least > SHORTEST ** 2 && cotangent * Math.tan(this.minAngle) > 1 &&
      cotangent * Math.tan(this.#angleBound(a, b)) > 1;
    if (!large && !skinny) return;
    const above = (height: number): PlanePoint => [
      (x[a] + x[b]) / 2 - height * ey,
      (y[a] + y[b]) / 2 + height * ex,
    ];
    if (large) {
      const centre = above(cotangent / 2), snapped = this.#nearestOfLattice(centre[0], centre[1]);
      const near = distance(centre, snapped) < 0.6 * distance(centre, [x[a], y[a]]);
      if (near && this.#tryInsert(triangle, snapped[0], snapped[1]) < 0) return;
    }
    const offCentre = large ? Infinity : 0.95 / Math.tan(this.minAngle / 2);
    const [px, py] = above(Math.min(cotangent, offCentre) / 2);
    const blocking = this.#tryInsert(triangle, px, py);
    if (blocking < 0 || this.#squaredLength(blocking) < SHORTEST ** 2) return;
    this.#halve(blocking);
    this.#queue.push(triangle);
  }
}

/** Triangles with no edge above `size`, and away from sharp corners no angle below `minAngle`. */
export function triangulate(domain: PlaneDomain, size: number, minAngle: number): Triangles {
  return new Refiner(domain, size, minAngle).run();
}
