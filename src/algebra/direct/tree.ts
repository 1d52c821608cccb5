// The assembly tree of an elimination order: elimination tree, column counts, supernodes.
import { countUp, type Graph } from "../graph/mod.ts";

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

/** Liu's algorithm. The parent of a root is `size`. */
function eliminationTree({ size, start, neighbour }: Graph, order: Int32Array): Int32Array {
  const parent = new Int32Array(size).fill(size), ancestor = new Int32Array(size).fill(-1);
  for (let i = 0; i < size; i++) {
    const v = order[i];
    ancestor[v] = v;
    for (let k = start[v], end = start[v + 1]; k < end; k++) {
      for (let u = neighbour[k], above; (above = ancestor[u]) >= 0 && above !== v; u = above) {
        ancestor[u] = v;
        if (above === u) parent[u] = v;
      }
    }
  }
  return parent;
}

/** Each vertex's place in a postorder, and the first place of its subtree. */
function postorder(parent: Int32Array, order: Int32Array) {
  const size = parent.length, span = new Int32Array(size + 1), free = new Int32Array(size + 1);
  const place = new Int32Array(size), first = new Int32Array(size), post = new Int32Array(size);
  for (let i = 0; i < size; i++) span[parent[order[i]]] += ++span[order[i]];
  free[size] = size;
  for (let i = size - 1; i >= 0; i--) {
    const v = order[i];
    free[v] = place[v] = free[parent[v]] - 1;
    first[v] = free[parent[v]] -= span[v];
    post[place[v]] = v;
  }
  return { place, first, post };
}

/**
 * The weight of each column of the factor, diagonal included (Gilbert, Ng and Peyton). Row u fills
 * a subtree: its weight is added at each leaf, and taken off where paths meet and above u.
 */
function columnCounts(
  { size, start, neighbour, weight }: Graph,
  parent: Int32Array,
  { place, first, post }: ReturnType<typeof postorder>,
): Int32Array {
  const count = new Int32Array(size + 1), ancestor = countUp(new Int32Array(size + 1));
  const lastNeighbour = new Int32Array(size).fill(-1), lastLeaf = new Int32Array(size).fill(-1);
  for (let i = 0; i < size; i++) {
    const v = post[i], lowest = first[v];
    if (lowest === i) count[v] += weight[v];
    for (let k = start[v], end = start[v + 1]; k < end; k++) {
      const u = neighbour[k];
      if (place[u] <= i) continue;
      if (lastNeighbour[u] < lowest) {
        count[v] += weight[u];
        let meet = lastLeaf[u];
        if (meet >= 0) {
          while (ancestor[meet] !== meet) meet = ancestor[meet] = ancestor[ancestor[meet]];
          count[meet] -= weight[u];
        }
        lastLeaf[u] = v;
      }
      lastNeighbour[u] = i;
    }
    ancestor[v] = parent[v];
    count[parent[v]] += count[v] - weight[v];
  }
  return count;
}

/** Merges each front into its parent where the zeros that this stores cost less than a front. */
function amalgamate(weight: Int32Array, parent: Int32Array, post: Int32Array, count: Int32Array) {
  const size = post.length, width = new Int32Array(size + 1), zeros = new Float64Array(size + 1);
  const merged = new Uint8Array(size);
  width.set(weight);
  let fronts = 1;
  for (let i = 0; i < size; i++) {
    const v = post[i], p = parent[v];
    if (p < size) {
      const border = count[v] - weight[v], parentBorder = count[p] - weight[p];
      const added = width[v] * (width[p] + parentBorder - border),
        all = added + zeros[v] + zeros[p];
      const entries = frontEntries(width[v] + width[p], parentBorder);
      if (added === 0 || all <= 60 + 0.04 * entries) {
        merged[v] = 1, width[p] += width[v], zeros[p] = all;
        continue;
      }
    }
    fronts++;
  }
  return { width, merged, fronts };
}

export function assemblyTree(graph: Graph, order: Int32Array): AssemblyTree {
  const { size, weight } = graph, parent = eliminationTree(graph, order);
  const numbering = postorder(parent, order), { post } = numbering;
  const count = columnCounts(graph, parent, numbering);
  const { width, merged, fronts } = amalgamate(weight, parent, post, count);
  const frontOf = new Int32Array(size + 1), perFront = () => new Int32Array(fronts);
  const tree = { parent: perFront(), width: perFront(), border: perFront() };
  let front = frontOf[size] = fronts - 1, flops = 0, entries = 0;
  tree.parent[front] = -1;
  for (let i = size - 1; i >= 0; i--) {
    const v = post[i], above = frontOf[parent[v]], border = count[v] - weight[v];
    frontOf[v] = merged[v] ? above : --front;
    if (merged[v]) continue;
    tree.parent[front] = above, tree.width[front] = width[v], tree.border[front] = border;
    flops += frontFlops(width[v], border);
    entries += frontEntries(width[v], border);
  }
  return { ...tree, frontOf: frontOf.subarray(0, size), flops, entries };
}
