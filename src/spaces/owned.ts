// In a distributed run an unknown belongs to the lowest rank that owns one of its cells.
import { ABSENT } from "../elements/mod.ts";
import { memoized } from "../mesh/mod.ts";
import { sumOverRanks } from "../parallel/mod.ts";
import type { Constraints } from "./constraints.ts";

/** Per free unknown, 1 if this rank owns it; nothing if the mesh is whole. */
export const ownedUnknowns: (constraints: Constraints) => Uint8Array | undefined = memoized(
  ({ space, slots, freeCount }) => {
    const { part, cellCount } = space.mesh;
    if (!part) return undefined;
    const owned = new Uint8Array(freeCount);
    for (const claimed of [1, 0]) {
      for (const { start, dofs, offset, copies } of space.fields) {
        for (let cell = 0; cell < cellCount; cell++) {
          const owner = part.owners[cell];
          if (claimed ? owner !== part.rank : owner >= part.rank) continue;
          for (let at = start[cell]; at < start[cell + 1]; at++) {
            if (dofs[at] === ABSENT) continue;
            const first = offset + copies * (dofs[at] < 0 ? ~dofs[at] : dofs[at]);
            for (let dof = first; dof < first + copies; dof++) {
              if (slots[dof] >= 0) owned[slots[dof]] = claimed;
            }
          }
        }
      }
    }
    return owned;
  },
);

/** The number of free unknowns on all ranks together. */
export const unknownCount: (constraints: Constraints) => number = memoized((constraints) => {
  const owned = ownedUnknowns(constraints);
  return owned ? sumOverRanks(owned.reduce((sum, flag) => sum + flag, 0)) : constraints.freeCount;
});
