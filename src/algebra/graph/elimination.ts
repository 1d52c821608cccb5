// What eliminating the vertices of a graph in a given order does to it.
import { countUp } from "../../passes.ts";
import type { Graph } from "./graph.ts";

export interface Elimination {
  order: Int32Array;
  /** A later vertex that inherits each vertex's clique; the graph's size for a root. */
  parent: Int32Array;
  /** The weight of that clique; −1 if the vertex goes together with its parent. */
  border: Int32Array;
}

interface Postorder {
  /** Each vertex's place, the first place of its subtree, and the vertex at each place. */
  place: Int32Array;
  first: Int32Array;
  post: Int32Array;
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

/** @param order Any order with children before their parents. */
export function postorder(parent: Int32Array, order: Int32Array): Postorder {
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
  { place, first, post }: Postorder,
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

/** Edges may be listed more than once. */
export function eliminate(graph: Graph, order: Int32Array): Elimination {
  const parent = eliminationTree(graph, order);
  const border = columnCounts(graph, parent, postorder(parent, order)).subarray(0, graph.size);
  for (let v = 0; v < graph.size; v++) border[v] -= graph.weight[v];
  return { order, parent, border };
}
