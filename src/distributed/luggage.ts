// Degrees and functions travel with their cells, as each cell's own coefficients.
import { ABSENT } from "../elements/mod.ts";
import type { FloatList } from "../mesh/mod.ts";
import {
  createSpace,
  type FieldSpec,
  type Solution,
  type Space,
  zeroSolution,
} from "../spaces/mod.ts";
import { Reader } from "./halo.ts";
import type { Arrival } from "./migration.ts";

/** Calls `visit` with the place in a solution's values and the sign of each function of a cell. */
export function forEachCoefficient(
  { fields, size, complex }: Space,
  cell: number,
  visit: (place: number, sign: -1 | 0 | 1) => void,
): void {
  for (const { start, dofs, offset, copies } of fields) {
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      const dof = dofs[at], sign = dof === ABSENT ? 0 : dof < 0 ? -1 : 1;
      const first = offset + copies * (dof < 0 ? ~dof : dof);
      for (let place = first; place < first + copies; place++) {
        visit(place, sign);
        if (complex) visit(size + place, sign);
      }
    }
  }
}

/** All that a list of functions is, apart from its mesh, degrees and values. */
export interface Manifest {
  readonly spaces: readonly { specs: readonly FieldSpec[]; complex: boolean }[];
  /** Functions of one space may call its fields otherwise. */
  readonly functions: readonly { space: number; specs: readonly FieldSpec[] }[];
}

/** The distinct spaces of some functions, after those given. */
export function manifestOf(
  functions: readonly Solution[],
  spaces: Space[] = [],
): { manifest: Manifest; spaces: Space[] } {
  const specsOf = ({ fields }: Space): FieldSpec[] => fields.map(({ spec }) => spec);
  const listed = functions.map(({ space }) => {
    const found = spaces.findIndex(({ complex, fields }) =>
      complex === space.complex && fields.length === space.fields.length &&
      fields.every(({ dofs }, f) => dofs === space.fields[f].dofs)
    );
    return { space: found < 0 ? spaces.push(space) - 1 : found, specs: specsOf(space) };
  });
  const described = spaces.map((space) => ({ specs: specsOf(space), complex: space.complex }));
  return { manifest: { spaces: described, functions: listed }, spaces };
}

/** Writes a cell's degrees in each space, and then its coefficients in each function. */
export function packerOf(
  spaces: readonly Space[],
  functions: readonly Solution[],
): (cell: number, out: FloatList) => void {
  return (cell, out) => {
    for (const { fields } of spaces) for (const { degrees } of fields) out.push(degrees[cell]);
    for (const { space, values } of functions) {
      forEachCoefficient(space, cell, (place, sign) => out.push(sign && sign * values[place]));
    }
  };
}

export function unpack(
  manifest: Manifest,
  { mesh, luggage }: Arrival,
): { spaces: Space[]; functions: Solution[] } {
  const readers = luggage.map((data) => new Reader(data));
  const spaces = manifest.spaces.map(({ specs, complex }) => {
    const degrees = specs.map(() => readers.map((from) => from.next()));
    return createSpace(mesh, specs, { degrees, complex });
  });
  const functions = manifest.functions.map(({ space: k, specs }) => {
    const fields = specs.map((spec, f) => ({ ...spaces[k].fields[f], spec }));
    const { space, values } = zeroSolution({ ...spaces[k], fields });
    readers.forEach((from, cell) =>
      forEachCoefficient(space, cell, (place, sign) => {
        const value = from.next();
        if (sign !== 0) values[place] = sign * value;
      })
    );
    return { space, values };
  });
  return { spaces, functions };
}

/** The work in a cell goes by its number of functions. */
export function weightsIn({ fields }: Space): (cell: number) => number {
  return (cell) =>
    fields.reduce((sum, { copies, start }) => sum + copies * (start[cell + 1] - start[cell]), 1);
}
