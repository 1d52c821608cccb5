// Numbers the free unknowns of all ranks: each rank's own are consecutive, in their local order.
import type { Rows } from "../algebra/petsc/matrix.ts";
import { ComputationError } from "../errors.ts";
import { memoized } from "../mesh/mod.ts";
import { type Constraints, ownedUnknowns } from "../spaces/mod.ts";
import { haloOf, tellGhosts } from "./halo.ts";
import { forEachCoefficient } from "./luggage.ts";

/**
 * The numbering of the unknowns for which `chosen` holds; it must hold alike on all ranks.
 * `arrange` may give the own ones another order, which PETSc's matrices cannot take.
 */
export function numberUnknowns(
  constraints: Constraints,
  chosen: (unknown: number) => boolean = () => true,
  arrange?: (owned: Int32Array) => void,
): Rows {
  const { freeCount, slots } = constraints, space = { ...constraints.space, complex: false };
  const halo = haloOf(space.mesh), { world } = halo, isOwned = ownedUnknowns(constraints)!;
  const global = new Int32Array(freeCount).fill(-1);
  const owned = global.map((_, i) => i).filter((i) => isOwned[i] && chosen(i));
  arrange?.(owned);
  const offsets = world.offsets(owned.length), first = offsets[world.rank];
  if (offsets[world.size] >= 2 ** 31) {
    throw new ComputationError("PETSc's 32-bit integers cannot number so many unknowns");
  }
  owned.forEach((unknown, k) => global[unknown] = first + k);
  // A ghost's owner names those of its unknowns that it owns too.
  const ghosts = halo.sent.map((): number[] => []), { owners } = space.mesh.part!;
  tellGhosts(
    halo,
    (cell, out) =>
      forEachCoefficient(space, cell, (dof, sign) => {
        out.push(sign !== 0 && isOwned[slots[dof]] ? global[slots[dof]] : -1);
      }),
    (cell, from) =>
      forEachCoefficient(space, cell, (dof, sign) => {
        const number = from.next(), unknown = sign === 0 ? -1 : slots[dof];
        if (number < 0 || unknown < 0 || global[unknown] >= 0) return;
        global[unknown] = number;
        ghosts[owners[cell]].push(unknown);
      }),
  );
  const wanted = world.exchange(ghosts.map((list) => list.map((unknown) => global[unknown])))
    .map((numbers) => Int32Array.from(numbers, (number) => owned[number - first]));
  const move = (from: ArrayLike<number>[], to: ArrayLike<number>[], add: boolean) => {
    const due = Int32Array.from(to, ({ length }) => length);
    return (vector: Float64Array): void => {
      for (let part = 0; part < (constraints.space.complex ? 2 : 1); part++) {
        const values = vector.subarray(part * freeCount);
        const messages = from.map((list) => Float64Array.from(list, (unknown) => values[unknown]));
        world.exchange(messages, due).forEach((sent, rank) =>
          sent.forEach((value, k) =>
            values[to[rank][k]] = add ? values[to[rank][k]] + value : value
          )
        );
      }
    };
  };
  const spread = move(wanted, ghosts, false), collect = move(ghosts, wanted, true);
  return { world, owned, global, first, total: offsets[world.size], spread, collect };
}

export const rowsOf: (constraints: Constraints) => Rows = memoized((constraints) =>
  numberUnknowns(constraints)
);
