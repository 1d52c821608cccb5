import type { OperatorFunction } from "rxjs";
import { checkLimit } from "../../src/limits.ts";
import type { MeshChange } from "../../src/mesh/mod.ts";
import {
  createSpace,
  interpolate,
  pick,
  respace,
  type Solution,
  type Space,
  transfer,
} from "../../src/spaces/mod.ts";
import { constrain } from "../problem/model.ts";
import { stage } from "./stage.ts";
import type { DofState, MeshState } from "./states.ts";

/** Per field, the degrees that the cells keep or inherit through a change. */
function inheritedDegrees(space: Space, { history }: MeshChange): Int32Array[] {
  return space.fields.map(({ degrees }) => history ? pick(degrees, history.source) : degrees);
}

/** Numbers and constrains the unknowns, and carries the last solution and known functions along. */
export function dofs(): OperatorFunction<MeshState, DofState> {
  return stage(({ model, step, known, change, degrees, previous }) => {
    const { mesh } = change, { complex, scalars } = model;
    const follows = ({ space }: Solution): boolean =>
      space.mesh === (change.history?.previous ?? mesh);
    const last = previous && follows(previous) ? previous : undefined;
    const inherited = last ? inheritedDegrees(last.space, change) : [];
    const space = createSpace(mesh, model.fields, {
      degrees: model.fields.map((_, f) => degrees?.[f] ?? inherited[f]),
      complex,
    });
    checkLimit("dofs", space.size, "The number of unknowns");
    const constraints = constrain(model, space);
    const carry = (solution: Solution): Solution => {
      const { fields } = solution.space;
      // A function of the unknowns' own space stays in it, under its own names.
      const alike = fields.every((field, f) => field.dofs === last?.space.fields[f]?.dofs);
      const target = alike
        ? { ...space, fields: fields.map(({ spec }, f) => ({ ...space.fields[f], spec })) }
        : respace(solution.space, mesh, inheritedDegrees(solution.space, change));
      return transfer(solution, target, change);
    };
    const initial = (): Solution | undefined =>
      model.initial.length > 0
        ? interpolate(space, model.initial, { mesh, solutions: [], scalars })
        : undefined;
    const start = last ? carry(last) : initial();
    return { model, step, known: known.map(carry), constraints, start, transfer: carry };
  });
}
