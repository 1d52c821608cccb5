// Functions on one mesh, stored by cell: going through the cells in order, each gives the
// coefficients of its basis functions that no earlier one has given. So nothing depends on how the
// unknowns were numbered, and any set of cells can be stored by itself.
import { ABSENT } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import type { Mesh } from "../../mesh/mod.ts";
import {
  createSpace,
  type FieldSpace,
  type FieldSpec,
  renamed,
  type Solution,
  type Space,
  zeroSolution,
} from "../../spaces/mod.ts";

/** Functions that share a space, or their values, do so again when they are restored. */
export interface StoredFunctions {
  readonly spaces: readonly { specs: FieldSpec[]; degrees: Int32Array[]; complex: boolean }[];
  /** The space of each vector of coefficients. */
  readonly vectors: readonly number[];
  readonly functions: readonly { names: string[]; vector: number }[];
}

/** A field's DoFs in the order in which some cells meet them, each with its sign there. */
function meetingOrder({ count, start, dofs }: FieldSpace, chosen?: Uint8Array): Int32Array {
  const seen = new Uint8Array(count), order = new Int32Array(count);
  let length = 0;
  for (let cell = 0; cell + 1 < start.length; cell++) {
    if (chosen && !chosen[cell]) continue;
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      const dof = dofs[at], number = dof < 0 ? ~dof : dof;
      if (dof === ABSENT || seen[number]) continue;
      seen[number] = 1;
      order[length++] = dof;
    }
  }
  return order.subarray(0, length);
}

/** Per stored coefficient, its index in a solution's values, complemented if the sign differs. */
function placesOf({ fields, size, complex }: Space, chosen?: Uint8Array): Int32Array {
  const places = new Int32Array(complex ? 2 * size : size);
  let length = 0;
  for (const field of fields) {
    const order = meetingOrder(field, chosen), { copies } = field;
    for (const offset of complex ? [field.offset, size + field.offset] : [field.offset]) {
      for (let k = 0; k < order.length; k++) {
        const flip = order[k] >> 31, first = offset + copies * (order[k] ^ flip);
        for (let copy = 0; copy < copies; copy++) places[length++] = first + copy ^ flip;
      }
    }
  }
  return places.subarray(0, length);
}

const alike = (a: Space, b: Space): boolean =>
  a.complex === b.complex && a.size === b.size && a.fields.length === b.fields.length &&
  a.fields.every(({ dofs }, f) => dofs === b.fields[f].dofs);

/** The index of an item in a list, to which it is added if nothing like it is there. */
function enter<T>(list: T[], item: T, same: (other: T) => boolean): number {
  const index = list.findIndex(same);
  return index < 0 ? list.push(item) - 1 : index;
}

/** Describes some functions, and gives the means to list their coefficients on `chosen` cells. */
export function storeFunctions(
  solutions: readonly Solution[],
): { stored: StoredFunctions; coefficients(chosen?: Uint8Array): Float64Array[] } {
  const spaces: Space[] = [], distinct: Solution[] = [];
  const functions = solutions.map((one) => ({
    names: one.space.fields.map(({ spec }) => spec.name),
    vector: enter(distinct, one, (it) => it.values === one.values && alike(it.space, one.space)),
  }));
  const vectors = distinct.map(({ space }) => enter(spaces, space, (it) => alike(it, space)));
  const described = spaces.map(({ fields, complex }) => (
    { specs: fields.map(({ spec }) => spec), degrees: fields.map((f) => f.degrees), complex }
  ));
  const coefficients = (chosen?: Uint8Array): Float64Array[] => {
    const all = spaces.map((space) => placesOf(space, chosen));
    return distinct.map(({ values }, k) => {
      const places = all[vectors[k]], list = new Float64Array(places.length);
      for (let i = 0; i < list.length; i++) {
        list[i] = places[i] < 0 ? -values[~places[i]] : values[places[i]];
      }
      return list;
    });
  };
  return { stored: { spaces: described, vectors, functions }, coefficients };
}

export interface Share {
  /** Per cell, whether it belongs; by default all do. */
  readonly chosen?: Uint8Array;
  readonly coefficients: readonly Float64Array[];
}

/** The functions again, from shares that together cover the mesh. `place` names the file. */
export function restoreFunctions(
  mesh: Mesh,
  stored: StoredFunctions,
  shares: readonly Share[],
  place: string,
): Solution[] {
  const spaces = stored.spaces.map(({ specs, ...options }) => createSpace(mesh, specs, options));
  const distinct = stored.vectors.map((space) => zeroSolution(spaces[space]));
  for (const { chosen, coefficients } of shares) {
    const all = spaces.map((space) => placesOf(space, chosen));
    distinct.forEach(({ values }, k) => {
      const places = all[stored.vectors[k]], list = coefficients[k];
      if (list?.length !== places.length) {
        throw new InputError(
          `${place}: its coefficients do not fit its spaces; read it with the release that wrote it`,
        );
      }
      for (let i = 0; i < list.length; i++) {
        if (places[i] < 0) values[~places[i]] = -list[i];
        else values[places[i]] = list[i];
      }
    });
  }
  return stored.functions.map(({ names, vector }) => {
    const own = distinct[vector].space.fields.map(({ spec }) => spec.name);
    return renamed(distinct[vector], (name) => names[own.indexOf(name)]);
  });
}
