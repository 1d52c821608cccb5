import { CellGeometry, type Mesh } from "../../mesh/mod.ts";
import type { FieldSpace } from "../space.ts";
import { applyFunctionals } from "./functionals.ts";
import { localsOf } from "./local-space.ts";

/**
 * Interpolates data on facets and on whole polytopes.
 *
 * @param places Cells, each with a facet, or with -1 for its polytope.
 * @param components Those that have data.
 * @param evaluate The real and imaginary part of each of them at points of a cell.
 */
export function interpolateOnPolytopes(
  mesh: Mesh,
  field: FieldSpace,
  places: readonly { cell: number; facet: number }[],
  components: readonly number[],
  evaluate: (cell: number, points: Float64Array, facet: number) => Float64Array[],
  take: (dof: number, re: number, im: number) => void,
): void {
  const { polytopes } = localsOf(field),
    geometry = new CellGeometry(mesh),
    width = 2 * components.length;
  const sample = (cell: number, points: Float64Array, facet: number): Float64Array => {
    const parts = evaluate(cell, points, facet);
    return new Float64Array(points.length / 3 * width).map((_, at) =>
      parts[at % width][Math.floor(at / width)]
    );
  };
  const done = new Uint8Array(polytopes.count);
  for (const place of places) {
    const { cell, facet } = place;
    if (field.elementKeys[cell] < 0 || done[polytopes.of[cell]]) continue;
    if (facet < 0) done[polytopes.of[cell]] = 1;
    const { functions, values } = applyFunctionals(geometry, field, place, sample, width);
    for (const i of functions) {
      const first = field.offset + field.copies * field.dofs[field.start[cell] + i];
      components.forEach((c, k) =>
        take(first + c, values[i * width + 2 * k], values[i * width + 2 * k + 1])
      );
    }
  }
}
