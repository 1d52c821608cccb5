import {
  ABSENT,
  degreeInFrame,
  type Element,
  frameOf,
  restriction,
  type Shape,
} from "../elements/mod.ts";
import { hangingOf, IN_ORDER, memoized, type Place } from "../mesh/mod.ts";
import type { ConstraintBuilder } from "./constraints.ts";
import { UNUSED } from "./entity-degrees.ts";
import { type EntityDofs, entityDofsOf } from "./numbering.ts";
import type { FieldSpace } from "./space.ts";

const tracesAt = memoized((place: Place) =>
  memoized((coarse: Element) => memoized((fine: Element) => restriction(coarse, fine, place.map)))
);

/** The field's element and DoFs on an edge or face, if it lives there. */
function traceOn(
  entities: EntityDofs,
  shape: Shape,
  entity: number,
  vertices: readonly number[],
): ReturnType<EntityDofs["onEntity"]> | undefined {
  const degree = entities.degreeOf?.(shape.dimension, entity);
  if (degree === UNUSED) return undefined;
  // With no functions on edges or faces, the degree is one.
  if (degree === undefined) {
    const present = vertices.every((vertex) => entities.first[0][vertex] > 0);
    return present ? entities.onEntity(shape, vertices, 0x421) : undefined;
  }
  const frame = frameOf(vertices, 0, IN_ORDER[vertices.length]);
  return entities.onEntity(shape, vertices, degreeInFrame(shape.id, frame, degree));
}

/** Makes the functions on each fine edge and face follow those of the coarse one it lies in. */
export function constrainHanging(builder: ConstraintBuilder, field: FieldSpace): void {
  const entities = entityDofsOf(field), { offset, copies } = field;
  if (!entities) return;
  const columns: number[] = [], weights: number[] = [];
  for (const { shape, entity, vertices, pieces } of hangingOf(builder.space.mesh).masters) {
    const coarse = traceOn(entities, shape, entity, vertices);
    if (!coarse || coarse.dofs.length === 0) continue;
    const size = coarse.dofs.length;
    for (const piece of pieces) {
      const fine = traceOn(entities, shape, piece.entity, piece.vertices);
      if (!fine) continue;
      const matrix = tracesAt(piece.place)(coarse.element)(fine.element);
      for (let i = 0; i < fine.dofs.length; i++) {
        const own = fine.dofs[i], dof = offset + copies * (own < 0 ? ~own : own);
        if (own === ABSENT || builder.has(dof)) continue;
        if (coarse.dofs.includes(own) || coarse.dofs.includes(~own)) continue;
        for (let copy = 0; copy < copies; copy++) {
          columns.length = weights.length = 0;
          for (let j = 0; j < size; j++) {
            const other = coarse.dofs[j], weight = matrix[i * size + j];
            if (other === ABSENT || weight === 0) continue;
            columns.push(offset + copies * (other < 0 ? ~other : other) + copy);
            weights.push((own ^ other) < 0 ? -weight : weight);
          }
          builder.define(dof + copy, columns, weights);
        }
      }
    }
  }
}
