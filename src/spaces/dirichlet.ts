import { SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { entitiesOf, hangingOf, type Mesh, sidesOn } from "../mesh/mod.ts";
import { sumOverRanks } from "../parallel/mod.ts";
import type { Context } from "./batch.ts";
import type { ConstraintBuilder } from "./constraints.ts";
import { cellEntity, type FieldData, fieldNamed, interpolateOn } from "./interpolate.ts";
import type { FieldSpace } from "./space.ts";

export interface DirichletData extends FieldData {
  readonly on: readonly string[];
}

/**
 * The entities to fix for some sides. A side may be an inner one with the field beyond it, or a
 * fine one whose values follow a coarse edge or face that is on no listed side: those count too.
 */
function entitiesToFix(mesh: Mesh, field: FieldSpace, sides: Int32Array): number[] {
  const facet = mesh.dimension - 1, lives = (cell: number): boolean => field.elementKeys[cell] >= 0;
  const own = Array.from(sides).filter((side) => lives(side >> 3));
  const result = own.map((side) => cellEntity(side >> 3, facet, side & 7));
  const { masters } = hangingOf(mesh);
  if (masters.length === 0 && own.length === sides.length) return result;
  for (let dimension = facet; dimension >= Math.min(1, facet); dimension--) {
    const { count, ids, start } = entitiesOf(mesh, dimension);
    const LISTED = 1, DONE = 2, WANTED = 3, state = new Uint8Array(count);
    for (const side of sides) {
      const cell = side >> 3,
        shape = SHAPES[mesh.shapes[cell]],
        { vertices } = shape.facets[side & 7];
      shape.entities[dimension].forEach((entity, e) => {
        if (!entity.vertices.every((v) => vertices.includes(v))) return;
        const id = ids[start[cell] + e];
        if (state[id] !== DONE) {
          state[id] = lives(cell) ? DONE : dimension === facet ? WANTED : LISTED;
        }
      });
    }
    for (const { shape, entity, pieces } of masters) {
      if (shape.dimension !== dimension) continue;
      if (state[entity] === WANTED) { for (const piece of pieces) state[piece.entity] ||= WANTED; }
      else if (state[entity] !== DONE && pieces.some((piece) => state[piece.entity] > LISTED)) {
        state[entity] = WANTED;
      }
    }
    if (!state.includes(WANTED)) continue;
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      for (let at = start[cell]; at < start[cell + 1] && lives(cell); at++) {
        if (state[ids[at]] !== WANTED) continue;
        state[ids[at]] = DONE;
        result.push(cellEntity(cell, dimension, at - start[cell]));
      }
    }
  }
  return result;
}

/** Fixes the DoFs on some boundaries that have no row yet. */
export function constrainDirichlet(
  builder: ConstraintBuilder,
  data: DirichletData,
  context: Context,
): void {
  const { mesh } = builder.space, field = fieldNamed(builder.space, data.field);
  if (field.copies < field.spec.components && data.values.filter(Boolean).length === 1) {
    throw new InputError(
      `${data.place}: the space "${field.spec.space}" takes the tangential or normal part of a ` +
        `whole vector; remove "component" and give the vector`,
    );
  }
  if (field.spec.space === "dg") {
    throw new InputError(
      `${data.place}: the space "dg" has no unknowns on the boundary to fix; remove this table, ` +
        `and impose the value g in the equation, as with "penalty*(${data.field} - g)*v*ds"`,
    );
  }
  if (field.valences) {
    throw new InputError(
      `${data.place}: subdivision functions cannot be fixed along a curve; add a penalty to the ` +
        `equation, or choose the space "lagrange"`,
    );
  }
  const entities = entitiesToFix(mesh, field, sidesOn(mesh, data.on)), none: number[] = [];
  let met = 0;
  interpolateOn(context, field, data, entities, (dof, re, im) => {
    met++;
    builder.define(dof, none, none, re, im);
  });
  if (sumOverRanks(met) > 0) return;
  throw new InputError(
    `${data.place}: the field "${data.field}" has no unknowns on that boundary; choose one that ` +
      `touches the field's regions`,
  );
}
