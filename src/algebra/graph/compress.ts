// Vertices with the same closed neighbourhood are eliminated together, so one can stand for all.
// The unknowns of an edge, a face or a cell interior are such, as are the components of a vector.
import type { Graph } from "./graph.ts";

function neighbourhoodHashes({ size, start, neighbour }: Graph): Int32Array {
  const hash = new Int32Array(size);
  for (let v = 0; v < size; v++) {
    let sum = Math.imul(v, v ^ 0x2c1b3c6d);
    for (let k = start[v], end = start[v + 1]; k < end; k++) {
      const u = neighbour[k];
      if (u !== v) sum = (sum + Math.imul(u, u ^ 0x2c1b3c6d)) | 0;
    }
    hash[v] = sum;
  }
  return hash;
}

function allMarked(
  { start, neighbour }: Graph,
  v: number,
  mark: Int32Array,
  stamp: number,
): boolean {
  for (let k = start[v], end = start[v + 1]; k < end; k++) {
    if (mark[neighbour[k]] !== stamp) return false;
  }
  return true;
}

/** Numbers the groups by their first members, which it lists in `leader`, and counts them. */
function findGroups(graph: Graph, group: Int32Array, leader: Int32Array): number {
  const { size, start, neighbour } = graph, hash = neighbourhoodHashes(graph);
  const mark = new Int32Array(size).fill(-1);
  let groups = 0;
  for (let v = 0; v < size; v++) {
    if (group[v] >= 0) continue;
    leader[groups] = v;
    group[v] = groups++;
    const own = hash[v], end = start[v + 1];
    for (let k = start[v]; k < end; k++) {
      const u = neighbour[k];
      if (hash[u] !== own || group[u] >= 0) continue;
      if (mark[v] !== v) { for (let l = start[v]; l < end; l++) mark[neighbour[l]] = v; }
      mark[v] = v;
      if (start[u + 1] - start[u] === end - start[v] && allMarked(graph, u, mark, v)) {
        group[u] = group[v];
      }
    }
  }
  return groups;
}

/**
 * The graph of the groups, and each vertex's group; nothing if that would gain little.
 * Either every vertex of `graph` has a loop, or none has.
 */
export function compress(graph: Graph): { graph: Graph; group: Int32Array } | undefined {
  const group = new Int32Array(graph.size).fill(-1), leader = new Int32Array(graph.size);
  const size = findGroups(graph, group, leader);
  if (size > 0.9 * graph.size) return undefined;
  const { start: oldStart, neighbour: oldNeighbour } = graph;
  const start = new Int32Array(size + 1), weight = new Int32Array(size);
  let most = 0;
  for (let g = 0; g < size; g++) most += oldStart[leader[g] + 1] - oldStart[leader[g]];
  const neighbour = new Int32Array(most);
  for (let g = 0, ends = 0; g < size; start[++g] = ends) {
    const v = leader[g];
    for (let k = oldStart[v], end = oldStart[v + 1]; k < end; k++) {
      const u = oldNeighbour[k];
      if (u !== v && leader[group[u]] === u) neighbour[ends++] = group[u];
    }
  }
  for (let v = 0; v < graph.size; v++) weight[group[v]] += graph.weight[v];
  return { graph: { size, start, neighbour: neighbour.subarray(0, start[size]), weight }, group };
}
