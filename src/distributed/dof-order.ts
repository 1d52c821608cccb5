// The orders in which a part may number its own unknowns.
import { ABSENT } from "../elements/mod.ts";
import { entitiesOf } from "../mesh/mod.ts";
import { type Constraints, elementOfKey, type Space } from "../spaces/mod.ts";
import { entityDofsOf } from "../spaces/numbering.ts";

export const DOF_ORDERS = ["field-major", "node-major"] as const;
export type DofOrder = typeof DOF_ORDERS[number];

/**
 * Per DoF, a number for its vertex, edge, face or cell, rising as the cells meet them. Functions
 * that belong to no entity, as on polytopes, go with the first cell that has them.
 */
function nodesOf({ mesh, fields, size }: Space): Int32Array {
  const nodes = new Int32Array(size), numbers: number[][] = [[], [], [], []];
  let count = 0;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const inside = ++count;
    for (const field of fields) {
      const { start, dofs, offset, copies, spec, elementKeys } = field;
      const assign = (from: number, to: number, node: number): void => {
        for (const dof of dofs.subarray(start[cell] + from, start[cell] + to)) {
          const first = offset + copies * (dof < 0 ? ~dof : dof);
          if (dof !== ABSENT && !nodes[first]) nodes.fill(node, first, first + copies);
        }
      };
      if (elementKeys[cell] < 0) continue;
      const element = entityDofsOf(field) && elementOfKey(spec, elementKeys[cell]);
      element?.first.slice(0, mesh.dimension).forEach((first, dimension) => {
        for (let k = 0; k + 1 < first.length; k++) {
          if (first[k] === first[k + 1]) continue;
          const entities = dimension > 0 ? entitiesOf(mesh, dimension) : undefined;
          const id = entities?.ids[entities.start[cell] + k] ?? mesh.vertices[mesh.start[cell] + k];
          assign(first[k], first[k + 1], numbers[dimension][id] ??= ++count);
        }
      });
      assign(0, start[cell + 1] - start[cell], inside);
    }
  }
  return nodes;
}

/** Puts a list of free unknowns into the order, in place. As they stand, they go field by field. */
export function arrangerFor(
  { space, slots }: Constraints,
  order: DofOrder,
): (unknowns: Int32Array) => void {
  if (order === "field-major") return (unknowns) => void unknowns.sort();
  const nodes = nodesOf(space).filter((_, dof) => slots[dof] >= 0);
  return (unknowns) => void unknowns.sort((a, b) => nodes[a] - nodes[b] || a - b);
}
