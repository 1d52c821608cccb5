// Partitions of a graph into any number of parts: anew, or from an old one.
import { bisect, type Graph, subgraph } from "../../algebra/graph/mod.ts";
import { countUp } from "../../passes.ts";
import { edgeCut, Mover } from "./moves.ts";

/** A diffused partition is given up once it cuts this many times more edges than a new one. */
const WORST_CUT = 1.5;

/** Recursive multilevel bisection, then moves between all parts at once. */
export function partitionGraph(graph: Graph, count: number, tolerance: number): Int32Array {
  const part = new Int32Array(graph.size), work = new Int32Array(graph.size);
  const slack = Math.max(tolerance, 0.01) / Math.sqrt(Math.ceil(Math.log2(count)));
  const divide = (vertices: Int32Array, first: number, parts: number): void => {
    if (parts === 1 || vertices.length <= parts) {
      vertices.forEach((v, i) => part[v] = first + i % parts);
      return;
    }
    const half = parts >> 1, share = half / parts;
    const side = bisect(subgraph(graph, vertices, work), share, slack * share);
    divide(vertices.filter((_, i) => side[i] === 0), first, half);
    divide(vertices.filter((_, i) => side[i] === 1), first + half, parts - half);
  };
  divide(countUp(new Int32Array(graph.size)), 0, count);
  const mover = new Mover(graph, part, count, tolerance);
  mover.balance();
  mover.lightenCut();
  return part;
}

/** Gives each vertex whose part is -1 that of the nearest vertex with one, or else part 0. */
function placeNew({ size, start, neighbour }: Graph, part: Int32Array): Int32Array {
  const queue = new Int32Array(size);
  let end = 0;
  for (let v = 0; v < size; v++) if (part[v] >= 0) queue[end++] = v;
  for (let at = 0; at < end; at++) {
    for (let v = queue[at], k = start[v]; k < start[v + 1]; k++) {
      if (part[neighbour[k]] < 0) part[queue[end++] = neighbour[k]] = part[v];
    }
  }
  return part.map((p) => Math.max(p, 0));
}

/** Renames the parts so that much weight keeps its old part, taking the largest overlaps first. */
function matchNames(
  { weight }: Graph,
  part: Int32Array,
  old: Int32Array,
  count: number,
): Int32Array {
  const overlaps = new Map<number, number>(), name = new Int32Array(count).fill(-1);
  part.forEach((p, v) => {
    const pair = p * count + old[v];
    if (old[v] >= 0) overlaps.set(pair, (overlaps.get(pair) ?? 0) + weight[v]);
  });
  const free = new Set(name.keys());
  for (const [pair] of [...overlaps].sort((a, b) => b[1] - a[1])) {
    const p = Math.floor(pair / count);
    if (name[p] < 0 && free.delete(pair % count)) name[p] = pair % count;
  }
  const rest = [...free], names = name.map((given) => given < 0 ? rest.pop()! : given);
  return part.map((p) => names[p]);
}

/**
 * A balanced partition near `previous`, which has -1 for new vertices. One that is still balanced
 * stays. Otherwise the borders shift, unless a new partition moves less or cuts far fewer edges.
 */
export function repartitionGraph(
  graph: Graph,
  previous: Int32Array,
  count: number,
  tolerance: number,
): Int32Array {
  const old = previous.map((p) => p < count ? p : -1), shifted = placeNew(graph, old.slice());
  const mover = new Mover(graph, shifted, count, tolerance);
  if (mover.balanced) return shifted;
  mover.balance();
  mover.lightenCut();
  const fresh = matchNames(graph, partitionGraph(graph, count, tolerance), old, count);
  const moved = (part: Int32Array): number =>
    part.reduce((sum, p, v) => p === old[v] ? sum : sum + graph.weight[v], 0);
  const good = mover.balanced && edgeCut(graph, shifted) <= WORST_CUT * edgeCut(graph, fresh);
  return good && moved(shifted) <= moved(fresh) ? shifted : fresh;
}
