import { type Degree, degreeOnAxis, fitDegree } from "./degree.ts";
import { type Shape, TETRAHEDRON, TRIANGLE } from "./shapes.ts";

/** Points have three coordinates each. All weights are positive. */
export interface Rule {
  /** In the reference shape. */
  readonly points: Float64Array;
  /** One per point. */
  readonly weights: Float64Array;
}

/** P_n^(α,0) and its derivative at t. */
function jacobi(n: number, alpha: number, t: number): [number, number] {
  let before = 1, value = ((alpha + 2) * t + alpha) / 2;
  for (let k = 2; k <= n; k++) {
    const s = 2 * k + alpha;
    const next = ((s - 1) * (s * (s - 2) * t + alpha * alpha) * value -
      2 * (k + alpha - 1) * (k - 1) * s * before) / (2 * k * (k + alpha) * (s - 2));
    before = value;
    value = next;
  }
  const s = 2 * n + alpha;
  return [value, (n * (alpha - s * t) * value + 2 * n * (n + alpha) * before) / (s * (1 - t * t))];
}

/** The n-point Gauss rule on [0, 1] for the weight (1 − z)^α, by Newton's method with deflation. */
export function gaussJacobi(n: number, alpha: number): { nodes: number[]; weights: number[] } {
  const roots: number[] = [];
  for (let i = 0; i < n; i++) {
    let t = -Math.cos(Math.PI * (2 * i + 1) / (2 * n));
    if (i > 0) t = (t + roots[i - 1]) / 2;
    for (let step = 1, count = 0; Math.abs(step) > 1e-16 && count < 50; count++) {
      const [value, slope] = jacobi(n, alpha, t);
      step = value / (slope - value * roots.reduce((sum, root) => sum + 1 / (t - root), 0));
      t -= step;
    }
    roots.push(t);
  }
  return {
    nodes: roots.map((t) => (1 + t) / 2),
    weights: roots.map((t) => 1 / ((1 - t * t) * jacobi(n, alpha, t)[1] ** 2)),
  };
}

// Symmetric simplex rules with fewer points than the collapsed ones (Strang and Fix, Radon,
// Walkington): exact order, then orbits as the weight and the barycentric coordinates.
const orbit = (weight: number, a: number, repeats: number): number[] => [
  weight,
  ...Array(repeats).fill(a),
  1 - repeats * a,
];
const ROOT_15 = Math.sqrt(15);
const EDGE_ORBIT = 0.04550370412564965;
const SYMMETRIC: Record<number, [number, ...number[][]][]> = {
  [TRIANGLE]: [
    [2, orbit(1 / 6, 1 / 6, 2)],
    [
      4,
      orbit(0.11169079483900573, 0.4459484909159649, 2),
      orbit(0.054975871827660935, 0.09157621350977074, 2),
    ],
    [
      5,
      [9 / 80, 1 / 3, 1 / 3, 1 / 3],
      orbit((155 - ROOT_15) / 2400, (6 - ROOT_15) / 21, 2),
      orbit((155 + ROOT_15) / 2400, (6 + ROOT_15) / 21, 2),
    ],
  ],
  [TETRAHEDRON]: [
    [2, orbit(1 / 24, (5 - Math.sqrt(5)) / 20, 3)],
    [
      5,
      orbit(0.018781320953002643, 0.3108859192633006, 3),
      orbit(0.012248840519393659, 0.09273525031089122, 3),
      [0.007091003462846911, EDGE_ORBIT, EDGE_ORBIT, 0.5 - EDGE_ORBIT, 0.5 - EDGE_ORBIT],
    ],
  ],
};

function distinctPermutations(values: number[]): number[][] {
  if (values.length === 0) return [[]];
  return [...new Set(values)].flatMap((first) =>
    distinctPermutations(values.toSpliced(values.indexOf(first), 1)).map((rest) => [first, ...rest])
  );
}

function build(shape: Shape, orders: readonly number[]): Rule {
  if (!shape.base) return { points: new Float64Array(3), weights: Float64Array.of(1) };
  const points: number[] = [], weights: number[] = [];
  const axis = shape.dimension - 1, order = orders[axis];
  const symmetric = order > 1 && SYMMETRIC[shape.id]?.find(([exact]) => exact >= order);
  if (symmetric) {
    const [, ...orbits] = symmetric;
    for (const [weight, ...coordinates] of orbits) {
      for (const [, x, y, z = 0] of distinctPermutations(coordinates)) {
        points.push(x, y, z);
        weights.push(weight);
      }
    }
  } else {
    // A cone's base shrinks by 1 − z, and Gauss–Jacobi takes that factor as its weight.
    const base = build(shape.base, orders);
    const rise = gaussJacobi((order >> 1) + 1, shape.cone ? axis : 0);
    rise.nodes.forEach((z, i) =>
      base.weights.forEach((weight, q) => {
        const scale = shape.cone ? 1 - z : 1;
        for (let c = 0; c < 3; c++) points.push(c === axis ? z : scale * base.points[3 * q + c]);
        weights.push(weight * rise.weights[i]);
      })
    );
  }
  return { points: Float64Array.from(points), weights: Float64Array.from(weights) };
}

const rules = new Map<number, Rule>();

/** A rule that is exact to `order`: one number, or one per axis where the shape is a product. */
export function quadrature(shape: Shape, order: number | readonly number[]): Rule {
  const orders = typeof order === "number" ? [order, order, order] : order;
  let key = shape.id;
  for (let k = 0; k < shape.dimension; k++) key = key * 256 + orders[k];
  key = key * 4 + shape.dimension;
  let rule = rules.get(key);
  if (!rule) rules.set(key, rule = build(shape, orders));
  return rule;
}

/** A rule for products of two polynomials of `degree`, and `extra` orders more. */
export function productRule(shape: Shape, degree: Degree, extra = 0): Rule {
  const fitted = fitDegree(shape, degree);
  return quadrature(shape, [0, 1, 2].map((k) => 2 * degreeOnAxis(fitted, k) + extra));
}
