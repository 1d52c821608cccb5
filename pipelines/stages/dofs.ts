import type { OperatorFunction } from "rxjs";
import { checkLimit } from "../../src/limits.ts";
import type { Mesh } from "../../src/mesh/mod.ts";
import { expectWork } from "../../src/parallel/mod.ts";
import {
  createSpace,
  createTransfer,
  type FieldSpec,
  inheritedDegrees,
  interpolate,
  respace,
  type Solution,
  type Space,
  type Transfer,
  transfer,
} from "../../src/spaces/mod.ts";
import { constrain, type Model, propertiesOf } from "../problem/model.ts";
import { stage } from "./stage.ts";
import type { DofState, MeshState } from "./states.ts";

/** Whether two spaces differ in their fields' names at most. */
function alike(a: Space, b: Space): boolean {
  return a.complex === b.complex && a.fields.length === b.fields.length &&
    a.fields.every((field, f) => field.dofs === b.fields[f].dofs);
}

/** As on a square or cube; a simplex has fewer, but its cells cost as much. */
function functionsPerCell(fields: readonly FieldSpec[], { dimension }: Mesh): number {
  return fields.reduce((sum, f) => sum + (f.components || 1) * (f.degree + 1) ** dimension, 0);
}

/** Whether the last solution only starts a linear solver, so that its interpolant will do. */
function isGuess(model: Model): boolean {
  const { adapt, time } = model.problem;
  return adapt?.strategy === "hp" && !time && propertiesOf(model).linear;
}

/** Numbers and constrains the unknowns, and carries the last solution and known functions along. */
export function dofs(): OperatorFunction<MeshState, DofState> {
  return stage(({ model, step, known, change, degrees, previous }) => {
    const { mesh } = change, { complex, scalars } = model, last = previous?.space;
    expectWork(mesh.cellCount * functionsPerCell(model.fields, mesh));
    const given = model.fields.every((_, f) => degrees?.[f]);
    const inherited = last && !given ? inheritedDegrees(last, change) : [];
    const space = createSpace(mesh, model.fields, {
      degrees: model.fields.map((_, f) => degrees?.[f] ?? inherited[f]),
      complex,
    });
    checkLimit("dofs", space.size, "The number of unknowns");
    const constraints = constrain(model, space);
    let made: Transfer | undefined;
    const own = (): Transfer => made ??= createTransfer(last!, space, change);
    const carry = (solution: Solution): Solution => {
      const from = solution.space;
      if (!last || !alike(from, last)) {
        const target = respace(from, mesh, inheritedDegrees(from, change));
        return createTransfer(from, target, change).apply(solution);
      }
      // A function of the unknowns' own space stays in it, under its own names.
      const fields = from.fields.map(({ spec }, f) => ({ ...space.fields[f], spec }));
      return { values: own().apply(solution).values, space: { ...space, fields } };
    };
    const initial = (): Solution | undefined =>
      model.initial.length > 0
        ? interpolate(space, model.initial, { mesh, solutions: [], scalars })
        : undefined;
    return {
      model,
      step,
      known: known.map(carry),
      constraints,
      start: !previous
        ? initial()
        : isGuess(model)
        ? transfer(previous, space, change)
        : carry(previous),
      transfer: carry,
      transferMatrix: last && (() => own().matrix()),
    };
  });
}
