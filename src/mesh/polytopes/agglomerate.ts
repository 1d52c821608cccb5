import { InputError } from "../../errors.ts";
import type { Mesh } from "../mesh.ts";
import { inRegions, sidesOn } from "../names.ts";
import { Divider } from "./divide.ts";
import { withoutPolytopes, withPolytopes } from "./polytopes.ts";

/**
 * Joins the cells into about `count` polytopes with equally many cells, so that a graded mesh stays
 * graded. No polytope reaches across the border of a region or a named inner boundary.
 */
export function agglomerate(given: Mesh, count: number): Mesh {
  const mesh = withoutPolytopes(given), { regions, boundaries } = mesh.forest;
  if (count > mesh.cellCount) {
    throw new InputError(
      `mesh.agglomerate: ${mesh.cellCount} cells cannot make ${count} polytopes; ask for fewer, ` +
        `or make the mesh finer`,
    );
  }
  const insides = [...regions.keys()].map((name) => inRegions(mesh, [name]));
  const named = new Set(sidesOn(mesh, [...boundaries.keys()]));
  const divider = new Divider(
    mesh,
    undefined,
    (plus, minus) =>
      !named.has(plus) && !named.has(minus) &&
      insides.every((inside) => inside[plus >> 3] === inside[minus >> 3]),
  );
  for (const cells of divider.components()) {
    divider.divide(cells, Math.max(1, Math.round(count * cells.length / mesh.cellCount)));
  }
  return withPolytopes(mesh, divider.parts);
}
