// Carries functions to a refined mesh or to other degrees, cell by cell.
import { ABSENT, compose, type Element, IDENTITY, restriction } from "../elements/mod.ts";
import { memoized, type MeshChange, type Place, splitOfMember } from "../mesh/mod.ts";
import { elementOfKey, type Solution, type Space, zeroSolution } from "./space.ts";

const SAME: Place = { map: IDENTITY, below: [] };

const matrixAt = memoized((place: Place) =>
  memoized((from: Element) => memoized((to: Element) => restriction(from, to, place.map)))
);

/** Where a cell of the new mesh lies in the previous cell that it came from. */
export function placeInSource({ mesh, history }: MeshChange, cell: number): Place {
  if (!history) return SAME;
  const { forest } = mesh, { previous, source } = history;
  const top = previous.forest.level[previous.member[source[cell]]];
  const placeOf = (member: number): Place => {
    if (forest.level[member] <= top) return SAME;
    const parent = forest.parent[member - forest.roots], outer = placeOf(parent);
    const k = member - forest.firstChild[parent];
    return outer.below[(8 * forest.split[parent] + forest.shapes[parent]) * 10 + k] ??= {
      map: compose(outer.map, splitOfMember(forest, parent).children[k].map),
      below: [],
    };
  };
  return placeOf(mesh.member[cell]);
}

/**
 * The function in `space`, which is on the same mesh or, with `change`, on a refinement of it.
 * Exact if the new space holds the old one; otherwise its interpolant, before constraints.
 */
export function transfer(solution: Solution, space: Space, change?: MeshChange): Solution {
  const result = zeroSolution(space), source = change?.history?.source;
  const parts = space.complex && solution.space.complex ? 2 : 1;
  space.fields.forEach((field, f) => {
    const old = solution.space.fields[f], { copies } = field;
    let fromKey = -1, toKey = -1, from!: Element, to!: Element, local = new Float64Array(0);
    for (let cell = 0; cell < space.mesh.cellCount; cell++) {
      const before = source ? source[cell] : cell;
      if (field.elementKeys[cell] < 0 || old.elementKeys[before] < 0) continue;
      if (old.elementKeys[before] !== fromKey) {
        from = elementOfKey(old.spec, fromKey = old.elementKeys[before]);
        if (local.length < from.size) local = new Float64Array(from.size);
      }
      if (field.elementKeys[cell] !== toKey) {
        to = elementOfKey(field.spec, toKey = field.elementKeys[cell]);
      }
      const place = change ? placeInSource(change, cell) : SAME, n = from.size;
      const matrix = place === SAME && from === to ? undefined : matrixAt(place)(from)(to);
      for (let plane = 0; plane < parts * copies; plane++) {
        const part = plane < copies ? 0 : 1, copy = plane - part * copies;
        const read = part * solution.space.size + old.offset + copy;
        const write = part * space.size + field.offset + copy;
        for (let j = 0, at = old.start[before]; j < n; j++) {
          const dof = old.dofs[at + j];
          if (dof < 0) local[j] = -solution.values[read + copies * ~dof];
          else local[j] = dof === ABSENT ? 0 : solution.values[read + copies * dof];
        }
        for (let i = 0, at = field.start[cell]; i < to.size; i++) {
          const dof = field.dofs[at + i];
          if (dof === ABSENT) continue;
          let value = matrix ? 0 : local[i];
          for (let j = 0; matrix && j < n; j++) value += matrix[i * n + j] * local[j];
          result.values[write + copies * (dof < 0 ? ~dof : dof)] = dof < 0 ? -value : value;
        }
      }
    }
  });
  return result;
}
