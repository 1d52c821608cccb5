// A mesh stores vertices and exact cell maps, and no mid-side nodes. The order of a cell says
// which nodes it has for programs that want them, and they are placed on demand.
import { SHAPES } from "../../elements/mod.ts";
import { type NodalType, nodalTypes } from "../../elements/nodal.ts";
import { InputError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import { cellValues, NODE_COUNT } from "../extras.ts";
import { FloatList, IntList } from "../lists.ts";
import type { Mesh } from "../mesh.ts";
import { refineUniformly } from "../refine.ts";
import { entitiesOf } from "../topology.ts";
import { withCellData } from "./data.ts";
import { draftOf, finishDraft, requireConforming } from "./draft.ts";
import { type Edited, flattenMesh } from "./edit.ts";
import { positionsInCell } from "./pieces.ts";
import { checkItems } from "./sets.ts";

/** The number of nodes, by shape. */
const ORDERS = {
  first: [1, 2, 3, 4, 4, 8, 6, 5],
  serendipity: [1, 3, 6, 8, 10, 20, 15, 13],
  second: [1, 3, 6, 9, 10, 27, 18, 14],
  complete: [1, 3, 7, 9, 14, 27, 21, 18],
};

const typesByCount: NodalType[] = [];

/** The richest type on a shape with at most `count` nodes, or else the plainest. */
export function typeWith(shape: number, count: number): NodalType {
  return typesByCount[8 * count + shape] ??= nodalTypes(SHAPES[shape])
    .findLast((type, k) => k === 0 || type.entities.length <= count)!;
}

/** Per cell, its number of nodes. Unless the mesh says, a curved mesh is of second order. */
function nodeCounts(mesh: Mesh): Float64Array {
  if (mesh.forest.extras?.cellData?.has(NODE_COUNT)) return cellValues(mesh, NODE_COUNT);
  return Float64Array.from(
    mesh.shapes,
    (id) => ORDERS[mesh.forest.curved ? "second" : "first"][id],
  );
}

/** Gives some cells, or all, another order. The first order makes a curved mesh straight. */
export function withOrder(
  mesh: Mesh,
  order: "first" | "serendipity" | "second" | "complete",
  cells?: ArrayLike<number>,
): Edited {
  if (!Object.hasOwn(ORDERS, order)) {
    throw new InputError(`There is no order "${order}"; choose ${Object.keys(ORDERS).join(", ")}`);
  }
  checkItems(mesh, "cellSets", cells ?? []);
  const counts = nodeCounts(mesh), chosen = new Set(cells ? Array.from(cells) : counts.keys());
  for (const cell of chosen) counts[cell] = ORDERS[order][mesh.shapes[cell]];
  const { curved } = mesh.forest, draft = draftOf(withCellData(mesh, NODE_COUNT, counts));
  const straighten = order === "first" &&
    [...chosen].some((cell) => curved?.order[mesh.root[cell]]);
  if (!straighten) return finishDraft(draft, mesh);
  requireConforming(mesh, "straighten");
  if (mesh.root.some((root, cell) => curved!.order[root] && !chosen.has(cell))) {
    throw new InputError("Straightening only some curved cells would open gaps; choose them all");
  }
  return finishDraft({ ...draft, pieceOf: undefined }, mesh);
}

/** Cell c is of `types[c]`, and has nodes[start[c] … start[c + 1] − 1] in that type's order. */
export interface Nodes {
  /** Three per node. The mesh's vertices come first. */
  readonly coordinates: Float64Array;
  /** Per cell. */
  readonly types: readonly NodalType[];
  /** One longer than `types`. */
  readonly start: Int32Array;
  /** Of all cells, one after another. */
  readonly nodes: Int32Array;
}

/** The nodes of all cells. Cells with a node in the same edge or face share it. */
export function nodesOf(mesh: Mesh): Nodes {
  const types = Array.from(nodeCounts(mesh), (count, cell) => typeWith(mesh.shapes[cell], count));
  const coordinates = new FloatList(0, mesh.coordinates), nodes = new IntList();
  const start = new Int32Array(mesh.cellCount + 1), nodeIn: Int32Array[] = [];
  types.forEach(({ name, entities, points }, cell) => {
    let positions: Float64Array | undefined;
    entities.forEach(([dimension, index], k) => {
      if (dimension === 0) return nodes.push(mesh.vertices[mesh.start[cell] + index]);
      const { count, ids, start } = entitiesOf(mesh, dimension), id = ids[start[cell] + index];
      const known = name === "Edge4" ? [] : nodeIn[dimension] ??= new Int32Array(count);
      if (!known[id]) {
        positions ??= positionsInCell(mesh, cell, points);
        known[id] = coordinates.length / 3;
        for (let a = 0; a < 3; a++) coordinates.push(positions[3 * k + a]);
      }
      nodes.push(known[id]);
    });
    start[cell + 1] = nodes.length;
  });
  return { coordinates: coordinates.finish(), types, start, nodes: nodes.finish() };
}

/**
 * Straight cells for plotting, from halving every edge `levels` times with the new vertices on the
 * true geometry. So one level splits a Quad9 into four. `source` has the cell that each lies in.
 */
export function splitForPlot(mesh: Mesh, levels = 1): { mesh: Mesh; source: Int32Array } {
  let source = Int32Array.from(mesh.shapes.keys());
  for (let level = 0; level < levels; level++) {
    checkLimit("cells", mesh.cellCount * 2 ** mesh.dimension, "The number of cells to plot");
    const change = refineUniformly(mesh), coarser = source;
    [mesh, source] = [change.mesh, change.history!.source.map((cell) => coarser[cell])];
  }
  const straight = { ...mesh, forest: { ...mesh.forest, curved: undefined } };
  const ordered = mesh.forest.extras?.cellData?.has(NODE_COUNT);
  return { mesh: (ordered ? withOrder(straight, "first") : flattenMesh(straight)).mesh, source };
}
