import type { SolverHints } from "../algebra/solver.ts";
import { ABSENT, highestDegree } from "../elements/mod.ts";
import { shared } from "../parallel/mod.ts";
import type { Constraints } from "./constraints.ts";
import { kindOf } from "./kinds.ts";
import { elementOfKey } from "./space.ts";

/** Translations and rotations of a vector field, on its vertex unknowns. */
function rigidBodyModes(
  { coordinates, degree, component, dimension }: SolverHints,
  axes: number,
): Float64Array[] {
  const mode = (value: (i: number) => number): Float64Array => {
    const vector = shared(Float64Array, degree.length);
    for (let i = 0; i < degree.length; i++) if (degree[i] === 1) vector[i] = value(i);
    return vector;
  };
  const arm = (i: number, a: number): number => coordinates[3 * i + a] - coordinates[a];
  const modes: Float64Array[] = [];
  for (let a = 0; a < axes; a++) modes.push(mode((i) => Number(component[i] === a)));
  for (let a = 0; a < axes && dimension > 1; a++) {
    for (let b = 0; b < a; b++) {
      modes.push(mode((i) => component[i] === a ? arm(i, b) : component[i] === b ? -arm(i, a) : 0));
    }
  }
  return modes;
}

/** What orderings and multigrid may know of the free unknowns. */
export function solverHints({ space, freeCount, slots }: Constraints): SolverHints {
  const { mesh } = space, coordinates = shared(Float64Array, 3 * freeCount);
  const degree = shared(Uint8Array, freeCount), component = shared(Uint8Array, freeCount);
  let firstComponent = 0;
  for (const { spec, elementKeys, start, dofs, offset, copies } of space.fields) {
    let lastKey = -1, corners: (readonly number[])[] = [], degrees: number[] = [];
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      if (elementKeys[cell] < 0) continue;
      if (elementKeys[cell] !== lastKey) {
        const { modes, shape } = elementOfKey(spec, lastKey = elementKeys[cell]);
        corners = modes.map((mode) => shape.entities[mode.dimension][mode.entity].vertices);
        degrees = modes.map((mode) => Math.max(1, highestDegree(mode.degree)));
      }
      for (let at = start[cell], i = 0; at < start[cell + 1]; at++, i++) {
        const dof = dofs[at], around = corners[i] ?? corners[0];
        for (let copy = 0; copy < copies && dof !== ABSENT; copy++) {
          const slot = slots[offset + copies * (dof < 0 ? ~dof : dof) + copy];
          if (slot < 0 || degree[slot] > 0) continue;
          degree[slot] = degrees[i] ?? 1;
          component[slot] = firstComponent + copy;
          for (let k = 0; k < around.length; k++) {
            const vertex = 3 * mesh.vertices[mesh.start[cell] + around[k]];
            for (let a = 0; a < 3; a++) {
              coordinates[3 * slot + a] += mesh.coordinates[vertex + a] / around.length;
            }
          }
        }
      }
    }
    firstComponent += copies;
  }
  const multigrid = space.fields.every(({ spec }) => kindOf(spec).family(spec).continuous);
  const hints = { dimension: mesh.dimension, coordinates, degree, component, multigrid };
  const [{ copies }, ...others] = space.fields;
  const displacement = others.length === 0 && copies > 1 && copies === mesh.spaceDimension;
  return displacement && multigrid
    ? { ...hints, nearNullSpace: rigidBodyModes(hints, copies) }
    : hints;
}
