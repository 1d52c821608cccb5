// What the owners of cells tell the ranks that hold them as ghosts.
import type { World } from "../algebra/petsc/mpi.ts";
import { FloatList, type Mesh, type Part } from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";

/** Ranks that hold a cell as if it touched their own. All ranks must give one answer for a cell. */
export type HolderRule = (cell: number, mesh: Mesh) => Iterable<number>;

/** What stays the same from one part to the next. */
export interface Layout {
  readonly world: World;
  /** The mesh that the run starts from, which every rank has whole. */
  readonly first: Mesh;
  /** The number of layers of ghosts. */
  readonly depth: number;
  readonly alsoHeldBy?: HolderRule;
}

/** How a part is tied to the others. Cells are listed in the order of the whole mesh. */
export interface Halo extends Layout {
  /** Which roots of the first mesh the part has. */
  readonly rootIds: Int32Array;
  /** Per rank, the own cells that it holds as ghosts. */
  readonly sent: readonly ArrayLike<number>[];
  /** Per rank, the ghosts that it owns. */
  readonly received: readonly ArrayLike<number>[];
}

export class Reader {
  at = 0;

  constructor(readonly data: Float64Array) {}

  next(): number {
    return this.data[this.at++];
  }

  /** Reads what `writeList` wrote. */
  list(): Float64Array {
    const length = this.next();
    return this.data.subarray(this.at, this.at += length);
  }
}

export function writeList(out: FloatList, list: ArrayLike<number>): void {
  out.push(list.length);
  for (let k = 0; k < list.length; k++) out.push(list[k]);
}

export function contentOf({ data, length }: FloatList): Float64Array {
  return data.subarray(0, length);
}

const halos = new WeakMap<Part["owners"], Halo>();

export function asPart(
  mesh: Mesh,
  given: Omit<Part, "owners" | "layers"> & Record<"owners" | "layers", ArrayLike<number>>,
  halo: Halo,
): Mesh {
  const owners = shared(Int32Array, mesh.cellCount), layers = shared(Uint8Array, mesh.cellCount);
  owners.set(given.owners);
  layers.set(given.layers);
  halos.set(owners, halo);
  return { ...mesh, part: { ...given, owners, layers } };
}

export function ownCells({ part, member }: Mesh): Int32Array {
  return member.map((_, cell) => cell).filter((cell) => part!.layers[cell] === 0);
}

export function haloOf({ part }: Mesh): Halo {
  return halos.get(part!.owners)!;
}

/** For each ghost, `read` gets what `write` has written for that cell on its owner. */
export function tellGhosts(
  { world, sent, received }: Halo,
  write: (cell: number, out: FloatList) => void,
  read: (cell: number, from: Reader) => void,
): void {
  const messages = sent.map((cells) => {
    const out = new FloatList(cells.length);
    for (let k = 0; k < cells.length; k++) write(cells[k], out);
    return contentOf(out);
  });
  world.exchange(messages).forEach((message, rank) => {
    const from = new Reader(message), cells = received[rank];
    for (let k = 0; k < cells.length; k++) read(cells[k], from);
    if (from.at !== message.length) throw new Error("Two ranks disagree on a ghost cell");
  });
}

/** Gives ghosts their owners' values. */
export function copyToGhosts(halo: Halo, values: Record<number, number>): void {
  tellGhosts(
    halo,
    (cell, out) => out.push(values[cell]),
    (cell, from) => values[cell] = from.next(),
  );
}

/** The lists after a refinement that all ranks agree on; `source` rises. */
export function refinedLists(
  { sent, received }: Halo,
  source: Int32Array,
): Pick<Halo, "sent" | "received"> {
  const first = new Int32Array(source[source.length - 1] + 2);
  for (let cell = 0; cell < source.length; cell++) first[source[cell] + 1] = cell + 1;
  const descendants = (cells: ArrayLike<number>): number[] => {
    const list: number[] = [];
    for (let k = 0; k < cells.length; k++) {
      for (let cell = first[cells[k]]; cell < first[cells[k] + 1]; cell++) list.push(cell);
    }
    return list;
  };
  return { sent: sent.map(descendants), received: received.map(descendants) };
}
