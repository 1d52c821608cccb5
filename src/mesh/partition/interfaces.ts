// The vertices between parts, and who owns them.
import { bisect, type Graph, subgraph } from "../../algebra/graph/mod.ts";
import { SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { suggest } from "../../text.ts";
import { sortedSet } from "../extras.ts";
import type { Mesh } from "../mesh.ts";
import { checkLength } from "../toolkit/data.ts";
import { entitiesOf } from "../topology.ts";
import { groupBy } from "../../passes.ts";

/** The vertices, ascending, that cells of both parts have. The lower part comes first. */
export interface Interface {
  /** The lower one first. */
  readonly parts: readonly [number, number];
  /** Ascending. */
  readonly vertices: Int32Array;
}

function lowestParts(mesh: Mesh, parts: ArrayLike<number>): Int32Array {
  checkLength(parts, mesh.cellCount, "The parts of the cells");
  const { start, vertices } = mesh;
  const lowest = new Int32Array(mesh.coordinates.length / 3).fill(0x7fffffff);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      lowest[vertices[at]] = Math.min(lowest[vertices[at]], parts[cell]);
    }
  }
  return lowest;
}

/** One interface for each pair of parts that share a vertex, in the order of the pairs. */
export function interfacesOf(mesh: Mesh, parts: ArrayLike<number>): Interface[] {
  const lowest = lowestParts(mesh, parts), touching = new Map<number, Set<number>>();
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    for (let at = mesh.start[cell]; at < mesh.start[cell + 1]; at++) {
      const v = mesh.vertices[at];
      if (parts[cell] === lowest[v]) continue;
      touching.set(v, (touching.get(v) ?? new Set([lowest[v]])).add(parts[cell]));
    }
  }
  const byPair = new Map<number, number[]>(), base = 2 ** 26;
  for (const [v, around] of touching) {
    for (const a of around) {
      for (const b of around) {
        if (a < b && !byPair.get(a * base + b)?.push(v)) byPair.set(a * base + b, [v]);
      }
    }
  }
  return [...byPair].sort(([a], [b]) => a - b).map(([pair, vertices]) => ({
    parts: [Math.floor(pair / base), pair % base],
    vertices: sortedSet(vertices),
  }));
}

/** The graph of a mesh's vertices and edges. */
function edgeGraph(mesh: Mesh): Graph {
  const { count, owner } = entitiesOf(mesh, 1), size = mesh.coordinates.length / 3;
  const ends = new Int32Array(2 * count).map((_, i) => {
    const cell = owner[i >> 1] >> 4,
      edge = SHAPES[mesh.shapes[cell]].entities[1][owner[i >> 1] & 15];
    return mesh.vertices[mesh.start[cell] + edge.vertices[i & 1]];
  });
  const { start, member } = groupBy(ends, size);
  return {
    size,
    start,
    neighbour: member.map((i) => ends[i ^ 1]),
    weight: new Int32Array(size).fill(1),
  };
}

/** Ways to halve an interface: per vertex, 1 if it goes to the higher part. */
const SHARINGS = {
  linear: ({ size }: Graph): Uint8Array => new Uint8Array(size).fill(1, Math.ceil(size / 2)),
  "breadth-first": ({ size, start, neighbour }: Graph): Uint8Array => {
    const side = new Uint8Array(size).fill(1), queue: number[] = [];
    const take = (v: number): void => {
      if (side[v] && 2 * queue.length < size) side[v] = 0, queue.push(v);
    };
    for (let at = 0; 2 * queue.length < size; at++) {
      if (at === queue.length) take(side.indexOf(1));
      neighbour.subarray(start[queue[at]], start[queue[at] + 1]).forEach(take);
    }
    return side;
  },
  graph: (graph: Graph): Uint8Array => bisect(graph),
};

/**
 * Per vertex, the part that owns it: the lowest that touches it. With `sharing`, each interface is
 * halved between its two parts instead; a vertex in several goes with its two lowest parts.
 */
export function vertexOwners(
  mesh: Mesh,
  parts: ArrayLike<number>,
  sharing?: "linear" | "breadth-first" | "graph",
): Int32Array {
  const owners = lowestParts(mesh, parts);
  if (sharing === undefined) return owners;
  if (!Object.hasOwn(SHARINGS, sharing)) {
    throw new InputError(
      `There is no sharing "${sharing}"; ${suggest(sharing, Object.keys(SHARINGS))}`,
    );
  }
  const graph = edgeGraph(mesh),
    work = new Int32Array(graph.size),
    dealt = new Uint8Array(graph.size);
  for (const { parts: pair, vertices } of interfacesOf(mesh, parts)) {
    const open = vertices.filter((v) => !dealt[v]);
    if (open.length === 0) continue;
    const side = SHARINGS[sharing](subgraph(graph, open, work));
    open.forEach((v, i) => {
      owners[v] = pair[side[i]];
      dealt[v] = 1;
    });
  }
  return owners;
}
