// The factors of infinite elements along their rays.
import { CONTINUOUS } from "./continuous.ts";
import { degreeOnAxis } from "./degree.ts";
import { type Element, referenceElement } from "./element.ts";
import { hessianRow, type Jet, Jets } from "./jets.ts";
import { LINE, SHAPES } from "./shapes.ts";

export type RadialFamily = "legendre" | "jacobi-20" | "jacobi-30" | "lagrange";

/** Along a ray, functions are ((1 − v) / 2)^decay times a polynomial in v ∈ [−1, 1). */
export interface RadialBasis {
  readonly order: number;
  readonly family: RadialFamily;
  readonly decay: number;
}

const JACOBI_WEIGHT = { "legendre": 0, "jacobi-20": 2, "jacobi-30": 3 };

/** The order + 1 polynomials. At the base, v = −1, the first is one and the others are zero. */
export function radialModes(jets: Jets, v: Jet, family: RadialFamily, order: number): Jet[] {
  if (family !== "lagrange") {
    return jets.jacobi(order, JACOBI_WEIGHT[family], 0, v, jets.one)
      .map((p, n) => n === 0 ? p : jets.combine(1, p, n & 1 ? 1 : -1, jets.one));
  }
  const nodes = [-1, 0, ...Array.from({ length: order - 1 }, (_, k) => (k + 1) / order - 1)];
  return nodes.map((own) =>
    nodes.filter((node) => node !== own).reduce(
      (product, node) =>
        jets.times(product, jets.combine(1 / (own - node), v, node / (node - own), jets.one)),
      jets.one,
    )
  );
}

/** No function of the line vanishes this near its end. */
const HEIGHT = 1 / 1024;

/**
 * The table of a continuous element on an extruded shape, with the radial modes in place of its
 * functions of the last axis. Those cells all point outward, so they agree on shared flanks.
 */
export function tabulateInfinite(
  element: Element,
  { family, decay }: RadialBasis,
  points: Float64Array,
  order: number,
): Float64Array {
  const { shape, size, modes } = element, { dimension } = shape, axis = dimension - 1;
  const jets = new Jets(points, dimension, order), zeta = jets.coordinate(axis), { count } = jets;
  const radialOrder = degreeOnAxis(element.degree, axis);
  const falling = jets.apply(zeta, (z) => {
    const t = 1 - z, value = t ** decay;
    return [value, -decay * value / t, decay * (decay - 1) * value / (t * t)];
  });
  const radial = radialModes(jets, jets.combine(2, zeta, -1, jets.one), family, radialOrder)
    .map((mode) => jets.times(mode, falling));
  const table = element.tabulate(points.map((c, at) => at % 3 === axis ? HEIGHT : c), order);
  const upright = referenceElement(CONTINUOUS, SHAPES[LINE], radialOrder)
    .tabulate(Float64Array.of(HEIGHT, 0, 0), 0);
  const rising = [1 + axis, ...shape.axisVertices.map((_, k) => hessianRow(dimension, k, axis))];
  modes.forEach((mode, i) => {
    const heights = shape.entities[mode.dimension][mode.entity].vertices
      .map((v) => shape.vertices[v][axis]);
    const k = heights[0] === heights.at(-1) ? heights[0] : degreeOnAxis(mode.degree, axis);
    const base = jets.zero().map((_, at) => table[at * size + i] / upright[k]);
    for (const row of rising) base.fill(0, row * count, (row + 1) * count);
    jets.times(base, radial[k]).forEach((value, at) => table[at * size + i] = value);
  });
  return table;
}
