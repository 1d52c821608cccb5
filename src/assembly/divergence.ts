// Quadrature gives a finite number for any integral over infinite cells, even one that has none.
import { SHAPES } from "../elements/mod.ts";
import { ComputationError } from "../errors.ts";
import { compile, type Domain, type Node } from "../forms/mod.ts";
import { isInfinite } from "../mesh/mod.ts";
import { Batch, type Context } from "../spaces/mod.ts";
import { fieldsRead } from "./plan.ts";
import { groupsOf, sitesOf } from "./sites.ts";

/** The base's distance from the origin over that of the two shells at which the integrand is tried. */
const SHELLS = [1e-3, 1e-5];
/** The share of an integral below which a tail does not show. */
const NEGLIGIBLE = 1e-3;

/** Refuses an integral that gains as much from each further tenfold distance as from the last. */
export function refuseDivergence(
  context: Context,
  domain: Domain,
  nodes: Node[],
  values: readonly number[],
  place: string,
): void {
  const { mesh } = context, axis = mesh.dimension - 1, tails = [0, 0];
  const groups = groupsOf(context, domain, fieldsRead(context, nodes), [], { order: 0 });
  const batch = new Batch(context, domain.measure === "inner" ? 2 : 1, 1);
  const program = batch.bindProgram(compile(nodes));
  for (const group of groups) {
    // Facet 0 is the base, which is finite.
    if (!isInfinite(mesh, group.cells[0][0]) || group.facets.includes(0)) continue;
    const sites = sitesOf(group).sites.map(({ facet, points }) => ({
      facet,
      points: Float64Array.from(SHELLS.flatMap((t) => [...points.with(axis, 1 - t)])),
    }));
    for (let item = 0; item < group.cells[0].length; item++) {
      group.cells.forEach((cells, side) => batch.cells[side][0] = cells[item]);
      batch.load(1, sites);
      for (const output of program.run()) {
        SHELLS.forEach((t, q) =>
          tails[q] += t * Math.abs(output[q]) * batch.density[q] * SHAPES[group.shape].volume
        );
      }
    }
  }
  if (!(tails[1] > tails[0] / 2 && tails[0] > NEGLIGIBLE * Math.hypot(...values))) return;
  throw new ComputationError(
    `${place}: the integrand falls off too slowly for an integral to infinity; integrate over ` +
      `dx(finite), or raise mesh.infinite.decay if the solution falls off faster than it allows`,
  );
}
