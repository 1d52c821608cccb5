// Deals the cells out to the ranks. All cells have one order: roots along Hilbert's curve, and depth
// first within each. A rank owns a run of it, so a cut may go through a tree, and rebalancing only
// shifts the cuts.
import type { World } from "../algebra/petsc/mpi.ts";
import { SHAPES } from "../elements/mod.ts";
import { canBisect, cellCentres, FloatList, hangingOf, type Mesh, shapesIn } from "../mesh/mod.ts";
import { hilbertOrder } from "../mesh/partition/curves.ts";
import { maxOverRanks } from "../parallel/mod.ts";
import {
  asPart,
  contentOf,
  type Halo,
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
  /** Those that this rank speaks for, in order. */
  readonly cells: Int32Array;
  /** Absent if the mesh is the first one, and then nothing needs to be sent. */
  readonly halo?: Halo;
  readonly weightOf: (cell: number) => number;
  readonly pack?: Pack;
}

export interface Arrival {
  readonly mesh: Mesh;
  /** Per cell, what was packed. */
  readonly luggage: readonly Float64Array[];
}

/** Cuts the order into runs of equal weight. The rank with the first cell learns who is idle. */
function newOwners(
  world: World,
  { mesh, cells, halo, weightOf }: Departure,
): { owners: Int32Array; idle: number[] } {
  const own = cells.reduce((sum, cell) => sum + weightOf(cell), 0);
  const offsets = halo && world.offsets(own), total = offsets?.[world.size] ?? own;
  const owners = new Int32Array(mesh.cellCount), busy = new Float64Array(world.size);
  let before = offsets?.[world.rank] ?? 0;
  const leads = before === 0;
  for (const cell of cells) {
    const weight = weightOf(cell);
    busy[owners[cell] = Math.floor(world.size * (before + weight / 2) / total)] = 1;
    before += weight;
  }
  const anywhere = world.reduce(busy, "max");
  return { owners, idle: [...busy.keys()].filter((rank) => leads && !anywhere[rank]) };
}

/** Per rank, a record for each cell that it is to hold: layer, owner, holders, path, luggage. */
function recordsOf({ world, depth }: Layout, departure: Departure): Float64Array[] {
  const { mesh, cells, halo, pack } = departure, sets = new RankSets();
  const { owners, idle } = newOwners(world, departure);
  const layers = holdersByLayer(mesh, sets, owners, depth, halo), holders = layers[depth];
  // A mesh cannot be empty, so a rank with no cell holds a ghost.
  if (cells.length > 0) holders[cells[0]] = sets.union(holders[cells[0]], sets.of(idle));
  const messages = Array.from({ length: world.size }, () => new FloatList());
  for (const cell of cells) {
    const ranks = sets.members[holders[cell]];
    for (const rank of ranks) {
      if (!halo && rank !== world.rank) continue;
      const out = messages[rank];
      let layer = 0;
      while (layer < depth && !sets.members[layers[layer][cell]].includes(rank)) layer++;
      out.push(layer);
      out.push(owners[cell]);
      if (layer === 0) writeList(out, ranks);
      writePath(out, mesh, cell, halo?.rootIds);
      const lengthAt = out.length;
      out.push(0);
      pack?.(cell, out);
      out.data[lengthAt] = out.length - lengthAt - 1;
    }
  }
  return messages.map(contentOf);
}

/** The part that some records describe, in the order of the whole mesh. */
function partFrom(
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

/** Sends each cell to its next owner, and to the ranks that need it as a ghost. */
export function rebalance(mesh: Mesh, weightOf: Departure["weightOf"], pack: Pack): Arrival {
  const halo = haloOf(mesh), { totals } = mesh.part!;
  const records = recordsOf(halo, { mesh, cells: ownCells(mesh), halo, weightOf, pack });
  const simplices = mesh.dimension > 1 && shapesIn(mesh).every((id) => SHAPES[id].simplex);
  const bisectable = maxOverRanks(+(!simplices || hangingOf(mesh).masters.length > 0)) === 0;
  return partFrom(halo, halo.world.exchange(records), { totals, bisectable });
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
  const records = recordsOf(layout, { mesh, cells, weightOf: () => 1 });
  return partFrom(layout, records, { bisectable: canBisect(mesh), totals: [count, 0, 0] }).mesh;
}
