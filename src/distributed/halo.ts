// What the owners of cells tell the ranks that hold them as ghosts.
import type { World } from "../algebra/petsc/mpi.ts";
import { FloatList, type Mesh, type Part } from "../mesh/mod.ts";

/** Per rank, in the order of the whole mesh. */
export interface Halo {
  readonly world: World;
  /** Own cells that the rank holds as ghosts. */
  readonly sent: readonly ArrayLike<number>[];
  /** Ghosts that the rank owns. */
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

export function setHalo(part: Part, halo: Halo): void {
  halos.set(part.owners, halo);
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
export function copyToGhosts(halo: Halo, values: Int32Array): void {
  tellGhosts(
    halo,
    (cell, out) => out.push(values[cell]),
    (cell, from) => values[cell] = from.next(),
  );
}

/** The halo after a refinement that all ranks agree on; `source` rises. */
export function refinedHalo({ world, sent, received }: Halo, source: Int32Array): Halo {
  const first = new Int32Array(source[source.length - 1] + 2);
  for (let cell = 0; cell < source.length; cell++) first[source[cell] + 1] = cell + 1;
  const descendants = (cells: ArrayLike<number>): number[] => {
    const list: number[] = [];
    for (let k = 0; k < cells.length; k++) {
      for (let cell = first[cells[k]]; cell < first[cells[k] + 1]; cell++) list.push(cell);
    }
    return list;
  };
  return { world, sent: sent.map(descendants), received: received.map(descendants) };
}
