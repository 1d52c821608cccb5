// Deals the cells out to the ranks. All cells have one order: roots along Hilbert's curve, and depth
// first within each. A rank owns a run of it, so a cut may go through a tree, and rebalancing only
// shifts the cuts.
import type { World } from "../algebra/petsc/mpi.ts";
import { canBisect, cellCentres, FloatList, type Mesh, type Part } from "../mesh/mod.ts";
import { hilbertOrder } from "../mesh/partition/curves.ts";
import { shared } from "../parallel/mod.ts";
import { contentOf, type Halo, Reader, setHalo, writeList } from "./halo.ts";
import { holdersByLayer, RankSets } from "./layers.ts";
import { meshOfPaths, writePath } from "./partial-forest.ts";

/** What stays the same from one part to the next. */
export interface Layout {
  readonly world: World;
  /** The mesh that the run starts from, which every rank has whole. */
  readonly first: Mesh;
  /** The number of layers of ghosts. */
  readonly depth: number;
}

/** Cells that are about to move. */
export interface Departure extends Pick<Part, "totals"> {
  readonly mesh: Mesh;
  /** Those that this rank speaks for, in order. */
  readonly cells: Int32Array;
  readonly bisectable: boolean;
  /** Both are absent if the mesh is the first one, and then nothing needs to be sent. */
  readonly halo?: Halo;
  readonly rootIds?: Int32Array;
  /** The work in a cell; by default all are alike. */
  readonly weightOf?: (cell: number) => number;
  /** Writes what goes along with a cell. */
  readonly pack?: (cell: number, out: FloatList) => void;
}

export interface Arrival {
  readonly mesh: Mesh;
  /** Per cell, what was packed. */
  readonly luggage: readonly Float64Array[];
}

const origins = new WeakMap<Part["owners"], { layout: Layout; rootIds: Int32Array }>();

/** How a part was dealt out, and which roots of the first mesh it has. */
export function originOf({ part }: Mesh): { layout: Layout; rootIds: Int32Array } {
  return origins.get(part!.owners)!;
}

/** Cuts the order into runs of equal weight. The first cell gets a list of the ranks left idle. */
function newOwners(
  world: World,
  { mesh, cells, halo, weightOf = () => 1 }: Departure,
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
  const { mesh, cells, halo, rootIds, pack } = departure, sets = new RankSets();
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
      writePath(out, mesh, cell, rootIds);
      const lengthAt = out.length;
      out.push(0);
      pack?.(cell, out);
      out.data[lengthAt] = out.length - lengthAt - 1;
    }
  }
  return halo ? world.exchange(messages.map(contentOf)) : messages.map(contentOf);
}

/** Sends each cell to its next owner and to the ranks that need it as a ghost. */
export function migrate(layout: Layout, departure: Departure): Arrival {
  const { world, first } = layout, { totals, bisectable } = departure;
  const lists = (): number[][] => Array.from({ length: world.size }, () => []);
  const sent = lists(), received = lists(), layers: number[] = [], owners: number[] = [];
  const paths: Float64Array[] = [], luggage: Float64Array[] = [];
  for (const message of recordsOf(layout, departure)) {
    for (const from = new Reader(message); from.at < message.length;) {
      const cell = paths.length;
      layers.push(from.next());
      owners.push(from.next());
      if (layers[cell] > 0) received[owners[cell]].push(cell);
      else for (const rank of from.list()) if (rank !== world.rank) sent[rank].push(cell);
      paths.push(from.list());
      luggage.push(from.list());
    }
  }
  const { mesh, rootIds } = meshOfPaths(first, paths, { bisectable });
  const part: Part = {
    rank: world.rank,
    owners: shared(Int32Array, paths.length),
    layers: shared(Uint8Array, paths.length),
    totals,
  };
  part.owners.set(owners);
  part.layers.set(layers);
  setHalo(part, { world, sent, received });
  origins.set(part.owners, { layout, rootIds });
  return { mesh: { ...mesh, part }, luggage };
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
  return migrate(layout, { mesh, cells, bisectable: canBisect(mesh), totals: [count, 0, 0] }).mesh;
}
