// Tensor algebra with shape checks.
import { limits, overLimit } from "../limits.ts";
import {
  addScalars,
  conjugate,
  divideScalars,
  isReal,
  mapScalar,
  multiplyScalars,
  negateScalar,
  real,
  subtractScalars,
} from "./complex.ts";
import { ONE, ZERO } from "./node.ts";
import { Fault } from "./source.ts";
import type { Node, Scalar, Tensor } from "./types.ts";

/** Cofactor expansion takes n! operations. */
const LARGEST_DETERMINANT = 6;

export const ofScalar = (value: Scalar): Tensor => ({ shape: [], values: [value] });
export const ofNode = (node: Node): Tensor => ofScalar(real(node));
export const sameShape = (a: number[], b: number[]): boolean => String(a) === String(b);
export const nodesOf = (a: Tensor): Node[] => a.values.flatMap(({ re, im }) => [re, im]);
export const usesOf = (a: Tensor): number => nodesOf(a).reduce((all, node) => all | node.uses, 0);
const sizeOf = (shape: number[]): number => shape.reduce((size, length) => size * length, 1);

export function describeShape(shape: number[]): string {
  if (shape.length === 0) return "a scalar";
  if (shape.length === 1) return `a vector of length ${shape[0]}`;
  return `a ${shape.join("×")} ${shape.length === 2 ? "matrix" : "tensor"}`;
}

export function mismatch(what: string, ...operands: Tensor[]): Fault {
  return new Fault(`${what}, but got ${operands.map((a) => describeShape(a.shape)).join(" and ")}`);
}

/** The tensor whose entry number k, counted by rows, is `entry(k)`. */
export function tabulate(shape: number[], entry: (k: number) => Scalar): Tensor {
  const length = sizeOf(shape);
  if (length > limits.operations) {
    throw new Fault(`the tensor's size is ${overLimit("operations")}`);
  }
  return { shape, values: Array.from({ length }, (_, k) => entry(k)) };
}

export function mapEntries(a: Tensor, f: (value: Scalar) => Scalar): Tensor {
  return { shape: a.shape, values: a.values.map((value) => f(value)) };
}

export function mapNodes(a: Tensor, f: (node: Node) => Node): Tensor {
  return mapEntries(a, (value) => mapScalar(value, f));
}

export function zip(what: string, a: Tensor, b: Tensor, f: typeof addScalars): Tensor {
  if (!sameShape(a.shape, b.shape)) throw mismatch(`${what} needs equal shapes`, a, b);
  return tabulate(a.shape, (k) => f(a.values[k], b.values[k]));
}

export function asScalar(what: string, a: Tensor): Scalar {
  if (a.shape.length > 0) throw mismatch(`${what} needs a scalar`, a);
  return a.values[0];
}

export function asReal(what: string, a: Tensor): Node {
  const value = asScalar(what, a);
  if (isReal(value)) return value.re;
  throw new Fault(`${what} needs a real number, but got a complex one; take its re, im or abs`);
}

export function sum(count: number, term: (k: number) => Scalar): Scalar {
  let total = real(ZERO);
  for (let k = 0; k < count; k++) total = addScalars(total, term(k));
  return total;
}

export function stack(items: Tensor[]): Tensor {
  const odd = items.find((item) => !sameShape(item.shape, items[0].shape));
  if (odd) throw mismatch("the items of a list need equal shapes", items[0], odd);
  const size = items[0].values.length;
  return tabulate(
    [items.length, ...items[0].shape],
    (k) => items[Math.floor(k / size)].values[k % size],
  );
}

export function row(a: Tensor, index: number | undefined): Tensor {
  if (a.shape.length === 0) throw new Fault("a scalar takes no index");
  const [length, ...shape] = a.shape;
  if (index === undefined || !Number.isInteger(index) || index < 0 || index >= length) {
    throw new Fault(
      `this index of ${describeShape(a.shape)} must be a whole number from 0 to ${length - 1}`,
    );
  }
  return { shape, values: a.values.slice(index * sizeOf(shape), (index + 1) * sizeOf(shape)) };
}

export function identity(n: number): Tensor {
  return tabulate([n, n], (k) => real(k % (n + 1) ? ZERO : ONE));
}

export function outer(a: Tensor, b: Tensor): Tensor {
  const n = b.values.length;
  return tabulate(
    [...a.shape, ...b.shape],
    (k) => multiplyScalars(a.values[Math.floor(k / n)], b.values[k % n]),
  );
}

/** Contracts the last axis of `a` with the first of `b`. */
export function dot(a: Tensor, b: Tensor): Tensor {
  if (a.shape.length + b.shape.length === 0) return outer(a, b);
  const n = b.shape[0];
  if (a.shape.at(-1) !== n) throw mismatch("this product needs matching lengths", a, b);
  const columns = b.values.length / n;
  return tabulate([...a.shape.slice(0, -1), ...b.shape.slice(1)], (k) => {
    const [i, j] = [Math.floor(k / columns), k % columns];
    return sum(n, (m) => multiplyScalars(a.values[i * n + m], b.values[m * columns + j]));
  });
}

export function product(a: Tensor, b: Tensor): Tensor {
  if (a.shape.length === 0 || b.shape.length === 0) return outer(a, b);
  if (a.shape.length === 2 && b.shape.length <= 2) return dot(a, b);
  throw mismatch(
    "* multiplies by a scalar, or a matrix with a vector or matrix (see dot, inner and outer)",
    a,
    b,
  );
}

export function inner(a: Tensor, b: Tensor): Tensor {
  const { values } = zip("inner", a, b, (p, q) => multiplyScalars(p, conjugate(q)));
  return ofScalar(sum(values.length, (k) => values[k]));
}

/** a × b for vectors of length 2 or 3, given the product a_i b_j. */
export function antisymmetric(length: number, term: (i: number, j: number) => Scalar): Tensor {
  const entry = (i: number, j: number): Scalar => subtractScalars(term(i, j), term(j, i));
  if (length === 2) return ofScalar(entry(0, 1));
  return tabulate([3], (k) => entry((k + 1) % 3, (k + 2) % 3));
}

export function cross(a: Tensor, b: Tensor): Tensor {
  if (![[2], [3]].some((shape) => sameShape(a.shape, shape) && sameShape(b.shape, shape))) {
    throw mismatch("cross needs two vectors of length 2 or 3", a, b);
  }
  return antisymmetric(a.shape[0], (i, j) => multiplyScalars(a.values[i], b.values[j]));
}

export function transpose(a: Tensor): Tensor {
  if (a.shape.length !== 2) throw mismatch("transpose needs a matrix", a);
  const [m, n] = a.shape;
  return tabulate([n, m], (k) => a.values[(k % m) * n + Math.floor(k / m)]);
}

export function squareSize(what: string, a: Tensor, largest = Infinity): number {
  const n = a.shape[0];
  if (!sameShape(a.shape, [n, n])) throw mismatch(`${what} needs a square matrix`, a);
  if (n > largest) throw mismatch(`${what} takes at most ${largest} rows`, a);
  return n;
}

/** The cofactor of entry (i, j) of an n × n matrix. */
function cofactor(values: Scalar[], n: number, i: number, j: number): Scalar {
  const minor = expand(values.filter((_, k) => Math.floor(k / n) !== i && k % n !== j), n - 1);
  return (i + j) % 2 ? negateScalar(minor) : minor;
}

function expand(values: Scalar[], n: number): Scalar {
  return n === 0 ? real(ONE) : sum(n, (j) => multiplyScalars(values[j], cofactor(values, n, 0, j)));
}

export function determinant(a: Tensor): Tensor {
  return ofScalar(expand(a.values, squareSize("det", a, LARGEST_DETERMINANT)));
}

export function inverse(a: Tensor): Tensor {
  const n = squareSize("inv", a, LARGEST_DETERMINANT);
  const det = expand(a.values, n);
  return tabulate(
    a.shape,
    (k) => divideScalars(cofactor(a.values, n, k % n, Math.floor(k / n)), det),
  );
}
