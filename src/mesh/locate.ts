import {
  distanceOutside,
  invertMap,
  mapPoints,
  quadrature,
  type Shape,
  SHAPES,
} from "../elements/mod.ts";
import { invertRoot } from "./inverse-map.ts";
import { mortonOrder } from "./locality.ts";
import { cellOfMember, memoized, type Mesh, splitOfMember } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";

export interface Location {
  readonly cell: number;
  readonly reference: Float64Array;
}

/** Writes a root's box, as three lower and three upper bounds, with a margin. */
function rootBox(mesh: Mesh, root: number, box: Float64Array, at: number): void {
  const { forest, coordinates } = mesh, curved = forest.curved?.order[root];
  box.fill(Infinity, at, at + 3).fill(-Infinity, at + 3, at + 6);
  const include = (points: Float64Array, from: number): void => {
    for (let a = 0; a < 3; a++) {
      box[at + a] = Math.min(box[at + a], points[from + a]);
      box[at + 3 + a] = Math.max(box[at + 3 + a], points[from + a]);
    }
  };
  for (let k = forest.start[root]; k < forest.start[root + 1]; k++) {
    include(coordinates, 3 * forest.vertices[k]);
  }
  if (curved) {
    const { points, weights } = quadrature(SHAPES[forest.shapes[root]], 7);
    const mapped = new Float64Array(MAP_STRIDE * weights.length);
    mapRoot(mesh, root, points, weights.length, mapped, false);
    for (let from = 0; from < mapped.length; from += MAP_STRIDE) include(mapped, from);
  }
  let size = 0;
  for (let a = 0; a < 3; a++) size = Math.max(size, box[at + 3 + a] - box[at + a]);
  for (let a = 0; a < 3; a++) {
    box[at + a] -= (curved ? 0.25 : 0.01) * size;
    box[at + 3 + a] += (curved ? 0.25 : 0.01) * size;
  }
}

const holds = (boxes: Float64Array, at: number, p: ArrayLike<number>): boolean =>
  p[0] >= boxes[at] && p[0] <= boxes[at + 3] && p[1] >= boxes[at + 1] && p[1] <= boxes[at + 4] &&
  p[2] >= boxes[at + 2] && p[2] <= boxes[at + 5];

const FAN_OUT = 8;

/** A tree of boxes over the roots in Morton order; it outlives refinement. */
const trees = new WeakMap<object, { order: Int32Array; levels: Float64Array[] }>();

function candidateRoots(mesh: Mesh, point: ArrayLike<number>): number[] {
  const { roots, affine } = mesh.forest;
  let tree = trees.get(affine);
  if (!tree) {
    const boxes = new Float64Array(6 * roots), centres = new Float64Array(3 * roots);
    for (let root = 0; root < roots; root++) {
      rootBox(mesh, root, boxes, 6 * root);
      for (let a = 0; a < 3; a++) {
        centres[3 * root + a] = a < mesh.spaceDimension
          ? boxes[6 * root + a] + boxes[6 * root + 3 + a]
          : 0;
      }
    }
    const order = mortonOrder(centres), levels = [boxes];
    for (let count = roots; count > 1; count = Math.ceil(count / FAN_OUT)) {
      const below = levels.at(-1)!, above = new Float64Array(6 * Math.ceil(count / FAN_OUT));
      for (let i = 0; i < count; i++) {
        const from = 6 * (below === boxes ? order[i] : i), to = 6 * Math.floor(i / FAN_OUT);
        for (let a = 0; a < 6; a++) {
          const wider = a < 3 ? below[from + a] < above[to + a] : below[from + a] > above[to + a];
          if (wider || i % FAN_OUT === 0) above[to + a] = below[from + a];
        }
      }
      levels.push(above);
    }
    trees.set(affine, tree = { order, levels });
  }
  const { order, levels } = tree, found: number[] = [];
  const visit = (level: number, i: number): void => {
    if (6 * i >= levels[level].length) return;
    if (!holds(levels[level], 6 * (level === 0 ? order[i] : i), point)) return;
    if (level === 0) found.push(order[i]);
    else for (let k = 0; k < FAN_OUT; k++) visit(level - 1, FAN_OUT * i + k);
  };
  visit(levels.length - 1, 0);
  return found.sort((a, b) => a - b);
}

const inverseOf = memoized((child: { map: Float64Array; shape: Shape }) =>
  invertMap(child.map, child.shape.dimension)
);

/**
 * Finds the cell that holds a point, in logarithmic time. A point may lie outside by `tolerance`
 * times the size of the coarse cell. `accept` narrows the choice among cells that meet there.
 */
export function locatePoint(
  mesh: Mesh,
  point: ArrayLike<number>,
  { tolerance = 1e-8, accept }: { tolerance?: number; accept?: (cell: number) => boolean } = {},
): Location | undefined {
  const { forest } = mesh, target = [point[0], point[1] ?? 0, point[2] ?? 0];
  const descend = (member: number, reference: Float64Array): Location | undefined => {
    if (forest.firstChild[member] === 0) {
      const cell = cellOfMember(mesh)[member];
      return accept?.(cell) === false ? undefined : { cell, reference };
    }
    const children = splitOfMember(forest, member).children.map((child, k) => {
      const inner = mapPoints(inverseOf(child), reference);
      return { k, inner, outside: distanceOutside(child.shape, inner) };
    }).sort((a, b) => a.outside - b.outside);
    for (const { k, inner, outside } of children) {
      if (outside > Math.max(0, children[0].outside) + 1e-12) break;
      const found = descend(forest.firstChild[member] + k, inner);
      if (found) return found;
    }
  };
  const near = candidateRoots(mesh, target).map((root) => {
    const { reference, miss } = invertRoot(mesh, root, target), shape = SHAPES[forest.shapes[root]];
    const outside = Math.max(miss, distanceOutside(shape, reference));
    return { root, reference, shape, outside: outside < 1e-12 ? 0 : outside };
  }).filter(({ outside }) => outside <= tolerance)
    .sort((a, b) => b.shape.dimension - a.shape.dimension || a.outside - b.outside);
  for (const { root, reference, shape } of near) {
    const found = descend(root, pulledInside(shape, reference));
    if (found) return found;
  }
}

/** What lies just outside a root would lie far outside its small descendants. */
function pulledInside(shape: Shape, reference: Float64Array): Float64Array {
  const clamp = (at: Shape | undefined, scale: number): void => {
    if (!at?.base) return;
    const k = at.dimension - 1;
    reference[k] = Math.min(Math.max(reference[k], 0), scale);
    clamp(at.base, at.cone ? scale - reference[k] : scale);
  };
  clamp(shape, 1);
  return reference;
}
