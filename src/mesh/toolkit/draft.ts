// Every edit takes the same way: the active cells become a draft, in which they are all roots;
// drafts are picked from, joined and glued; and the result is checked as a new mesh would be.
import { SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { toShared } from "../../parallel/mod.ts";
import { withPolytopes } from "../polytopes/polytopes.ts";
import { createMesh } from "../create.ts";
import { IN_ORDER } from "../entity-table.ts";
import {
  cellValues,
  type Column,
  mapValues,
  type MeshExtras,
  moveSets,
  SET_STRIDES,
  type SetKind,
  sortedSet,
  uniqueIdsOf,
  type VertexRow,
  vertexValues,
} from "../extras.ts";
import { formatPoint } from "../geometry.ts";
import { hangingOf } from "../hanging.ts";
import { innerFacetsOf } from "../inner-facets.ts";
import type { Mesh, MeshChange } from "../mesh.ts";
import { entitiesOf } from "../topology.ts";
import { curvedOfPieces, type Piece } from "./pieces.ts";
import { setItems, setNames } from "./sets.ts";
import { joined } from "../lists.ts";

/** Keys of the columns that a draft keeps for itself beside the named data. */
export const ORIGIN = Symbol("origin"), UNIQUE_ID = Symbol("unique id");

type Columns = Map<string | symbol, Column>;
type Sets = Record<SetKind, Map<string, Int32Array>>;

export interface Draft {
  readonly coordinates: Float64Array;
  readonly shapes: Uint8Array;
  readonly vertices: Int32Array;
  readonly sets: Sets;
  readonly setIds: NonNullable<MeshExtras["setIds"]>;
  /** Columns are full here. A unique id of NaN is dealt out at the end, from `nextId` on. */
  readonly cellData: Columns;
  readonly vertexData: Columns;
  readonly nextId: number;
  readonly vertexRows: ReadonlyMap<number, VertexRow>;
  /** Where a cell takes its curvature from; absent if all are straight. */
  readonly pieceOf?: (cell: number) => Piece | undefined;
}

export const SET_KINDS = Object.keys(SET_STRIDES) as SetKind[];

function bySetKind<T>(make: (kind: SetKind) => T): Record<SetKind, T> {
  return Object.fromEntries(SET_KINDS.map((kind) => [kind, make(kind)])) as Record<SetKind, T>;
}

export function gather(values: ArrayLike<number>, at: ArrayLike<number>): Float64Array {
  const result = new Float64Array(at.length);
  for (let i = 0; i < at.length; i++) result[i] = values[at[i]];
  return result;
}

function numbered(count: number): Column {
  return { values: new Float64Array(count).map((_, i) => i), fallback: -1 };
}

export function draftOf(mesh: Mesh): Draft {
  const { coordinates, shapes, vertices } = mesh, { curved, extras } = mesh.forest;
  const full = (stored: MeshExtras["cellData"], read: typeof cellValues): Columns =>
    mapValues(stored, ({ fallback }, name) => ({ values: read(mesh, name), fallback }));
  const cellData = full(extras?.cellData, cellValues).set(ORIGIN, numbered(mesh.cellCount));
  const vertexData = full(extras?.vertexData, vertexValues)
    .set(ORIGIN, numbered(coordinates.length / 3));
  const ids = extras?.uniqueIds && uniqueIdsOf(mesh);
  if (ids) {
    cellData.set(UNIQUE_ID, { values: gather(ids.members, mesh.member), fallback: NaN });
    vertexData.set(UNIQUE_ID, { values: ids.vertices, fallback: NaN });
  }
  return {
    coordinates,
    shapes,
    vertices,
    sets: bySetKind((kind) =>
      new Map(setNames(mesh, kind).map((name) => [name, setItems(mesh, kind, name)]))
    ),
    setIds: extras?.setIds ?? {},
    cellData,
    vertexData,
    nextId: ids?.next ?? 0,
    vertexRows: extras?.vertexRows ?? new Map(),
    pieceOf: curved && ((cell) => ({ mesh, cell })),
  };
}

/** A draft with nothing attached. */
export function plainDraft(
  coordinates: ArrayLike<number>,
  cells: readonly { readonly shape: number; readonly vertices: readonly number[] }[],
): Draft {
  return {
    coordinates: Float64Array.from(coordinates),
    shapes: Uint8Array.from(cells, (cell) => cell.shape),
    vertices: Int32Array.from(cells.flatMap((cell) => cell.vertices)),
    sets: bySetKind(() => new Map()),
    setIds: {},
    cellData: new Map(),
    vertexData: new Map(),
    nextId: 0,
    vertexRows: new Map(),
  };
}

/** Where each of `count` things stands in `list`, or -1. */
export function positionsIn(list: ArrayLike<number>, count: number): Int32Array {
  const positions = new Int32Array(count).fill(-1);
  for (let i = 0; i < list.length; i++) positions[list[i]] = i;
  return positions;
}

function pickColumns(columns: Columns, list: ArrayLike<number>): Columns {
  return new Map([...columns].map(([key, c]) => [key, { ...c, values: gather(c.values, list) }]));
}

/** The draft with these cells only, in this order. */
export function pickCells(draft: Draft, cells: ArrayLike<number>): Draft {
  const count = draft.shapes.length, start = new Int32Array(count + 1);
  for (let c = 0; c < count; c++) start[c + 1] = start[c] + SHAPES[draft.shapes[c]].vertices.length;
  const shapes = new Uint8Array(cells.length), vertices = new Int32Array(start[count]);
  let length = 0;
  for (let i = 0; i < cells.length; i++) {
    const cell = cells[i];
    shapes[i] = draft.shapes[cell];
    for (let at = start[cell]; at < start[cell + 1]; at++) vertices[length++] = draft.vertices[at];
  }
  const target = positionsIn(cells, count), { pieceOf, sets } = draft;
  return {
    ...draft,
    shapes,
    vertices: vertices.subarray(0, length),
    sets: bySetKind((kind) =>
      kind === "vertexSets" ? sets[kind] : moveSets(sets[kind], SET_STRIDES[kind], target)
    ),
    cellData: pickColumns(draft.cellData, cells),
    pieceOf: pieceOf && ((cell) => pieceOf(cells[cell])),
  };
}

function moveRows(rows: Draft["vertexRows"], move: (v: number) => number): [number, VertexRow][] {
  return [...rows].map(([v, row]) => [move(v), { ...row, vertices: row.vertices.map(move) }]);
}

/** The draft with these vertices, in this order. Cells that used v now use vertex `target[v]`. */
export function pickVertices(
  draft: Draft,
  kept: ArrayLike<number>,
  target: Int32Array = positionsIn(kept, draft.coordinates.length / 3),
): Draft {
  return {
    ...draft,
    coordinates: new Float64Array(3 * kept.length)
      .map((_, i) => draft.coordinates[3 * kept[Math.floor(i / 3)] + i % 3]),
    vertices: draft.vertices.map((v) => target[v]),
    sets: { ...draft.sets, vertexSets: moveSets(draft.sets.vertexSets, 1, target) },
    vertexData: pickColumns(draft.vertexData, kept),
    vertexRows: new Map(moveRows(draft.vertexRows, (v) => target[v])),
  };
}

function joinColumns(a: Columns, b: Columns, counts: number[], idShift: number): Columns {
  return new Map([...new Map([...b, ...a])].map(([key, { fallback }]) => {
    const [first, second] = [a.get(key), key === ORIGIN ? undefined : b.get(key)]
      .map((column, k) => column?.values ?? new Float64Array(counts[k]).fill(fallback));
    const values = joined(first, key === UNIQUE_ID ? second.map((id) => id + idShift) : second);
    return [key, { values, fallback }];
  }));
}

/** Equal names are one set. A further name whose id is taken gets a new one. */
function joinIds(a: ReadonlyMap<string, number> = new Map(), b = a): Map<string, number> {
  const ids = new Map(a), taken = new Set(a.values());
  let highest = Math.max(...a.values(), ...b.values());
  for (const [name, id] of b) if (!ids.has(name)) ids.set(name, taken.has(id) ? ++highest : id);
  return ids;
}

/**
 * The vertices and cells of `a`, then those of `b`, which count as new.
 *
 * @param shift What to add to the vertex numbers in b's cells: 0 if they count a's vertices too.
 */
export function joinDrafts(a: Draft, b: Draft, shift: number = a.coordinates.length / 3): Draft {
  const cells = [a, b].map((d) => d.shapes.length);
  const points = [a, b].map((d) => d.coordinates.length / 3);
  return {
    coordinates: joined(a.coordinates, b.coordinates),
    shapes: joined(a.shapes, b.shapes),
    vertices: joined(a.vertices, b.vertices.map((v) => v + shift)),
    sets: bySetKind((kind) => {
      const sets = new Map(a.sets[kind]);
      const offset = kind === "vertexSets" ? shift : SET_STRIDES[kind] * cells[0];
      for (const [name, items] of b.sets[kind]) {
        sets.set(name, joined(sets.get(name) ?? new Int32Array(0), items.map((i) => i + offset)));
      }
      return sets;
    }),
    setIds: bySetKind((kind) => joinIds(a.setIds[kind], b.setIds[kind])),
    cellData: joinColumns(a.cellData, b.cellData, cells, a.nextId),
    vertexData: joinColumns(a.vertexData, b.vertexData, points, a.nextId),
    nextId: a.nextId + b.nextId,
    vertexRows: new Map([...a.vertexRows, ...moveRows(b.vertexRows, (v) => v + shift)]),
    pieceOf: (a.pieceOf ?? b.pieceOf) &&
      ((cell) => cell < cells[0] ? a.pieceOf?.(cell) : b.pieceOf?.(cell - cells[0])),
  };
}

/** The extras of a draft, without those that are empty. */
function extrasOf({ sets, setIds, cellData, vertexData, vertexRows, nextId }: Draft): MeshExtras {
  const { regions: _, boundaries: __, ...others } = bySetKind((k) => mapValues(sets[k], sortedSet));
  const named = (columns: Columns): Map<string, Column> =>
    new Map(
      [...columns].flatMap(([key, { values, fallback }]) =>
        typeof key === "string" ? [[key, { values: toShared(values), fallback }]] : []
      ),
    );
  const filled = (maps: object): object =>
    Object.fromEntries(Object.entries(maps).filter(([, map]) => map?.size > 0));
  const ids = filled(setIds);
  let next = nextId;
  const [vertices, members] = [vertexData, cellData].map((columns) =>
    columns.get(UNIQUE_ID)?.values.map((id) => Number.isNaN(id) ? next++ : id)
  );
  return {
    ...filled({ ...others, cellData: named(cellData), vertexData: named(vertexData), vertexRows }),
    ...Object.keys(ids).length > 0 && { setIds: ids },
    ...vertices && members && { uniqueIds: { vertices, members: toShared(members), next } },
  };
}

/** Lets vertices hang as they did before, and takes the sides that so meet off the boundary. */
function rehang(created: Mesh, previous: Mesh, origin: Int32Array): Mesh {
  const keys = previous.forest.vertexKeys!;
  const vertexKeys = toShared(
    new Float64Array(2 * origin.length).map((_, i) => keys[2 * origin[i >> 1] + (i & 1)]),
  );
  const hung = { ...created, forest: { ...created.forest, vertexKeys } };
  const { plus, minus } = innerFacetsOf(hung), inner = new Set([...plus, ...minus]);
  const outer = toShared(created.forest.outer.filter((side) => !inner.has(side)));
  const { ids, start, table } = entitiesOf(hung, hung.dimension - 1);
  const open = new Set(outer.map((side) => ids[start[side >> 3] + (side & 7)]));
  const target = positionsIn(origin, previous.coordinates.length / 3);
  const isOpen = ({ vertices }: { vertices: readonly number[] }): boolean =>
    vertices.length > hung.dimension - 1 && vertices.length <= 2 * (hung.dimension - 1) &&
    vertices.every((v) => target[v] >= 0) &&
    open.has(table.find(vertices.map((v) => target[v]), 0, IN_ORDER[vertices.length]));
  const torn = hangingOf(previous).masters.find((m) => isOpen(m) && m.pieces.some(isOpen));
  if (!torn) return { ...hung, forest: { ...hung.forest, outer } };
  const place = formatPoint(
    previous,
    previous.coordinates.subarray(3 * torn.vertices[0], 3 * torn.vertices[0] + 3),
  );
  throw new InputError(
    `At ${place}, a side would meet only some of its finer neighbours and so be partly ` +
      `boundary; keep all of them or none, or refine the coarse cell first`,
  );
}

/** Refuses a mesh with hanging vertices, for edits that bring new vertices or join old ones. */
export function requireConforming(mesh: Mesh, action: string): void {
  if (hangingOf(mesh).masters.length === 0) return;
  throw new InputError(`Cannot ${action} a mesh with hanging nodes; do that first, then refine`);
}

/** The mesh of a draft that was made from `previous`. */
export function finishDraft(draft: Draft, previous: Mesh): Required<Omit<MeshChange, "history">> {
  const used = new Uint8Array(draft.coordinates.length / 3), extras = extrasOf(draft);
  for (let at = 0; at < draft.vertices.length; at++) used[draft.vertices[at]] = 1;
  const cells = Int32Array.from(draft.cellData.get(ORIGIN)!.values);
  const vertices = Int32Array.from(draft.vertexData.get(ORIGIN)!.values.filter((_, v) => used[v]));
  const mesh = createMesh({
    ...draft,
    regions: draft.sets.regions,
    sides: draft.sets.boundaries,
    curved: draft.pieceOf && curvedOfPieces(draft, draft.pieceOf),
    extras: Object.keys(extras).length > 0 ? extras : undefined,
    keepOrder: true,
  });
  const hangs = hangingOf(previous).masters.length > 0;
  const origin = { previous, cells, vertices };
  const linked = hangs ? rehang(mesh, previous, vertices) : mesh, { polytopes } = previous;
  const labels = polytopes && cells.map((old, cell) => old < 0 ? ~cell : polytopes.of[old]);
  return {
    mesh: labels && mesh.dimension === previous.dimension ? withPolytopes(linked, labels) : linked,
    origin,
  };
}
