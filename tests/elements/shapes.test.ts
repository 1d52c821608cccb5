// One suite for every reference shape.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { multiply, TRANSPOSE_A } from "../../src/algebra/dense/mod.ts";
import {
  BISECTION,
  CONTINUOUS,
  DIAGONAL_CODES,
  distanceOutside,
  hessianRow,
  IDENTITY,
  interpolator,
  invertMap,
  LEGENDRE,
  mapPoints,
  packDegree,
  productRule,
  quadrature,
  referenceElement,
  referenceNormal,
  REGULAR,
  restriction,
  type Shape,
  SHAPES,
  splitOf,
  TETRAHEDRON,
} from "../../src/elements/mod.ts";
import { exactIntegral, exponents, integrate, monomialAt } from "./monomials.ts";

function splitCodes(shape: Shape): number[] {
  const bisections = shape.simplex ? shape.entities[1].map((_, edge) => BISECTION + edge) : [];
  if (!shape.cone) return [1, 2, 3, 4, 5, 6, 7];
  return [...shape.id === TETRAHEDRON ? DIAGONAL_CODES : [REGULAR], ...bisections];
}

function assertClose(actual: ArrayLike<number>, expected: (i: number) => number, within: number) {
  let worst = 0;
  for (let i = 0; i < actual.length; i++) {
    worst = Math.max(worst, Math.abs(actual[i] - expected(i)));
  }
  assert(worst <= within, `off by ${worst}`);
}

const identity = (size: number) => (i: number) => Number(i % (size + 1) === 0);

for (const shape of SHAPES.slice(1)) {
  const { name, dimension } = shape, degrees = dimension < 3 ? [1, 2, 3, 7, 12] : [1, 2, 3, 5];
  const probes = quadrature(shape, 3).points, probeCount = probes.length / 3;

  Deno.test(`${name}: quadrature is exact to its order, positive and inside`, () => {
    for (let order = 0; order <= [40, 24, 9][dimension - 1]; order++) {
      const rule = quadrature(shape, order);
      rule.weights.forEach((weight, q) =>
        assert(weight > 0 && distanceOutside(shape, rule.points.subarray(3 * q)) < 0)
      );
      for (const powers of exponents(dimension, order)) {
        assertAlmostEquals(integrate(rule, powers) / exactIntegral(shape, powers), 1, 1e-12);
      }
    }
  });

  Deno.test(`${name}: the divergence theorem holds for x`, () => {
    const flux = shape.facets.reduce((sum, facet, f) => {
      const point = shape.vertices[facet.vertices[0]], normal = referenceNormal(shape, f);
      return sum + SHAPES[facet.shape].volume * normal.reduce((s, n, k) => s + n * point[k], 0);
    }, 0);
    assertAlmostEquals(flux, dimension * shape.volume, 1e-14);
  });

  Deno.test(`${name}: every split tiles the parent`, () => {
    const cloud = Float64Array.from(
      { length: 900 },
      (_, i) => i % 3 < dimension ? (1 + Math.floor(i / 3)) * Math.sqrt([2, 3, 7][i % 3]) % 1 : 0,
    );
    for (const code of splitCodes(shape)) {
      const { children, points } = splitOf(shape.id, code), hits = new Uint8Array(300);
      for (const child of children) {
        const corners = mapPoints(child.map, Float64Array.from(child.shape.vertices.flat()));
        assertEquals([...corners], child.vertices.flatMap((v) => points[v]));
        const local = mapPoints(invertMap(child.map, dimension), cloud);
        hits.forEach((_, i) => hits[i] += +(distanceOutside(child.shape, local.slice(3 * i)) < 0));
      }
      assertClose(hits, (i) => Number(distanceOutside(shape, cloud.subarray(3 * i)) < 0), 0);
    }
  });

  Deno.test(`${name}: the Legendre basis is orthonormal`, () => {
    for (const p of degrees) {
      const element = referenceElement(LEGENDRE, shape, packDegree(p)), { size } = element;
      const { points, weights } = productRule(shape, element.degree);
      const table = element.tabulate(points, 0).map((v, i) => v * weights[i / size | 0] ** 0.5);
      const gram = new Float64Array(size * size);
      multiply(gram, table, table, size, size, weights.length, TRANSPOSE_A);
      assertClose(gram, identity(size), 1e-11);
    }
  });

  for (const family of [CONTINUOUS, LEGENDRE]) {
    Deno.test(`${name}, ${family.name}: interpolation reproduces polynomials and the basis`, () => {
      for (const p of degrees) {
        const element = referenceElement(family, shape, packDegree(p)), { size } = element;
        const { points, apply } = interpolator(element), all = exponents(dimension, p);
        const valueAt = (at: Float64Array) => (i: number) =>
          monomialAt(all[i % all.length], at, Math.floor(i / all.length));
        const values = new Float64Array(points.length / 3 * all.length);
        const coefficients = apply(values.map((_, i) => valueAt(points)(i)), all.length);
        const found = new Float64Array(probeCount * all.length);
        multiply(found, element.tabulate(probes, 0), coefficients, probeCount, all.length, size);
        assertClose(found, valueAt(probes), 1e-10);
        assertClose(restriction(element, element, IDENTITY), identity(size), 1e-8);
      }
    });

    Deno.test(`${name}, ${family.name}: derivatives agree with differences`, () => {
      const element = referenceElement(family, shape, packDegree(4)), h = 1e-6;
      const table = element.tabulate(probes, 2), length = probeCount * element.size;
      for (let k = 0; k < dimension; k++) {
        const [ahead, behind] = [h, -h].map((step) =>
          element.tabulate(probes.map((x, i) => i % 3 === k ? x + step : x), 1)
        );
        for (let row = 0; row <= dimension; row++) {
          const at = length * (row === 0 ? 1 + k : hessianRow(dimension, k, row - 1));
          const slope = (i: number) => (ahead[row * length + i] - behind[row * length + i]) / 2 / h;
          assertClose(table.subarray(at, at + length), slope, 1e-4);
        }
      }
    });
  }

  Deno.test(`${name}: a continuous function vanishes on the facets away from its entity`, () => {
    const element = referenceElement(CONTINUOUS, shape, packDegree(4));
    for (const { vertices } of shape.facets) {
      const total = vertices.length * (vertices.length + 1) / 2;
      const point = Float64Array.of(0, 1, 2).map((k) =>
        vertices.reduce((sum, v, i) => sum + (i + 1) * shape.vertices[v][k] / total, 0)
      );
      element.tabulate(point, 0).forEach((value, i) => {
        const { dimension, entity } = element.modes[i];
        const on = shape.entities[dimension][entity].vertices.every((v) => vertices.includes(v));
        assert(on || Math.abs(value) < 1e-14);
      });
    }
  });
}
