// Deals the cells out to the ranks. All cells have one order: roots along Hilbert's curve, and depth
// first within each. A rank owns a run of it, so a cut may go through a tree, and rebalancing only
// shifts the cuts.
import type { World } from "../algebra/petsc/mpi.ts";
import { SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { canBisect, cellCentres, FloatList, hangingOf, type Mesh, shapesIn } from "../mesh/mod.ts";
import { hilbertOrder } from "../mesh/partition/curves.ts";
import { maxOverRanks } from "../parallel/mod.ts";
import {
  asPart,
  contentOf,
  copyToGhosts,
  haloOf,
  type Layout,
  ownCells,
  Reader,
  writeList,
} from "./halo.ts";
import { holdersByLayer, RankSets } from "./layers.ts";
import { meshOfPaths, writePath } from "./partial-forest.ts";

/** Writes what goes along with a cell. */
export type Pack = (cell: number, out: FloatList) => void;

/** Cells that are about to move. */
interface Departure {
  readonly mesh: Mesh;
  /** Absent if the mesh is the first one. */
  readonly rootIds?: Int32Array;
  /** Those that this rank speaks for, in order. */
  readonly cells: Int32Array;
  /** The next owner of every cell, ghosts too. */
  readonly owners: Int32Array;
  /** Ranks that will own nothing. A mesh cannot be empty, so they get the first cell as a ghost. */
  readonly idle: readonly number[];
  readonly pack?: Pack;
}

export interface Arrival {
  readonly mesh: Mesh;
  /** Per cell, what was packed. */
  readonly luggage: readonly Float64Array[];
}

function checkedRanks(ranks: number[], { size }: World): number[] {
  const bad = ranks.find((rank) => !(Number.isInteger(rank) && rank >= 0 && rank < size));
  if (bad === undefined) return ranks;
  throw new InputError(`alsoHeldBy: there is no rank ${bad}; they run from 0 to ${size - 1}`);
}

/** Adds a record to the message of each rank that is to hold a cell, if `messages` has one for it. */
export function writeRecords(
  { mesh, rootIds, cells, owners, idle, pack }: Departure,
  { world, depth, alsoHeldBy }: Layout,
  messages: readonly (FloatList | undefined)[],
): void {
  const further = alsoHeldBy &&
    ((cell: number) => checkedRanks([...alsoHeldBy(cell, mesh)], world));
  const sets = new RankSets(), layers = holdersByLayer(mesh, sets, owners, depth, further);
  const holders = layers[depth];
  if (cells.length > 0) holders[cells[0]] = sets.union(holders[cells[0]], sets.of(idle));
  for (const cell of cells) {
    const ranks = sets.members[holders[cell]];
    for (const rank of ranks) {
      const out = messages[rank];
      if (!out) continue;
      let layer = 0;
      while (layer < depth && !sets.members[layers[layer][cell]].includes(rank)) layer++;
      out.push(layer);
      out.push(owners[cell]);
      if (layer === 0) writeList(out, ranks);
      writePath(out, mesh, cell, rootIds);
      writePacked(out, cell, pack);
    }
  }
}

/** Writes a cell's luggage as a list. */
export function writePacked(out: FloatList, cell: number, pack?: Pack): void {
  const lengthAt = out.length;
  out.push(0);
  pack?.(cell, out);
  out.data[lengthAt] = out.length - lengthAt - 1;
}

export function emptyMessages({ size }: World): FloatList[] {
  return Array.from({ length: size }, () => new FloatList());
}

/** Runs of equal length: the owner of each place in the order, and the ranks left out. */
export function evenRuns(
  { size }: World,
  total: number,
): { ownerAt: (place: number) => number; idle: number[] } {
  const idle = Array.from({ length: Math.max(0, size - total) }, (_, k) => total + k);
  return { ownerAt: (place) => Math.floor(Math.min(size, total) * place / total), idle };
}

/** The part that some records describe, in the order of the whole mesh. */
export function partFrom(
  layout: Layout,
  messages: readonly Float64Array[],
  { totals, bisectable }: { totals: readonly number[]; bisectable: boolean },
): Arrival {
  const { world: { rank, size }, first } = layout;
  const lists = (): number[][] => Array.from({ length: size }, () => []);
  const sent = lists(), received = lists(), layers: number[] = [], owners: number[] = [];
  const paths: Float64Array[] = [], luggage: Float64Array[] = [];
  for (const message of messages) {
    for (const from = new Reader(message); from.at < message.length;) {
      const cell = paths.length;
      layers.push(from.next());
      owners.push(from.next());
      if (layers[cell] > 0) received[owners[cell]].push(cell);
      else for (const holder of from.list()) if (holder !== rank) sent[holder].push(cell);
      paths.push(from.list());
      luggage.push(from.list());
    }
  }
  const { mesh, rootIds } = meshOfPaths(first, paths, { bisectable });
  const halo = { ...layout, rootIds, sent, received };
  return { mesh: asPart(mesh, { rank, owners, layers, totals }, halo), luggage };
}

/** Whether the whole mesh has only simplices, and nothing hanging. */
function isBisectable(mesh: Mesh): boolean {
  const simplices = mesh.dimension > 1 && shapesIn(mesh).every((id) => SHAPES[id].simplex);
  return maxOverRanks(+(!simplices || hangingOf(mesh).masters.length > 0)) === 0;
}

/** Cuts the order into runs of equal weight, and sends each cell to the ranks that then need it. */
export function rebalance(mesh: Mesh, weightOf: (cell: number) => number, pack: Pack): Arrival {
  const halo = haloOf(mesh), { world, rootIds } = halo, cells = ownCells(mesh);
  const offsets = world.offsets(cells.reduce((sum, cell) => sum + weightOf(cell), 0));
  const owners = new Int32Array(mesh.cellCount), busy = new Float64Array(world.size);
  let before = offsets[world.rank];
  for (const cell of cells) {
    const weight = weightOf(cell);
    busy[owners[cell] = Math.floor(world.size * (before + weight / 2) / offsets[world.size])] = 1;
    before += weight;
  }
  copyToGhosts(halo, owners);
  const anywhere = world.reduce(busy, "max"), messages = emptyMessages(world);
  const idle = [...busy.keys()].filter((rank) => offsets[world.rank] === 0 && !anywhere[rank]);
  writeRecords({ mesh, rootIds, cells, owners, idle, pack }, halo, messages);
  const { totals } = mesh.part!, bisectable = isBisectable(mesh);
  return partFrom(halo, world.exchange(messages.map(contentOf)), { totals, bisectable });
}

/** This rank's part of the first mesh. */
export function firstPart(layout: Layout): Mesh {
  const { first: mesh } = layout, { roots, shapes, start, vertices } = mesh.forest;
  const coarse = { shapes: shapes.subarray(0, roots), start, vertices };
  const firstCell = new Int32Array(roots), cells = new Int32Array(mesh.cellCount);
  for (let cell = mesh.cellCount - 1; cell >= 0; cell--) firstCell[mesh.root[cell]] = cell;
  let count = 0;
  for (const root of hilbertOrder(cellCentres(coarse, mesh.coordinates))) {
    for (let cell = firstCell[root]; mesh.root[cell] === root; cell++) cells[count++] = cell;
  }
  const { ownerAt, idle } = evenRuns(layout.world, count), owners = new Int32Array(count);
  cells.forEach((cell, place) => owners[cell] = ownerAt(place));
  const messages: FloatList[] = [], own = messages[layout.world.rank] = new FloatList();
  writeRecords({ mesh, cells, owners, idle }, layout, messages);
  const whole = { bisectable: canBisect(mesh), totals: [count, 0, 0] };
  return partFrom(layout, [contentOf(own)], whole).mesh;
}
