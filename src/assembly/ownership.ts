// Assembly needs no locks: each chunk of work owns some rows, and integrates every cell that
// touches one of them. A row gets its terms in the same order however the work is divided, so the
// result does not depend on the number of threads.
import { IntList, memoized } from "../mesh/mod.ts";
import { shared, threadCount } from "../parallel/mod.ts";
import type { Constraints } from "../spaces/mod.ts";
import { LocalDofs } from "./local-dofs.ts";

/** The free unknowns of cell c, some more than once, are list[start[c] … start[c + 1] − 1]. */
export interface CellUnknowns {
  readonly start: Int32Array;
  readonly list: Int32Array;
}

export function cellUnknowns(constraints: Constraints): CellUnknowns {
  const { mesh: { cellCount }, fields } = constraints.space, dofs = new LocalDofs(constraints);
  const plain = fields.reduce((sum, field) => sum + field.copies * field.dofs.length, 0);
  const start = shared(Int32Array, cellCount + 1);
  const list = new IntList(plain + 4 * constraints.columns.length);
  for (let cell = 0; cell < cellCount; cell++) {
    dofs.clear();
    dofs.addCell(cell);
    for (let k = 0; k < dofs.count; k++) list.push(dofs.free[k]);
    start[cell + 1] = list.length;
  }
  return { start, list: list.finish() };
}

export interface Ownership {
  readonly chunks: number;
  /** Per free unknown, its chunk plus one. */
  readonly owner: Uint8Array;
  /** Per cell, the bit set of the chunks that own one of its unknowns. */
  readonly touches: Int32Array;
}

const known = memoized((_: Int32Array): Ownership[] => []);

/** An unknown belongs to the chunk of its first cell. */
export function ownershipOf(constraints: Constraints, unknowns?: CellUnknowns): Ownership {
  const chunks = Math.min(30, 3 * threadCount()), { cellCount } = constraints.space.mesh;
  const cached = known(constraints.slots)[chunks];
  if (cached) return cached;
  const { start, list } = unknowns ?? cellUnknowns(constraints);
  const owner = shared(Uint8Array, constraints.freeCount), touches = shared(Int32Array, cellCount);
  for (let cell = 0; cell < cellCount; cell++) {
    const own = 1 + Math.floor(chunks * start[cell] / (list.length + 1));
    let mask = 0;
    for (let at = start[cell]; at < start[cell + 1]; at++) mask |= 1 << (owner[list[at]] ||= own);
    touches[cell] = mask >> 1;
  }
  return known(constraints.slots)[chunks] = { chunks, owner, touches };
}
