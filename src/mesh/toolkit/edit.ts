import { POINT, SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { mapValues, sortedSet } from "../extras.ts";
import type { Mesh, MeshChange } from "../mesh.ts";
import { sidesOn } from "../names.ts";
import { entitiesOf } from "../topology.ts";
import {
  type Draft,
  draftOf,
  finishDraft,
  joinDrafts,
  pickCells,
  pickVertices,
  plainDraft,
  positionsIn,
  requireConforming,
  UNIQUE_ID,
} from "./draft.ts";
import { checkLength } from "./data.ts";
import { sidesSeenFrom } from "./neighbours.ts";
import { checkItems } from "./sets.ts";

/** A change that always says where its cells and vertices come from. */
export type Edited = Required<Omit<MeshChange, "history">>;

/** The draft of a mesh in which the cells that stay take over the names of those that go. */
function draftKeeping(mesh: Mesh, cells: ArrayLike<number>): Draft {
  const draft = draftOf(mesh), { sets } = draft, position = positionsIn(cells, mesh.cellCount);
  const stays = (cell: number): boolean => position[cell] >= 0, outer = sidesOn(mesh, []);
  const lost = new Set(outer.filter((side) => !stays(side >> 3)));
  const boundaries = mapValues(
    sets.boundaries,
    (sides) => sortedSet(sidesSeenFrom(mesh, sides.filter((side) => !lost.has(side)), stays)),
  );
  const edgeSets = mapValues(sets.edgeSets, (edges) => {
    const { ids, start } = entitiesOf(mesh, 1), heirs: number[] = [];
    const idOf = (edge: number): number => ids[start[edge >> 4] + (edge & 15)];
    const orphans = new Set(edges.map(idOf));
    for (const edge of edges) if (stays(edge >> 4)) orphans.delete(idOf(edge));
    for (let i = 0; i < cells.length && orphans.size > 0; i++) {
      for (let e = 0; e < start[cells[i] + 1] - start[cells[i]]; e++) {
        if (orphans.delete(idOf(16 * cells[i] + e))) heirs.push(16 * cells[i] + e);
      }
    }
    return sortedSet([...edges, ...heirs]);
  });
  return { ...draft, sets: { ...sets, boundaries, edgeSets } };
}

/** The mesh of some cells, in their old order. Named inner facets may become outer ones. */
export function submesh(mesh: Mesh, cells: ArrayLike<number>): Edited {
  checkItems(mesh, "cellSets", cells);
  const chosen = sortedSet(cells);
  return finishDraft(pickCells(draftKeeping(mesh, chosen), chosen), mesh);
}

/** A copy whose coarse cells are the active cells of `mesh`. */
export function flattenMesh(mesh: Mesh): Edited {
  return finishDraft(draftOf(mesh), mesh);
}

/**
 * Puts cells and vertices in the orders given, as lists of their old numbers. By default the
 * cells stay, and the vertices come in the order in which the cells first use them.
 */
export function renumberMesh(
  mesh: Mesh,
  orders: { cells?: ArrayLike<number>; vertices?: ArrayLike<number> } = {},
): Edited {
  const check = (order: ArrayLike<number>, count: number, what: string): ArrayLike<number> => {
    checkLength(order, count, `The new order of the ${what}`);
    const missing = positionsIn(order, count).indexOf(-1);
    if (missing < 0) return order;
    throw new InputError(`The new order of the ${what} lacks number ${missing}; list each once`);
  };
  let draft = draftOf(mesh);
  if (orders.cells) draft = pickCells(draft, check(orders.cells, mesh.cellCount, "cells"));
  const vertices = orders.vertices ?? [...new Set(draft.vertices)];
  draft = pickVertices(draft, check(vertices, mesh.coordinates.length / 3, "vertices"));
  return finishDraft(draft, mesh);
}

/** A cell to add to a mesh. */
export interface NewCell {
  /** Its index in `SHAPES`. */
  readonly shape: number;
  /** In tensor order. Added vertices are numbered after the mesh's own. */
  readonly vertices: readonly number[];
  /** The names of those that it joins. */
  readonly regions?: readonly string[];
}

/** Changes that `editMesh` makes at once. */
export interface MeshEdit {
  /** Three coordinates each. */
  readonly addVertices?: ArrayLike<number>;
  /** New coordinates, by vertex. */
  readonly moveVertices?: ReadonlyMap<number, readonly number[]>;
  /** They come after the cells that stay. */
  readonly addCells?: readonly NewCell[];
  /** A replacement is straight, and takes the old cell's place, regions, cell sets, data and id. */
  readonly replaceCells?: ReadonlyMap<number, NewCell>;
  /** Vertices go with their last cell. */
  readonly removeCells?: ArrayLike<number>;
}

/** A draft of cells that are to be joined to `draft`. */
export function newCells(
  draft: Draft,
  cells: readonly NewCell[],
  points: ArrayLike<number>,
): Draft {
  const regions = new Map<string, number[]>(),
    count = (draft.coordinates.length + points.length) / 3;
  cells.forEach(({ shape, vertices, regions: names = [] }, cell) => {
    const known = vertices.every((v) => Number.isInteger(v) && v >= 0 && v < count);
    if (!known || vertices.length !== SHAPES[shape]?.vertices.length) {
      throw new InputError(
        `The vertices [${vertices.join(", ")}] make no ${SHAPES[shape]?.name ?? "known shape"}; ` +
          `give one per corner, each from 0 to ${count - 1}`,
      );
    }
    for (const name of names) if (!regions.get(name)?.push(cell)) regions.set(name, [cell]);
  });
  const plain = plainDraft(points, cells);
  return { ...plain, sets: { ...plain.sets, regions: mapValues(regions, sortedSet) } };
}

/** Passes on what belongs to whole cells, from the cell `from[k]` to the cell `first + k`. */
function bequeath(draft: Draft, from: number[], first: number): Draft {
  const heirOf = new Map(from.map((cell, k) => [cell, first + k]));
  for (const [key, { values }] of draft.cellData) {
    if (typeof key === "symbol" && key !== UNIQUE_ID) continue;
    for (const [cell, heir] of heirOf) values[heir] = values[cell];
  }
  const [regions, cellSets] = [draft.sets.regions, draft.sets.cellSets]
    .map((sets) => mapValues(sets, (cells) => sortedSet(cells.map((c) => heirOf.get(c) ?? c))));
  // A named side goes to the replacement's side on the same vertices, if it has one.
  const start = [0];
  for (const shape of draft.shapes) start.push(start.at(-1)! + SHAPES[shape].vertices.length);
  const keysOf = (cell: number): string[] =>
    SHAPES[draft.shapes[cell]].facets.map(({ vertices }) =>
      vertices.map((v) => draft.vertices[start[cell] + v]).sort().join()
    );
  const boundaries = mapValues(draft.sets.boundaries, (sides) =>
    sides.map((side) => {
      const heir = heirOf.get(side >> 3);
      const facet = heir === undefined ? -1 : keysOf(heir).indexOf(keysOf(side >> 3)[side & 7]);
      return facet < 0 ? side : 8 * heir! + facet;
    }));
  return { ...draft, sets: { ...draft.sets, regions, cellSets, boundaries } };
}

/** Makes several edits at once, all in the numbering of `mesh`. */
export function editMesh(mesh: Mesh, edit: MeshEdit): Edited {
  const { addVertices = [], addCells = [], removeCells = [] } = edit, count = mesh.cellCount;
  const moves = [...edit.moveVertices ?? []], replaced = [...edit.replaceCells?.keys() ?? []];
  const made = [...edit.replaceCells?.values() ?? [], ...addCells];
  checkItems(mesh, "cellSets", [...Array.from(removeCells), ...replaced]);
  checkItems(mesh, "vertexSets", moves.map(([vertex]) => vertex));
  checkLength(addVertices, 3 * Math.ceil(addVertices.length / 3), "The coordinates to add");
  if (moves.length > 0 || made.some(({ shape }) => shape !== POINT) || addVertices.length > 0) {
    requireConforming(mesh, "add to or reshape");
  }
  const removed = positionsIn(removeCells, count), heir = positionsIn(replaced, count);
  const staying = Int32Array.from(removed.keys()).filter((cell) => removed[cell] < 0);
  const old = draftKeeping(mesh, staying);
  let draft = joinDrafts(old, newCells(old, made, addVertices), 0);
  for (const [vertex, [x, y = 0, z = 0]] of moves) draft.coordinates.set([x, y, z], 3 * vertex);
  if (replaced.length > 0) draft = bequeath(draft, replaced, count);
  const order = [
    ...staying.map((cell) => heir[cell] < 0 ? cell : count + heir[cell]),
    ...addCells.map((_, k) => count + replaced.length + k),
  ];
  return finishDraft(pickCells(draft, order), mesh);
}
