// Assembly needs no locks: each chunk of work owns some rows, and integrates every cell that
// touches one of them. A row gets its terms in the same order however the work is divided, so the
// result does not depend on the number of threads.
import { memoized } from "../mesh/mod.ts";
import { defineTask, parallelFor, shared } from "../parallel/mod.ts";
import type { Constraints } from "../spaces/mod.ts";
import { LocalDofs } from "./local-dofs.ts";

/** Rows are dealt out in runs of 2⁴, and cells are looked at in blocks of 2⁸. */
export const RUN_BITS = 4, BLOCK_BITS = 8;
const MOST_SLICES = 30, ROWS_PER_SLICE = 1024, BLOCKS_PER_CHUNK = 32;

/** Each field's rows are cut into equal slices. Unknowns follow the cells, so slices are compact. */
export interface Ownership {
  readonly slices: number;
  /** The first free unknown of each field, and the total. */
  readonly fieldStart: readonly number[];
  /** Per run of rows. */
  readonly sliceOf: Uint8Array;
  /** Per cell, and per block of cells: the bit set of the slices that it has unknowns in. */
  readonly touches: Int32Array;
  readonly blockTouches: Int32Array;
  /** Per block, the sum over its cells of the squared number of their terms. */
  readonly squares: Float64Array;
}

function touchBlock(dofs: LocalDofs, ownership: Ownership, block: number): void {
  const { sliceOf, touches } = ownership, last = Math.min(touches.length, block + 1 << BLOCK_BITS);
  let all = 0, squares = 0;
  for (let cell = block << BLOCK_BITS; cell < last; cell++) {
    dofs.clear();
    dofs.addCell(cell);
    const { free, count } = dofs;
    let mask = 0;
    for (let k = 0; k < count; k++) mask |= 1 << sliceOf[free[k] >> RUN_BITS];
    all |= touches[cell] = mask;
    squares += count * count;
  }
  ownership.blockTouches[block] = all;
  ownership.squares[block] = squares;
}

const findTouches = defineTask<[Constraints, Ownership]>(
  "ownership",
  ([constraints, ownership]) => {
    const dofs = new LocalDofs(constraints);
    return (chunk) => {
      const last = Math.min(ownership.squares.length, (chunk + 1) * BLOCKS_PER_CHUNK);
      for (let block = chunk * BLOCKS_PER_CHUNK; block < last; block++) {
        touchBlock(
          dofs,
          ownership,
          block,
        );
      }
    };
  },
);

const known = memoized((_: Int32Array): { ownership?: Ownership } => ({}));

function divide(constraints: Constraints): Ownership {
  const { freeCount, slots, space: { fields, mesh: { cellCount } } } = constraints;
  const slices = Math.min(MOST_SLICES, 1 + Math.floor(freeCount / ROWS_PER_SLICE));
  const fieldStart = fields.map(({ offset }) =>
    slots.subarray(offset).find((slot) => slot >= 0) ?? freeCount
  );
  fieldStart.push(freeCount);
  const sliceOf = shared(Uint8Array, (freeCount >> RUN_BITS) + 1);
  for (let run = 0, f = 0; run << RUN_BITS < freeCount; run++) {
    const row = run << RUN_BITS;
    while (row >= fieldStart[f + 1]) f++;
    sliceOf[run] = slices * (row - fieldStart[f]) / (fieldStart[f + 1] - fieldStart[f]);
  }
  const blocks = (cellCount >> BLOCK_BITS) + 1;
  const ownership = {
    slices,
    fieldStart,
    sliceOf,
    touches: shared(Int32Array, cellCount),
    blockTouches: shared(Int32Array, blocks),
    squares: shared(Float64Array, blocks),
  };
  parallelFor(findTouches, [constraints, ownership], Math.ceil(blocks / BLOCKS_PER_CHUNK));
  return ownership;
}

export function ownershipOf(constraints: Constraints): Ownership {
  return known(constraints.slots).ownership ??= divide(constraints);
}

/** The bit set of the slices that fall to one of `chunks`. */
export function slicesOf({ slices }: Ownership, chunk: number, chunks: number): number {
  const bit = (k: number): number => 2 ** Math.floor(slices * k / chunks);
  return bit(chunk + 1) - bit(chunk);
}
