// Quadrature on a shape that a smooth level set cuts, by dimension reduction (Saye, 2015), carried
// over from boxes to products of simplices. Along an axis on which the level set is monotone, each
// line has at most one root, and Gauss rules go between the roots. The integral over such a line
// is smooth in the line's foot, except where a root passes one of its ends. So the level set on
// the two ends cuts the base in turn. Where no axis is monotone, the shape is split.
import { ComputationError } from "../errors.ts";
import { type AffineMap, mapOnto } from "./affine.ts";
import { gaussJacobi, quadrature, type Rule } from "./quadrature.ts";
import {
  LINE,
  POINT,
  PRISM,
  PYRAMID,
  QUADRILATERAL,
  type Shape,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "./shapes.ts";
import { REGULAR, splitOf } from "./splits.ts";

/** With as many coordinates as its shape has dimensions. */
type Point = readonly number[];
type Field = (point: Point) => number;
type Visit = (point: Point, weight: number) => void;

export interface CutRules {
  /** Where the level set is negative, and where it is not. */
  readonly inside: Rule;
  readonly outside: Rule;
  /** Where it is zero, with unit normals that point outside; all in reference coordinates. */
  readonly surface: Rule & { readonly normals: Float64Array };
}

/** By dimension, how often a shape may be split. Below that, kinks are integrated to low order. */
const DEEPEST = [0, 20, 9, 5];
/** The least ratio of the smallest slope along an axis to the largest, for a fast convergence. */
const EVEN_SLOPE = 0.4;

function gradient(field: Field, point: Point, h: number): number[] {
  return point.map((x, k) => {
    const across = (step: number): number =>
      field(point.with(k, x + step)) - field(point.with(k, x - step));
    return (8 * across(h) - across(2 * h)) / (12 * h);
  });
}

/** The slopes of a field at some samples, or nothing if it is too far from zero to reach it. */
function slopesIfNearZero(shape: Shape, field: Field): number[][] | undefined {
  const samples = [...splitOf(shape.id, REGULAR).points, shape.centre].map((p) =>
    p.slice(0, shape.dimension)
  );
  const values = samples.map(field), h = 1e-4;
  const slopes = samples.map((p, i) => p.map((x, k) => (field(p.with(k, x + h)) - values[i]) / h));
  // Between samples, a quadratic dips by at most a quarter of this.
  const spread = shape.axisVertices.map((_, k) =>
    Math.max(...slopes.map((g) => g[k])) - Math.min(...slopes.map((g) => g[k]))
  );
  const reach = Math.sqrt(shape.dimension) / 8 * Math.hypot(...spread);
  const clear = values.every((v) => v >= reach) || values.every((v) => v < -reach);
  return clear ? undefined : slopes;
}

/** Above 1 if all fields rise or fall evenly along the axis; then the steeper, the higher. */
function merit(slopes: number[][][], axis: number, mayBeLevel: boolean): number {
  return Math.min(...slopes.map((samples) => {
    const along = samples.map((g) => g[axis]), low = Math.min(...along), high = Math.max(...along);
    const steepness = Math.max(high, -low) / Math.max(...samples.map((g) => Math.hypot(...g)));
    if (!(steepness > 1e-9)) return mayBeLevel ? 1.001 : -2;
    const evenness = high > -low ? low / high : high / low;
    return evenness >= EVEN_SLOPE ? 1 + steepness : evenness;
  }));
}

/** The root in [0, end] of a function that is negative at just one end, by the Illinois method. */
function rootOf(f: (t: number) => number, end: number): number | undefined {
  let a = 0, b = end, fa = f(a), fb = f(b);
  if (fa < 0 === fb < 0) return undefined;
  if (fa === 0) return a;
  for (let step = 0; step < 100 && fb !== 0 && Math.abs(b - a) > 1e-15; step++) {
    const t = (a * fb - b * fa) / (fb - fa), ft = f(t);
    if (ft < 0 === fb < 0) fa /= 2;
    else [a, fa] = [b, fb];
    [b, fb] = [t, ft];
  }
  return b;
}

function apply(map: AffineMap, point: Point): Point {
  return point.map((_, c) => point.reduce((sum, x, k) => sum + x * map[3 + 3 * k + c], map[c]));
}

/** Takes a root of the field, its foot's weight, and the direction of its line. */
type VisitRoot = (point: Point, weight: number, direction: Point) => void;

class Integrator {
  readonly #line: ReturnType<typeof gaussJacobi>;

  constructor(readonly order: number) {
    this.#line = gaussJacobi((order >> 1) + 1, 0);
  }

  /** Visits a rule on the whole shape that is accurate on either side of each field's zeros. */
  cover(shape: Shape, all: Field[], depth: number, visit: Visit, visitRoot?: VisitRoot): void {
    const { dimension } = shape;
    const slopes = all.map((field) => dimension > 0 ? slopesIfNearZero(shape, field) : undefined);
    const fields = all.filter((_, i) => slopes[i]), near = slopes.filter((s) => s !== undefined);
    if (fields.length === 0) {
      const { points, weights } = quadrature(shape, this.order);
      weights.forEach((weight, q) => visit([...points.subarray(3 * q, 3 * q + dimension)], weight));
      return;
    }
    const merits = shape.axisVertices.map((_, axis) => merit(near, axis, !visitRoot));
    const best = Math.max(...merits);
    if (shape.id !== PYRAMID && (best > 1 || depth >= DEEPEST[dimension])) {
      return this.#sweep(shape, merits.indexOf(best), fields, visit, visitRoot);
    }
    const children = shape.id !== PYRAMID
      ? splitOf(shape.id, REGULAR).children
      : [1, 2].map((v) => ({
        shape: SHAPES[TETRAHEDRON],
        map: mapOnto(SHAPES[TETRAHEDRON], [0, v, 3, 4].map((corner) => shape.vertices[corner])),
      }));
    for (const { shape: child, map } of children) {
      const share = shape.volume / children.length / child.volume,
        linear = map.slice().fill(0, 0, 3);
      this.cover(
        child,
        fields.map((field) => (point) => field(apply(map, point))),
        depth + 1,
        (point, weight) => visit(apply(map, point), share * weight),
        visitRoot &&
          ((point, weight, direction) =>
            visitRoot(apply(map, point), share * weight, apply(linear, direction))),
      );
    }
  }

  #sweep(shape: Shape, axis: number, fields: Field[], visit: Visit, visitRoot?: VisitRoot): void {
    const { dimension, id, simplex } = shape, { nodes, weights } = this.#line;
    const triangular = simplex || id === PRISM && axis === 2;
    const base = SHAPES[[POINT, LINE, triangular ? TRIANGLE : QUADRILATERAL][dimension - 1]];
    const heightAt = (foot: Point): number =>
      simplex ? foot.reduce((rest, x) => rest - x, 1) : id === PRISM && axis < 2 ? 1 - foot[0] : 1;
    const above = (foot: Point, t: number): Point => foot.toSpliced(axis, 0, t);
    const onEnds = fields.flatMap((field): Field[] => [
      (foot) => field(above(foot, 0)),
      (foot) => field(above(foot, heightAt(foot))),
    ]);
    this.cover(base, onEnds, 0, (foot, weight) => {
      const height = heightAt(foot);
      const roots = fields.flatMap((field) => rootOf((t) => field(above(foot, t)), height) ?? []);
      for (const t of roots) visitRoot?.(above(foot, t), weight, above(foot.map(() => 0), 1));
      let from = 0;
      for (const to of [...roots.sort((a, b) => a - b), height]) {
        for (let i = 0; i < nodes.length && to > from; i++) {
          visit(above(foot, from + (to - from) * nodes[i]), weight * (to - from) * weights[i]);
        }
        from = to;
      }
    });
  }
}

/**
 * Rules with positive weights for the parts of a shape. They are exact to the total degree `order`
 * if the cut is flat, and converge at that order if it is curved. A cut along a facet counts for
 * the cell on its negative side.
 *
 * @param levelSet A smooth function of the reference point, also slightly outside the shape.
 */
export function cutRules(shape: Shape, levelSet: Field, order: number): CutRules {
  const { dimension } = shape;
  const checked: Field = (point) => {
    const value = levelSet(point);
    if (Number.isFinite(value)) return value;
    throw new ComputationError(
      `The level set is ${value} at the reference point (${point.join(", ")}); ` +
        `it must be finite in and around the cell`,
    );
  };
  // Round-off must not decide on which side of a facet the surface lies.
  const noise = 1e-13 *
    Math.max(...shape.vertices.map((v) => Math.abs(checked(v.slice(0, dimension)))));
  const field: Field = (point) => {
    const value = checked(point);
    return Math.abs(value) <= noise ? 0 : value;
  };
  const points: number[][] = [[], [], []],
    weights: number[][] = [[], [], []],
    normals: number[] = [];
  const padded = (point: Point): number[] => [0, 1, 2].map((k) => point[k] ?? 0);
  const add = (part: number, point: Point, weight: number): void => {
    points[part].push(...padded(point));
    weights[part].push(weight);
  };
  new Integrator(order + Math.max(0, dimension - 1)).cover(
    shape,
    [field],
    0,
    (point, weight) => add(field(point) < 0 ? 0 : 1, point, weight),
    (point, weight, direction) => {
      const slope = gradient(checked, point, 5e-4), size = Math.hypot(...slope);
      const cosine = Math.abs(slope.reduce((sum, g, k) => sum + g * direction[k], 0)) / size;
      if (!(cosine > 0)) return;
      add(2, point, weight / cosine);
      normals.push(...padded(slope.map((g) => g / size)));
    },
  );
  const [inside, outside, surface] = points.map((list, part) => ({
    points: Float64Array.from(list),
    weights: Float64Array.from(weights[part]),
  }));
  return { inside, outside, surface: { ...surface, normals: Float64Array.from(normals) } };
}
