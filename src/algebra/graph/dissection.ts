// Nested dissection while separators are heavy enough to matter, then minimum fill in each part.
import { defineTask, parallelFor, shared, threadCount, toShared } from "../../parallel/mod.ts";
import { countUp, type Graph, subgraph } from "./graph.ts";
import { orderByMinimumFill } from "./minimum-fill.ts";
import { SeparatorFinder } from "./separator.ts";

const SMALLEST_PART = 120;
/** Below this weight³ per edge end, the sides of a separator are not split again. */
const WORTH_SPLITTING = 8;

/** `leaves` holds ranges of `order`, each of which is reordered in place. */
const leafTask = defineTask<{ graph: Graph; order: Int32Array; leaves: number[][] }>(
  "order-leaves",
  ({ graph, order, leaves }) => {
    const work = new Int32Array(graph.size);
    return (leaf) => {
      const [from, to] = leaves[leaf], vertices = order.slice(from, to);
      const local = orderByMinimumFill(subgraph(graph, vertices, work, true), to - from);
      for (let i = 0; i < local.length; i++) order[from + i] = vertices[local[i]];
    };
  },
);

/** Puts last the few vertices that are joined to very many, and counts the others. */
function deferHubs({ size, start }: Graph, order: Int32Array): number {
  const most = Math.max(100, 5 * Math.sqrt(size), 10 * start[size] / size);
  let ordinary = 0, hubs = size;
  for (let v = 0; v < size; v++) order[start[v + 1] - start[v] > most ? --hubs : ordinary++] = v;
  return ordinary;
}

/**
 * An elimination order with little fill.
 *
 * @param dissect False for minimum fill alone.
 * @param axes The x, y and z of each vertex, if known.
 */
export function eliminationOrder(
  graph: Graph,
  dissect: boolean,
  axes?: Float64Array[],
): Int32Array {
  const all = new Int32Array(graph.size), ordinary = deferHubs(graph, all);
  if (ordinary < graph.size) {
    const kept = all.slice(0, ordinary), rest = subgraph(graph, kept, new Int32Array(graph.size));
    const keptAxes = axes?.map((axis) => Float64Array.from(kept, (v) => axis[v]));
    eliminationOrder(rest, dissect, keptAxes).forEach((v, i) => all[i] = kept[v]);
    return all;
  }
  const parallel = dissect && threadCount() > 1;
  const order = parallel ? countUp(shared(Int32Array, graph.size)) : all, leaves: number[][] = [];
  const finder = dissect ? new SeparatorFinder(graph, axes) : undefined;
  for (const parts = [[0, graph.size]]; parts.length > 0;) {
    const [from, to] = parts.pop()!;
    const split = to - from > SMALLEST_PART && finder?.split(order.subarray(from, to));
    if (!split) {
      leaves.push([from, to]);
      continue;
    }
    const middle = from + split.left, large = to - from > 30_000;
    const again = large || split.work > WORTH_SPLITTING || split.work === 0;
    (again ? parts : leaves).push([from, middle], [middle, middle + split.right]);
  }
  if (parallel) {
    const { size, start, neighbour, weight } = graph;
    graph = {
      size,
      start: toShared(start),
      neighbour: toShared(neighbour),
      weight: toShared(weight),
    };
  }
  parallelFor(leafTask, { graph, order, leaves }, leaves.length, { serial: !parallel });
  return order;
}
