// Cells that share an entity must agree on its functions. Those are defined in the entity's
// canonical frame, which depends on the order of its vertex numbers alone. On edges and squares
// a cell's functions are the canonical ones up to order and sign. On triangles they mix, so there
// a cell uses a variant of its element in which they are turned beforehand.
import { invert } from "../algebra/dense/mod.ts";
import { mapOnto } from "./affine.ts";
import { type Degree, degreeThrough } from "./degree.ts";
import { type Element, referenceElement } from "./element.ts";
import { restriction } from "./interpolation.ts";
import { LINE, POINT, QUADRILATERAL, SHAPES, TRIANGLE } from "./shapes.ts";

/** By shape and frame: the entity's vertices in canonical order. */
const FRAMES: Record<number, number[][]> = {
  [POINT]: [[0]],
  [LINE]: [[0, 1], [1, 0]],
  [TRIANGLE]: [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]],
  [QUADRILATERAL]: [0, 1, 2, 3].flatMap((
    v,
  ) => [[v, v ^ 1, v ^ 2, v ^ 3], [v, v ^ 2, v ^ 1, v ^ 3]]),
};

/**
 * The canonical frame of an entity whose vertex k is `vertices[at + local[k]]`. It starts at the
 * lowest vertex, and its first axis points to that one's lower neighbour.
 */
export function frameOf(vertices: ArrayLike<number>, at: number, local: readonly number[]): number {
  if (local.length === 1) return 0;
  const a = vertices[at + local[0]], b = vertices[at + local[1]];
  if (local.length === 2) return a < b ? 0 : 1;
  const c = vertices[at + local[2]];
  if (local.length === 3) {
    if (a < b && a < c) return b < c ? 0 : 1;
    return b < c ? (a < c ? 2 : 3) : (a < b ? 4 : 5);
  }
  const lowest = Math.min(a, b, c, vertices[at + local[3]]);
  const v = lowest === a ? 0 : lowest === b ? 1 : lowest === c ? 2 : 3;
  return 2 * v + (vertices[at + local[v ^ 1]] < vertices[at + local[v ^ 2]] ? 0 : 1);
}

/** Turns an entity's degree from its listed axes to its canonical ones, or back. */
export function degreeInFrame(shape: number, frame: number, degree: Degree): Degree {
  return shape === QUADRILATERAL && frame & 1 ? degree >> 5 | (degree & 31) << 5 : degree;
}

/** The traces of an entity's functions in its canonical ones: [canonical][cell's]. */
function traces(element: Element, dimension: number, index: number, frame: number): {
  own: Element;
  size: number;
  matrix: Float64Array;
} {
  const { shape } = element, entity = shape.entities[dimension][index];
  const ownShape = SHAPES[entity.shape];
  const corners = FRAMES[entity.shape][frame].map((v) => shape.vertices[entity.vertices[v]]);
  const map = mapOnto(ownShape, corners);
  const degree = degreeThrough(element.degree, map, ownShape);
  const own = referenceElement(element.family, ownShape, degree);
  const all = restriction(element, own, map), first = element.first[dimension][index];
  const size = element.first[dimension][index + 1] - first, matrix = new Float64Array(size * size);
  for (let j = 0; j < size; j++) {
    const at = (own.first[dimension][0] + j) * element.size + first;
    matrix.set(all.subarray(at, at + size), j * size);
  }
  return { own, size, matrix };
}

const signedOrders = new Map<Element, Map<number, Int32Array>>();

/** Stands for a function that the minimum rule leaves out. Its complement is no index either. */
export const ABSENT = 0x7fffffff;

/**
 * For each function of `element` on an entity: which of the entity's functions of `degree` it is,
 * complemented (~j) if its sign differs, or ABSENT.
 */
export function entityOrder(
  element: Element,
  dimension: number,
  index: number,
  frame: number,
  degree: Degree,
): Int32Array {
  let orders = signedOrders.get(element);
  if (!orders) signedOrders.set(element, orders = new Map());
  const key = ((degree * 8 + frame) * 16 + index) * 4 + dimension;
  let order = orders.get(key);
  if (order) return order;
  const { own, size, matrix } = traces(element, dimension, index, frame);
  const labels = (e: Element): number[] =>
    e.modes.slice(e.first[dimension][0]).map((mode) => mode.label);
  const full = labels(own), kept = labels(referenceElement(own.family, own.shape, degree));
  order = new Int32Array(size);
  for (let at = 0; at < matrix.length; at++) {
    if (Math.abs(matrix[at]) < 1e-8) continue;
    if (Math.abs(Math.abs(matrix[at]) - 1) > 1e-8) {
      throw new Error(`The ${own.family.name} basis is not symmetric on a ${own.shape.name}`);
    }
    const j = kept.indexOf(full[Math.floor(at / size)]);
    order[at % size] = j < 0 ? ABSENT : matrix[at] > 0 ? j : ~j;
  }
  orders.set(key, order);
  return order;
}

/** The triangular faces of an element whose functions mix when the face is turned. */
export function mixingFaces(element: Element): number[] {
  const faces = element.shape.entities[2] ?? [];
  const single = element.family.continuous ? 1 : 0;
  return [...faces.keys()].filter((f) =>
    faces[f].shape === TRIANGLE && element.first[2][f + 1] - element.first[2][f] > single
  );
}

const variants = new Map<Element, Map<number, Element>>();

/** `variant` − 1 holds the frame of each mixing face as a digit in base 6; 0 turns nothing. */
export function turnedElement(element: Element, variant: number): Element {
  if (variant === 0) return element;
  let known = variants.get(element);
  if (!known) variants.set(element, known = new Map());
  let turned = known.get(variant);
  if (turned) return turned;
  const turns = mixingFaces(element).map((face, digit) => {
    const frame = Math.floor((variant - 1) / 6 ** digit) % 6;
    const { size, matrix } = traces(element, 2, face, frame);
    return { first: element.first[2][face], size, inverse: invert(matrix, size) };
  });
  const tabulate = (points: Float64Array, order: number): Float64Array => {
    const table = element.tabulate(points, order);
    for (const { first, size, inverse } of turns) {
      const row = new Float64Array(size);
      for (let at = first; at < table.length; at += element.size) {
        row.fill(0);
        for (let i = 0; i < size; i++) {
          for (let j = 0; j < size; j++) row[j] += table[at + i] * inverse[i * size + j];
        }
        table.set(row, at);
      }
    }
    return table;
  };
  known.set(variant, turned = { ...element, tabulate });
  return turned;
}
