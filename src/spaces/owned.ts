// In a distributed run a DoF belongs to the lowest rank that owns one of its cells.
import { ABSENT } from "../elements/mod.ts";
import { memoized } from "../mesh/mod.ts";
import { sumOverRanks } from "../parallel/mod.ts";
import type { Constraints } from "./constraints.ts";
import type { Space } from "./space.ts";

/** Per DoF, 1 if this rank owns it; nothing if the mesh is whole. */
export const ownedDofs: (space: Space) => Uint8Array | undefined = memoized((space) => {
  const { part, cellCount } = space.mesh;
  if (!part) return undefined;
  const owned = new Uint8Array(space.size);
  for (const claimed of [1, 0]) {
    for (const { start, dofs, offset, copies } of space.fields) {
      for (let cell = 0; cell < cellCount; cell++) {
        if (claimed ? part.owners[cell] !== part.rank : part.owners[cell] >= part.rank) continue;
        for (let at = start[cell]; at < start[cell + 1]; at++) {
          if (dofs[at] === ABSENT) continue;
          const first = offset + copies * (dofs[at] < 0 ? ~dofs[at] : dofs[at]);
          for (let dof = first; dof < first + copies; dof++) owned[dof] = claimed;
        }
      }
    }
  }
  return owned;
});

/** The same per free unknown. */
export const ownedUnknowns: (constraints: Constraints) => Uint8Array | undefined = memoized(
  ({ space, slots }) => ownedDofs(space)?.filter((_, dof) => slots[dof] >= 0),
);

function countOnRanks(owned: Uint8Array | undefined): number | undefined {
  return owned && sumOverRanks(owned.reduce((sum, flag) => sum + flag, 0));
}

/** The size of a space, on all ranks together. */
export function dofCount(space: Space): number {
  return countOnRanks(ownedDofs(space)) ?? space.size;
}

/** The number of free unknowns, on all ranks together. */
export function unknownCount(constraints: Constraints): number {
  return countOnRanks(ownedUnknowns(constraints)) ?? constraints.freeCount;
}
