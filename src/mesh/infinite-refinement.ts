import { REGULAR } from "../elements/mod.ts";
import { isInfinite } from "./infinite.ts";
import { innerFacetsOf } from "./inner-facets.ts";
import type { Mesh } from "./mesh.ts";

/** Infinite cells are never split along their rays, and across them when the cell below is. */
export function splitsAcrossRays(mesh: Mesh, actions: ArrayLike<number>): Uint8Array {
  const { forest: { level }, member } = mesh, { plus, minus } = innerFacetsOf(mesh);
  const across = REGULAR >> 4 - mesh.dimension;
  const result = Uint8Array.from(actions, (a, cell) => a && isInfinite(mesh, cell) ? across : a);
  plus.forEach((side, k) => {
    const cells = [side >> 3, minus[k] >> 3];
    const [base, above] = isInfinite(mesh, cells[0]) ? cells.reverse() : cells;
    if (isInfinite(mesh, base) || !isInfinite(mesh, above) || !actions[base]) return;
    if (level[member[above]] <= level[member[base]]) result[above] = across;
  });
  return result;
}
