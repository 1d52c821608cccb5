import { type Degree, degreeOnAxis, fitDegree } from "./degree.ts";
import type { BasisFunction, Family, Mode } from "./family.ts";
import { Jets } from "./jets.ts";
import { type Factors, factorsOf, tabulateProduct } from "./products.ts";
import { HEXAHEDRON, LINE, QUADRILATERAL, type Shape, SHAPES } from "./shapes.ts";

/** A basis on a reference shape. Functions are sorted by entity, vertices first. */
export interface Element {
  readonly family: Family;
  readonly shape: Shape;
  readonly degree: Degree;
  readonly size: number;
  /** Components of a reference value. */
  readonly valueSize: number;
  readonly modes: readonly Mode[];
  /** By dimension and entity: its functions are first[e] … first[e + 1] − 1. */
  readonly first: readonly (readonly number[])[];
  /** Where its functions are products of those on a line. */
  readonly factors?: Factors;
  /** Values and derivatives up to `order`, as [component][jet row][point][function]. */
  tabulate(points: Float64Array, order: number): Float64Array;
}

function createElement(family: Family, shape: Shape, degree: Degree): Element {
  const evaluate = (jets: Jets): BasisFunction[] => family.basis(shape, degree, jets);
  const unsorted = evaluate(new Jets(new Float64Array(0), shape.dimension, 0));
  const rank = (mode: Mode): number => 16 * mode.dimension + mode.entity;
  const sorted = [...unsorted.keys()].sort((i, j) => rank(unsorted[i]) - rank(unsorted[j]));
  const modes = sorted.map((i) => unsorted[i]), size = modes.length;
  const valueSize = modes[0]?.value.length ?? 1;
  let next = 0;
  const first = shape.entities.map((entities, dimension) =>
    Array.from({ length: entities.length + 1 }, (_, entity) => {
      while (next < size && rank(modes[next]) < 16 * dimension + entity) next++;
      return next;
    })
  );
  const isProduct = family.products && (shape.id === QUADRILATERAL || shape.id === HEXAHEDRON);
  const lineOn = (axis: number): Element =>
    referenceElement(family, SHAPES[LINE], degreeOnAxis(degree, axis));
  const factors = isProduct
    ? factorsOf([0, 1, 2].slice(0, shape.dimension).map(lineOn), modes.map((m) => m.factors!))
    : undefined;
  const tabulate = (points: Float64Array, order: number): Float64Array => {
    if (factors) return tabulateProduct(factors, points, order);
    const jets = new Jets(points, shape.dimension, order), functions = evaluate(jets);
    const length = jets.rows * jets.count, table = new Float64Array(valueSize * length * size);
    for (let i = 0; i < size; i++) {
      for (let component = 0; component < valueSize; component++) {
        const jet = functions[sorted[i]].value[component];
        for (let r = 0, at = component * length * size + i; r < length; r++, at += size) {
          table[at] = jet[r];
        }
      }
    }
    return table;
  };
  return { family, shape, degree, size, valueSize, modes, first, factors, tabulate };
}

const elements = new Map<Family, Map<number, Element>>();

/** The one element of a family, shape and degree. */
export function referenceElement(family: Family, shape: Shape, degree: Degree): Element {
  let ofFamily = elements.get(family);
  if (!ofFamily) elements.set(family, ofFamily = new Map());
  const fitted = fitDegree(shape, degree), key = 8 * fitted + shape.id;
  let element = ofFamily.get(key);
  if (!element) ofFamily.set(key, element = createElement(family, shape, fitted));
  return element;
}

const tables = new WeakMap<Float64Array, Map<Element, Float64Array[]>>();

/** `element.tabulate`, kept as long as the array of points lives. */
export function tableAt(element: Element, points: Float64Array, order: number): Float64Array {
  let atPoints = tables.get(points);
  if (!atPoints) tables.set(points, atPoints = new Map());
  let byOrder = atPoints.get(element);
  if (!byOrder) atPoints.set(element, byOrder = []);
  return byOrder[order] ??= element.tabulate(points, order);
}
