import { degreeOnAxis, SHAPES } from "../../elements/mod.ts";
import type { Space } from "../../spaces/mod.ts";
import type { Marks } from "../change.ts";
import { axisSets, degreesFollowing, firstAxis, stepAlong } from "./plan.ts";
import { leadingField } from "./sampler.ts";

/** One degree less multiplies the squared error by this, if the function is very smooth. */
const WORST_GROWTH = 200;

/**
 * Adds to the marks one degree less, though no less than at first, on the cells that are not
 * merged and whose error then stays below `allowed`.
 */
export function lowerDegrees(
  space: Space,
  marks: Marks,
  errors: Float64Array,
  allowed: number,
): Marks {
  const leading = leadingField(space), given = marks.degrees?.[space.fields.indexOf(leading)];
  const degrees = Int32Array.from(given ?? leading.degrees).map((degree, cell) => {
    const changes = marks.splits[cell] || marks.coarsen?.[cell] || degree !== leading.degrees[cell];
    if (changes || WORST_GROWTH * errors[cell] >= allowed) return degree;
    return axisSets(SHAPES[space.mesh.shapes[cell]])
      .filter((axes) => degreeOnAxis(degree, firstAxis(axes)) > leading.spec.degree)
      .reduce((lower, axes) => lower - stepAlong(axes), degree);
  });
  return { ...marks, degrees: degreesFollowing(space, degrees) };
}
