import { ABSENT, highestDegree, packDegree, restriction, SHAPES } from "../elements/mod.ts";
import { entityVertices } from "../mesh/mod.ts";
import { periodicFacets } from "../mesh/periodic.ts";
import type { ConstraintBuilder } from "./constraints.ts";
import { fieldNamed } from "./interpolate.ts";
import { kindOf } from "./kinds.ts";
import { entityDofsOf } from "./numbering.ts";
import { tieVirtualTraces } from "./polytopic/transfer.ts";

export interface PeriodicData {
  readonly field: string;
  readonly from: string;
  readonly to: string;
}

/**
 * Makes a field's traces on two boundaries equal. These are relations and not rows, since either
 * side may have the finer cells or the higher degree, and a corner may be tied more than once.
 */
export function constrainPeriodic(builder: ConstraintBuilder, data: PeriodicData): void {
  const { mesh } = builder.space, field = fieldNamed(builder.space, data.field);
  // Its seams are inner facets, across which the equation ties the cells.
  if (field.spec.space === "dg") return;
  if (kindOf(field.spec).virtual) {
    return tieVirtualTraces(builder, field, periodicFacets(mesh, data.from, data.to));
  }
  const entities = entityDofsOf(field), { offset, copies } = field;
  const matrices = new Map<string, Float64Array>();
  for (const { fine, coarse, facetMap } of periodicFacets(mesh, data.from, data.to)) {
    const cells = [fine >> 3, coarse >> 3];
    if (!entities || cells.some((cell) => field.elementKeys[cell] < 0)) continue;
    const degree = packDegree(Math.max(...cells.map((cell) => highestDegree(field.degrees[cell]))));
    const [own, other] = [fine, coarse].map((side) => {
      const shape = SHAPES[SHAPES[mesh.shapes[side >> 3]].facets[side & 7].shape];
      return entities.onEntity(
        shape,
        entityVertices(mesh, side >> 3, shape.dimension, side & 7),
        degree,
      );
    });
    if (own.dofs.length === 0) continue;
    const key = `${facetMap} ${degree} ${own.variant} ${other.variant} ${own.element.shape.id}`;
    if (!matrices.has(key)) matrices.set(key, restriction(other.element, own.element, facetMap));
    own.dofs.forEach((dof, i) => {
      const row = matrices.get(key)!.subarray(i * other.dofs.length);
      const terms = [[dof, 1], ...Array.from(other.dofs, (column, j) => [column, -row[j]])]
        .filter(([column, weight]) => column !== ABSENT && weight !== 0);
      for (let copy = 0; copy < copies; copy++) {
        builder.relate(
          terms.map(([column]) => offset + copies * (column < 0 ? ~column : column) + copy),
          terms.map(([column, weight]) => column < 0 ? -weight : weight),
        );
      }
    });
  }
}
