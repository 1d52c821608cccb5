// The assembly tree: the vertices of an elimination, gathered into dense fronts.
import { countUp } from "../../passes.ts";
import { type Elimination, postorder } from "../graph/mod.ts";

/** Fronts in postorder. The last one is an empty root that joins all components. */
export interface AssemblyTree {
  /** The front that eliminates each vertex. */
  frontOf: Int32Array;
  parent: Int32Array;
  /** The number of unknowns that each front eliminates, and of its other rows. */
  width: Int32Array;
  border: Int32Array;
  /** Of a real symmetric factorisation that delays no pivot. */
  flops: number;
  entries: number;
}

export function frontFlops(width: number, border: number): number {
  return width * (border * (border + width) + width * width / 3);
}

export function frontEntries(width: number, border: number): number {
  return width * (border + (width + 1) / 2);
}

/**
 * Merges each front into its parent where the zeros that this stores cost less than a front does.
 * Numbers the others in the order of elimination, and leaves −1 for the merged ones.
 */
function amalgamate(
  { order, parent, border }: Elimination,
  width: Int32Array,
  frontOf: Int32Array,
): number {
  const size = order.length, zeros = new Float32Array(size);
  for (let v = 0; v < size; v++) if (border[v] < 0) width[parent[v]] += width[v];
  let fronts = 0;
  for (let i = 0; i < size; i++) {
    const v = order[i], p = parent[v];
    frontOf[v] = -1;
    if (border[v] < 0) continue;
    if (p < size) {
      const added = width[v] * (width[p] + border[p] - border[v]),
        all = added + zeros[v] + zeros[p];
      if (added === 0 || all <= 60 + 0.04 * frontEntries(width[v] + width[p], border[p])) {
        width[p] += width[v], zeros[p] = all;
        continue;
      }
    }
    frontOf[v] = fronts++;
  }
  return fronts;
}

export function assemblyTree(elimination: Elimination, weight: Int32Array): AssemblyTree {
  const { order, parent, border } = elimination, size = order.length;
  const width = weight.slice(), frontOf = new Int32Array(size + 1);
  const root = frontOf[size] = amalgamate(elimination, width, frontOf);
  const top = new Int32Array(root), above = new Int32Array(root);
  for (let i = size - 1; i >= 0; i--) {
    const v = order[i], front = frontOf[v];
    if (front < 0) frontOf[v] = frontOf[parent[v]];
    else top[front] = v, above[front] = frontOf[parent[v]];
  }
  const { place } = postorder(above, countUp(new Int32Array(root)));
  const perFront = () => new Int32Array(root + 1);
  const tree = { parent: perFront().fill(-1), width: perFront(), border: perFront() };
  let flops = 0, entries = 0;
  for (let f = 0; f < root; f++) {
    const v = top[f], at = place[f];
    tree.parent[at] = above[f] < root ? place[above[f]] : root;
    tree.width[at] = width[v], tree.border[at] = border[v];
    flops += frontFlops(width[v], border[v]);
    entries += frontEntries(width[v], border[v]);
  }
  for (let v = 0; v < size; v++) frontOf[v] = place[frontOf[v]];
  return { ...tree, frontOf: frontOf.subarray(0, size), flops, entries };
}
