import { type Graph, subgraph } from "../../algebra/graph/graph.ts";
import { countUp, groupBy } from "../../passes.ts";
import { InputError } from "../../errors.ts";
import { suggest } from "../../text.ts";
import { cellValues, PART, sortedSet } from "../extras.ts";
import { boundingBox, cellCentres, mortonOrder } from "../locality.ts";
import type { Mesh } from "../mesh.ts";
import { checkLength, withCellData } from "../toolkit/data.ts";
import { interiorParents, neighboursOf } from "../toolkit/neighbours.ts";
import { checkItems, setItems, setNames } from "../toolkit/sets.ts";
import { cutIntoRuns, hilbertOrder, sortedBy } from "./curves.ts";
import { partitionGraph, repartitionGraph } from "./graph.ts";

/** What a method is to divide. Its items are `cells`, and all else is listed by item. */
export interface PartitionTask {
  /** The whole mesh. */
  readonly mesh: Mesh;
  /** Those to divide. */
  readonly cells: Int32Array;
  /** From 2 to the number of cells. */
  readonly count: number;
  /** How far a part may exceed the mean, as a share of it. */
  readonly tolerance: number;
  /** Positive integers in the proportions that were asked for. */
  readonly weight: Int32Array;
  /** Three coordinates per item. */
  centres(): Float64Array;
  /** Items are neighbours if they share a facet. */
  graph(): Graph;
}

/** Returns the part of each item. */
export type Partitioner = (task: PartitionTask) => ArrayLike<number>;

/** How cells are divided. */
export interface PartitionOptions {
  /** By default "graph". */
  readonly method?: "graph" | "linear" | "centroid" | "morton" | "hilbert" | "region" | Partitioner;
  /** The work in each cell of the mesh, such as (degree + 1)^dimension. */
  readonly weights?: ArrayLike<number>;
  /** Divides only these; the others keep the part that the mesh has for them, or get 0. */
  readonly cells?: ArrayLike<number>;
  /** The share by which a part of the graph methods may exceed the mean: 0.03. */
  readonly tolerance?: number;
}

/** Cells are joined if they share a facet, or if one is the other's interior parent. */
export function dualGraph(mesh: Mesh): Graph {
  const { start, cells } = neighboursOf(mesh), size = mesh.cellCount, links: number[] = [];
  const weight = new Int32Array(size).fill(1);
  interiorParents(mesh).forEach((parent, cell) => parent < 0 || links.push(cell, parent));
  if (links.length === 0) return { size, start, neighbour: cells, weight };
  const from = new Int32Array(cells.length + links.length), first = cells.length;
  for (let cell = 0; cell < size; cell++) from.fill(cell, start[cell], start[cell + 1]);
  from.set(links, first);
  const grouped = groupBy(from, size);
  const neighbour = grouped.member.map((k) => k < first ? cells[k] : links[k - first ^ 1]);
  return { size, start: grouped.start, neighbour, weight };
}

const along = (order: (task: PartitionTask) => Int32Array): Partitioner => (task) =>
  cutIntoRuns(order(task), task.weight, task.count);

/** Sorts the centres by one coordinate, or by their distance from the origin. */
export function byCentroid(direction?: "x" | "y" | "z" | "radial"): Partitioner {
  return along(({ cells, centres }) => {
    const points = centres(),
      { from, to } = boundingBox(points),
      sizes = to.map((x, a) => x - from[a]);
    const axis = direction ? "xyz".indexOf(direction) : sizes.indexOf(Math.max(...sizes));
    return sortedBy(
      Float64Array.from(
        cells,
        (_, i) =>
          axis < 0 ? Math.hypot(...points.subarray(3 * i, 3 * i + 3)) : points[3 * i + axis],
      ),
    );
  });
}

/** Keeps regions whole: the heaviest first, each goes to the lightest part. */
function byRegion({ mesh, cells, count, weight }: PartitionTask): Int32Array {
  const names = setNames(mesh, "regions"),
    region = new Int32Array(mesh.cellCount).fill(names.length);
  names.forEach((name, k) => {
    for (const cell of setItems(mesh, "regions", name)) region[cell] = Math.min(region[cell], k);
  });
  const sizes = new Float64Array(names.length + 1), loads: number[] = new Array(count).fill(0);
  cells.forEach((cell, i) => sizes[region[cell]] += weight[i]);
  const partOf = new Int32Array(sizes.length);
  for (const k of sortedBy(sizes.map((size) => -size))) {
    partOf[k] = loads.indexOf(loads.reduce((a, b) => Math.min(a, b)));
    loads[partOf[k]] += sizes[k];
  }
  return cells.map((cell) => partOf[region[cell]]);
}

const METHODS: Record<string, Partitioner> = {
  linear: along(({ cells }) => countUp(new Int32Array(cells.length))),
  centroid: byCentroid(),
  morton: along(({ centres }) => mortonOrder(centres())),
  hilbert: along(({ centres }) => hilbertOrder(centres())),
  region: byRegion,
  graph: ({ graph, count, tolerance }) => partitionGraph(graph(), count, tolerance),
};

function wholeWeights(mesh: Mesh, cells: Int32Array, weights?: ArrayLike<number>): Int32Array {
  if (!weights) return new Int32Array(cells.length).fill(1);
  checkLength(weights, mesh.cellCount, "The weights of the cells");
  const bad = cells.find((cell) => !(weights[cell] >= 0 && weights[cell] < Infinity));
  if (bad !== undefined) {
    throw new InputError(
      `Cell ${bad} has the weight ${weights[bad]}; give a finite one, 0 or more`,
    );
  }
  const total = cells.reduce((sum, cell) => sum + weights[cell], 0), most = 2 ** 30;
  const whole = total < most && cells.every((c) => Number.isInteger(weights[c]) && weights[c] > 0);
  return cells.map((cell) =>
    whole ? weights[cell] : Math.max(1, most * weights[cell] / total || 1)
  );
}

/** Per cell, the part that the mesh has for it; -1 for an added cell, or if it has no parts. */
export function partsOf(mesh: Mesh): Int32Array {
  const known = mesh.forest.extras?.cellData?.has(PART);
  return known ? Int32Array.from(cellValues(mesh, PART)) : new Int32Array(mesh.cellCount).fill(-1);
}

/** The mesh with its cells in these parts. Children inherit them, and files show them. */
export function withParts(mesh: Mesh, parts: ArrayLike<number>): Mesh {
  return withCellData(mesh, PART, parts, -1);
}

/** Per cell, its part: one of `count`, or of as many as there are cells. */
export function partitionMesh(
  mesh: Mesh,
  count: number,
  options: PartitionOptions = {},
): Int32Array {
  const { method = "graph", tolerance = 0.03 } = options;
  if (!Number.isInteger(count) || count < 1) {
    throw new InputError(`A mesh cannot be divided into ${count} parts; choose 1 or more`);
  }
  if (!(tolerance >= 0)) throw new InputError(`The tolerance is ${tolerance}; choose 0 or more`);
  if (typeof method === "string" && !Object.hasOwn(METHODS, method)) {
    throw new InputError(
      `There is no partitioner "${method}"; ${suggest(method, Object.keys(METHODS))}`,
    );
  }
  checkItems(mesh, "cellSets", options.cells ?? []);
  const cells = options.cells ? sortedSet(options.cells) : countUp(new Int32Array(mesh.cellCount));
  const weight = wholeWeights(mesh, cells, options.weights), all = cells.length === mesh.cellCount;
  const task: PartitionTask = {
    mesh,
    cells,
    count: Math.min(count, cells.length),
    tolerance,
    weight,
    centres: () => {
      const centres = cellCentres(mesh, mesh.coordinates);
      return all
        ? centres
        : centres.slice(0, 3 * cells.length).map((_, i) =>
          centres[3 * cells[Math.floor(i / 3)] + i % 3]
        );
    },
    graph: () => {
      const graph = dualGraph(mesh);
      return { ...all ? graph : subgraph(graph, cells, new Int32Array(graph.size)), weight };
    },
  };
  const divide = typeof method === "string" ? METHODS[method] : method;
  const found = task.count > 1 ? divide(task) : new Int32Array(cells.length);
  const parts = partsOf(mesh).map((part) => Math.max(part, 0));
  cells.forEach((cell, i) => {
    parts[cell] = found[i];
    if (parts[cell] === found[i] && found[i] >= 0 && found[i] < task.count) return;
    throw new InputError(
      `The partitioner put cell ${cell} in part ${found[i]}; it must give 0 to ${task.count - 1}`,
    );
  });
  return parts;
}

/**
 * Balances the parts that a mesh has, as after refinement, and moves few cells. Added cells first
 * join their nearest neighbour's part.
 */
export function repartitionMesh(
  mesh: Mesh,
  count: number,
  options: Omit<PartitionOptions, "method"> = {},
): Int32Array {
  const old = partsOf(mesh);
  const method: Partitioner = ({ cells, graph, count, tolerance }) =>
    repartitionGraph(graph(), cells.map((cell) => old[cell]), count, tolerance);
  return partitionMesh(mesh, count, { ...options, method });
}
