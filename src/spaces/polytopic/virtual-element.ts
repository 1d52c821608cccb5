// The projections of a virtual element of degree k on a polygon, in the enhanced space of Ahmad,
// Alsaedi, Brezzi, Marini and Russo (2013). A function is known by its trace, a polynomial on each
// edge, and by its moments up to degree k − 2. All is worked out in orthonormal polynomials ψ.
import { ADD, factorDense, multiply, solveDense, TRANSPOSE_A } from "../../algebra/dense/mod.ts";
import {
  CONTINUOUS,
  type Element,
  LEGENDRE,
  LINE,
  quadrature,
  referenceElement,
  referenceNormal,
  SHAPES,
  tableAt,
} from "../../elements/mod.ts";
import { type CellGeometry, EDGE_MAPS, type Mesh } from "../../mesh/mod.ts";
import { polynomialCount, tabulateBox } from "./box-polynomials.ts";
import {
  BUBBLES,
  CELL,
  DEGREE,
  EDGE_LENGTH,
  FACET,
  FIRST,
  fitPolynomials,
  FROM,
  isOrthonormal,
  type LocalSpace,
  localSpace,
  type LocalSpaces,
  orderOn,
  TO,
} from "./local-space.ts";

/** The traces on an edge are those of continuous elements. */
export function edgeElement(edge: Float64Array): Element {
  return referenceElement(CONTINUOUS, SHAPES[LINE], edge[DEGREE]);
}

/** The polygon's function that is function i of an edge's element. */
export function functionOnEdge(edge: Float64Array, i: number): number {
  return i < 2 ? edge[FIRST + i] : edge[BUBBLES] + i - 2;
}

export function edgesOf({ edges }: LocalSpace): Float64Array[] {
  const list: Float64Array[] = [];
  for (let at = 0; at < edges.length; at += EDGE_LENGTH) {
    list.push(edges.subarray(at, at + EDGE_LENGTH));
  }
  return list;
}

/** Points of the reference line, laid along an edge in its cell. */
export function pointsOnEdge(mesh: Mesh, edge: Float64Array, line: Float64Array): Float64Array {
  const map = EDGE_MAPS[mesh.shapes[edge[CELL]]][edge[FACET]],
    points = new Float64Array(line.length);
  for (let at = 0; at < line.length; at += 3) {
    const t = edge[FROM] + line[at] * (edge[TO] - edge[FROM]);
    for (let c = 0; c < 2; c++) points[at + c] = map[c] + t * map[3 + c];
  }
  return points;
}

const normals: number[][] = [];

/** One quadrature rule on every edge of a polygon; arrays are by [edge][point]. */
interface Rim {
  readonly line: Float64Array;
  readonly weights: Float64Array;
  /** n ds by axis, with the weights. */
  readonly normal: readonly Float64Array[];
  /** [point][orthonormal polynomial] and [point][function]. */
  readonly polynomials: Float64Array;
  readonly traces: Float64Array;
}

function rimOf(geometry: CellGeometry, local: LocalSpace): Rim {
  const { mesh } = geometry, edges = edgesOf(local), { size: n, polynomials: m } = local;
  const order = edges.reduce((most, e) => Math.max(most, orderOn(mesh, e[CELL], 2 * e[DEGREE])), 0);
  const { points: line, weights } = quadrature(SHAPES[LINE], order),
    count = edges.length * weights.length;
  const all = new Float64Array(count * (4 + m + n));
  const [x, y, nx, ny] = [0, 1, 2, 3].map((k) => all.subarray(k * count, (k + 1) * count));
  const polynomials = all.subarray(4 * count, (4 + m) * count),
    traces = all.subarray((4 + m) * count);
  edges.forEach((edge, e) => {
    const shape = mesh.shapes[edge[CELL]],
      element = edgeElement(edge),
      table = tableAt(element, line, 0);
    const [u, v] = normals[8 * shape + edge[FACET]] ??= referenceNormal(SHAPES[shape], edge[FACET]);
    geometry.load([edge[CELL]], 0, 1, pointsOnEdge(mesh, edge, line), { checked: false });
    const { inverse, determinant, stride } = geometry;
    for (let q = 0, at = e * weights.length; q < weights.length; q++, at++) {
      const d = q * stride, scale = weights[q] * Math.abs(determinant[d] * (edge[TO] - edge[FROM]));
      x[at] = geometry.x[0][q], y[at] = geometry.x[1][q];
      nx[at] = scale * (u * inverse[0][d] + v * inverse[3][d]);
      ny[at] = scale * (u * inverse[1][d] + v * inverse[4][d]);
      for (let i = 0; i < element.size; i++) {
        traces[at * n + functionOnEdge(edge, i)] = table[q * element.size + i];
      }
    }
  });
  multiply(
    polynomials,
    tabulateBox(local, [x, y], count, 0, polynomials),
    local.orthonormal,
    count,
    m,
    m,
  );
  return { line, weights, normal: [nx, ny], polynomials, traces };
}

/** By axis, [ψ_j][ψ_i]: the coefficients of the derivative of ψ_i. */
function derivativesOf(
  local: LocalSpace,
  weights: Float64Array,
  table: Float64Array,
): Float64Array[] {
  const m = local.polynomials, count = weights.length;
  multiply(table, table, local.orthonormal, 3 * count, m, m);
  for (let q = 0; q < count; q++) for (let i = 0; i < m; i++) table[q * m + i] *= weights[q];
  return [1, 2].map((row) => {
    const derivative = new Float64Array(m * m);
    multiply(derivative, table, table.subarray(row * count * m), m, m, count, TRANSPOSE_A);
    return derivative;
  });
}

/** [ψ_j][function] for degrees up to k − 2. The moments are a polygon's last functions. */
function momentsOf(local: LocalSpace, orthonormal: boolean): Float64Array {
  const { size: n, polynomials: m } = local, count = polynomialCount(2, local.degree - 2);
  const moments = new Float64Array(count * n);
  for (let j = 0; j < count; j++) {
    for (let i = 0; i <= j; i++) {
      moments[j * n + n - count + i] = orthonormal ? Number(i === j) : local.orthonormal[i * m + j];
    }
  }
  return moments;
}

/** Onto degree k − 1, by ∫ ∂v ψ = ∮ v ψ n − ∫ v ∂ψ. */
function projectGradient(
  local: LocalSpace,
  rim: Rim,
  normal: Float64Array,
  derivative: Float64Array,
  moments: Float64Array,
  result: Float64Array,
): void {
  const { size: n, polynomials: m } = local, tests = new Float64Array(normal.length * m);
  for (let q = 0; q < normal.length; q++) {
    const factor = -normal[q] / local.measure[0];
    for (let i = 0; i < m; i++) tests[q * m + i] = factor * rim.polynomials[q * m + i];
  }
  multiply(result, tests, rim.traces, m, n, normal.length, TRANSPOSE_A);
  if (moments.length > 0) {
    multiply(result, derivative, moments, m, n, moments.length / n, TRANSPOSE_A | ADD);
  }
  const kept = polynomialCount(2, local.degree - 1) * n;
  for (let at = 0; at < m * n; at++) result[at] = at < kept ? -result[at] : 0;
}

/** The function's own moments, and above them those of the polynomial with the nearest gradient. */
function projectValue(
  local: LocalSpace,
  rim: Rim,
  derivatives: Float64Array[],
  moments: Float64Array,
): void {
  const { size: n, polynomials: m, projections: [value, ...gradient] } = local;
  const stiffness = new Float64Array(m * m), pivots = new Int32Array(m);
  derivatives.forEach((derivative, a) => {
    multiply(stiffness, derivative, derivative, m, m, m, TRANSPOSE_A | ADD);
    multiply(value, derivative, gradient[a], m, n, m, TRANSPOSE_A | ADD);
  });
  // The constant makes the means over the boundary agree.
  const [nx, ny] = rim.normal;
  for (let q = 0; q < nx.length; q++) {
    const weight = Math.sqrt(nx[q] ** 2 + ny[q] ** 2) * local.box[3] ** 3;
    for (let i = 0; i < m; i++) stiffness[i] += weight * rim.polynomials[q * m + i];
    for (let i = 0; i < n; i++) value[i] += weight * rim.traces[q * n + i];
  }
  factorDense(stiffness, m, pivots);
  solveDense(stiffness, m, pivots, value, n);
  value.set(moments);
}

/** Legendre coefficient j on an edge counts 2 max(j, 1) times, much as in the H^½ norm. */
function measureRemainder(local: LocalSpace, { line, weights, polynomials, traces }: Rim): void {
  const { size: n, remainder } = local,
    count = weights.length,
    edges = local.edges.length / EDGE_LENGTH;
  const degrees = remainder.length / (n * edges), projected = new Float64Array(traces.length);
  const legendre = tableAt(referenceElement(LEGENDRE, SHAPES[LINE], degrees - 1), line, 0);
  multiply(projected, polynomials, local.projections[0], edges * count, n, local.polynomials);
  for (let j = 0; j < degrees; j++) {
    for (let e = 0; e < edges; e++) {
      for (let q = 0; q < count; q++) {
        const factor = Math.sqrt(2 * Math.max(j, 1)) * weights[q] * legendre[q * degrees + j];
        const from = (e * count + q) * n, to = (j * edges + e) * n;
        for (let i = 0; i < n; i++) {
          remainder[to + i] += factor * (traces[from + i] - projected[from + i]);
        }
      }
    }
  }
}

/** Fills in the numbers of polygon k, whose edges are there already. */
export function buildVirtualElement(geometry: CellGeometry, locals: LocalSpaces, k: number): void {
  const local = localSpace(locals, k), { size: n, polynomials: m, projections } = local;
  const { weights, table } = fitPolynomials(geometry, locals.polytopes, k, local, 1);
  const derivatives = derivativesOf(local, weights, table), rim = rimOf(geometry, local);
  const moments = momentsOf(local, isOrthonormal(locals));
  derivatives.forEach((derivative, a) =>
    projectGradient(local, rim, rim.normal[a], derivative, moments, projections[1 + a])
  );
  projectValue(local, rim, derivatives, moments);
  measureRemainder(local, rim);
  for (const projection of projections) {
    multiply(projection, local.orthonormal, projection, m, n, m);
  }
}
