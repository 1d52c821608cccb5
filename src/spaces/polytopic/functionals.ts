// The DoFs of a polytope as sums over sample points. Data, other spaces' functions and the far side
// of a periodic seam all enter through these.
import { multiply, TRANSPOSE_B } from "../../algebra/dense/mod.ts";
import { interpolator } from "../../elements/mod.ts";
import { type CellGeometry, cellsIn } from "../../mesh/mod.ts";
import type { FieldSpace } from "../space.ts";
import { polynomialCount, tabulateBox } from "./box-polynomials.ts";
import { CELL, cubatureOf, FACET, isOrthonormal, localsOf, localSpace } from "./local-space.ts";
import { edgeElement, edgesOf, functionOnEdge, pointsOnEdge } from "./virtual-element.ts";

/** The values of some functions at reference points of a cell, as [point][function]. */
export type Sampler = (cell: number, points: Float64Array, facet: number) => Float64Array;

/**
 * Takes `width` functions to their DoFs on the polytope that holds `cell`: the L2 projection of a
 * discontinuous space, or a virtual element's traces and moments. With a facet, only the DoFs on it.
 *
 * @returns The functions that got a value, and the values as [function][width].
 */
export function applyFunctionals(
  geometry: CellGeometry,
  field: FieldSpace,
  { cell, facet }: { cell: number; facet: number },
  sample: Sampler,
  width: number,
): { functions: number[]; values: Float64Array } {
  const locals = localsOf(field), polytope = locals.polytopes.of[cell];
  const local = localSpace(locals, polytope), { size: n, polynomials: m, degree } = local;
  const values = new Float64Array(n * width), functions: number[] = [];
  for (const edge of edgesOf(local)) {
    if (facet >= 0 && (edge[CELL] !== cell || edge[FACET] !== facet)) continue;
    const { points, apply } = interpolator(edgeElement(edge));
    const trace = apply(
      sample(edge[CELL], pointsOnEdge(geometry.mesh, edge, points), edge[FACET]),
      width,
    );
    for (let i = 0; i * width < trace.length; i++) {
      values.set(trace.subarray(i * width, (i + 1) * width), functionOnEdge(edge, i) * width);
      functions.push(functionOnEdge(edge, i));
    }
  }
  const virtual = local.edges.length > 0, moments = virtual ? polynomialCount(2, degree - 2) : n;
  if (facet >= 0 || moments === 0) return { functions, values };

  const cells = cellsIn(locals.polytopes, polytope);
  const { rules, x, weights } = cubatureOf(geometry, cells, 2 * degree + (virtual ? 0 : 2));
  const count = weights.length,
    tests = tabulateBox(local, x, count, 0, new Float64Array(count * m));
  // The coefficients of box polynomials are Q Qᵀ times their moments.
  if (isOrthonormal(locals) || !virtual) multiply(tests, tests, local.orthonormal, count, m, m);
  if (!isOrthonormal(locals) && !virtual) {
    multiply(tests, tests, local.orthonormal, count, m, m, TRANSPOSE_B);
  }
  let at = 0;
  rules.forEach((rule, c) => {
    const samples = sample(cells[c], rule.points, -1);
    for (let q = 0; q < rule.weights.length; q++, at++) {
      for (let i = 0; i < moments; i++) {
        const factor = weights[at] * tests[at * m + i], to = (n - moments + i) * width;
        for (let j = 0; j < width; j++) values[to + j] += factor * samples[q * width + j];
      }
    }
  });
  for (let i = n - moments; i < n; i++) functions.push(i);
  return { functions, values };
}
