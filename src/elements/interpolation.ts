// Interpolation by moments, entity by entity: vertex values first, then on each edge, face and
// interior the moments of what the lower entities leave. It reproduces the element's own
// functions, and its result on an entity depends on the values on that entity alone.
import { ADD, factorDense, multiply, solveDense } from "../algebra/dense/mod.ts";
import { type AffineMap, entityMap, mapPoints } from "./affine.ts";
import { degreeThrough } from "./degree.ts";
import { type Element, referenceElement } from "./element.ts";
import { productRule } from "./quadrature.ts";
import { type Factors, factorsOf, restrictProduct } from "./products.ts";
import { LINE, SHAPES } from "./shapes.ts";

interface Moments {
  readonly first: number;
  readonly size: number;
  readonly points: Float64Array;
  /** Takes values [component][point] to the entity's coefficients. */
  readonly projector: Float64Array;
  /** Takes the coefficients of the functions before `first` to their correction. */
  readonly correction: Float64Array;
}

function entityMoments(element: Element, dimension: number, index: number): Moments {
  const { family, shape, valueSize } = element;
  const first = element.first[dimension][index], size = element.first[dimension][index + 1] - first;
  const ownShape = SHAPES[shape.entities[dimension][index].shape];
  const map = entityMap(shape, dimension, index);
  const degree = degreeThrough(element.degree, map, ownShape);
  const own = referenceElement(family.moments ?? family, ownShape, degree);
  const rule = productRule(ownShape, own.degree, 1), count = rule.weights.length;
  const bubbles = own.tabulate(rule.points, 0), firstBubble = own.first[dimension][0];
  const pullBack = family.pullBack?.(map, ownShape, shape) ?? [[1]];
  const length = valueSize * count, projector = new Float64Array(size * length);
  for (let q = 0; q < count; q++) {
    // Over the lowest bubble, H1 bubbles span the polynomials of lower degree: on an edge the
    // result is then the best one in the H1 seminorm.
    const weight = rule.weights[q] / (family.continuous ? bubbles[q * own.size + firstBubble] : 1);
    pullBack.forEach((row, a) => {
      for (let i = 0; i < size; i++) {
        const test = weight * bubbles[(a * count + q) * own.size + firstBubble + i];
        for (let c = 0; c < valueSize; c++) projector[i * length + c * count + q] += test * row[c];
      }
    });
  }
  const points = mapPoints(map, rule.points), moments = new Float64Array(size * element.size);
  multiply(moments, projector, element.tabulate(points, 0), size, element.size, length);
  const gram = new Float64Array(size * size), correction = new Float64Array(size * first);
  for (let i = 0; i < size; i++) {
    const row = i * element.size;
    gram.set(moments.subarray(row + first, row + first + size), i * size);
    for (let j = 0; j < first; j++) correction[i * first + j] = -moments[row + j];
  }
  const pivots = new Int32Array(size);
  factorDense(gram, size, pivots);
  solveDense(gram, size, pivots, projector, length);
  if (first > 0) solveDense(gram, size, pivots, correction, first);
  return { first, size, points, projector, correction };
}

export interface Interpolator {
  /** Where the values are needed, in the cell's reference coordinates. */
  readonly points: Float64Array;
  /** The functions that get a coefficient. */
  readonly functions: readonly number[];
  /** From reference values [component][point][item] to coefficients [function][item]. */
  apply(values: Float64Array, items: number): Float64Array;
}

function createInterpolator(element: Element, dimension: number, index: number): Interpolator {
  const within = element.shape.entities[dimension][index].vertices;
  const parts = element.shape.entities.flatMap((entities, d) =>
    entities.flatMap(({ vertices }, e) =>
      element.first[d][e + 1] > element.first[d][e] && vertices.every((v) => within.includes(v))
        ? [entityMoments(element, d, e)]
        : []
    )
  );
  const points = Float64Array.from(parts.flatMap((part) => [...part.points]));
  const functions = parts.flatMap(({ first, size }) =>
    Array.from({ length: size }, (_, i) => first + i)
  );
  const apply = (values: Float64Array, items: number): Float64Array => {
    const coefficients = new Float64Array(element.size * items), total = points.length / 3 * items;
    let start = 0;
    for (const { first, size, points, projector, correction } of parts) {
      const length = points.length / 3 * items, own = new Float64Array(element.valueSize * length);
      for (let c = 0; c < element.valueSize; c++) {
        own.set(values.subarray(c * total + start, c * total + start + length), c * length);
      }
      const result = coefficients.subarray(first * items, (first + size) * items);
      multiply(result, projector, own, size, items, own.length / items);
      if (first > 0) multiply(result, correction, coefficients, size, items, first, ADD);
      start += length;
    }
    return coefficients;
  };
  return { points, functions, apply };
}

const interpolators = new Map<Element, Interpolator[]>();

/** Interpolates on an entity and its boundary; by default on the whole cell. */
export function interpolator(
  element: Element,
  dimension: number = element.shape.dimension,
  index = 0,
): Interpolator {
  let list = interpolators.get(element);
  if (!list) interpolators.set(element, list = []);
  return list[4 * index + dimension] ??= createInterpolator(element, dimension, index);
}

/** The places within a line that come up again are few; others must not pile up. */
const onLines = new Map<Element, Map<string, Float64Array>>(), MOST_ON_LINES = 4096;

function onLine(
  from: Element,
  to: Element | undefined,
  origin: number,
  step: number,
): Float64Array {
  let known = onLines.get(from);
  if (!known || known.size > MOST_ON_LINES) onLines.set(from, known = new Map());
  const key = `${to?.degree} ${origin} ${step}`;
  let matrix = known.get(key);
  if (matrix) return matrix;
  const map = Float64Array.of(origin, 0, 0, step, 0, 0, 0, 0, 0, 0, 0, 0);
  matrix = to ? restriction(from, to, map) : from.tabulate(map.subarray(0, 3), 0);
  known.set(key, matrix);
  return matrix;
}

/** A line is a product of one. */
function factorsOfTarget(element: Element): Factors | undefined {
  if (element.shape.id !== LINE) return element.factors;
  return factorsOf([element], [...element.modes.keys()]);
}

/**
 * The functions of `source` in the basis of `target`, whose shape `map` lays into the source's:
 * a matrix [target function][source function]. Exact where the target's space holds them.
 */
export function restriction(source: Element, target: Element, map: AffineMap): Float64Array {
  const onto = source.factors && source.family === target.family && factorsOfTarget(target);
  const product = onto && restrictProduct(source.factors!, onto, map, onLine);
  if (product) return product;
  const { points, apply } = interpolator(target);
  let values = source.tabulate(mapPoints(map, points), 0);
  const pullBack = source.family.pullBack?.(map, target.shape, source.shape);
  if (pullBack) {
    const length = points.length / 3 * source.size;
    const pulled = new Float64Array(pullBack.length * length);
    const matrix = Float64Array.from(pullBack.flat());
    multiply(pulled, matrix, values, pullBack.length, length, source.valueSize);
    values = pulled;
  }
  // Entries that are zero or one but for round-off become so, which keeps constraints sparse.
  return apply(values, source.size).map((entry) =>
    Math.abs(entry - Math.round(entry)) < 2e-14 ? Math.round(entry) : entry
  );
}
