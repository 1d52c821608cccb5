// Named regions and boundaries, as the active cells inherit them.
import { SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { shared } from "../parallel/mod.ts";
import { IntList } from "./lists.ts";
import { memoized, type Mesh, splitOfMember } from "./mesh.ts";

/** Always names the whole outer boundary. */
const WHOLE_BOUNDARY = "boundary";

export function boundaryNames(mesh: Mesh): string[] {
  return [...new Set([...mesh.forest.boundaries.keys(), WHOLE_BOUNDARY])];
}

function unknownName(kind: string, name: string, known: string[]): InputError {
  const choice = known.length
    ? `choose one of [${known.map((n) => `"${n}"`).join(", ")}], or `
    : "";
  return new InputError(
    `The mesh has no ${kind} "${name}"; ${choice}name one in the mesh file or by a condition`,
  );
}

const knownRegions = memoized((_: Mesh) => new Map<string, Uint8Array>());

/** Per cell, 1 if it is in one of the regions. No names means all cells of full dimension. */
export function inRegions(mesh: Mesh, names: readonly string[]): Uint8Array {
  const key = JSON.stringify(names), known = knownRegions(mesh).get(key);
  if (known) return known;
  const { forest, cellCount } = mesh, flags = shared(Uint8Array, cellCount);
  if (names.length === 0) {
    const full = SHAPES.map((shape) => Number(shape.dimension === mesh.dimension));
    for (let cell = 0; cell < cellCount; cell++) flags[cell] = full[mesh.shapes[cell]];
  } else {
    const inside = new Uint8Array(forest.shapes.length);
    for (const name of names) {
      const members = forest.regions.get(name);
      if (!members) throw unknownName("region", name, [...forest.regions.keys()]);
      for (const member of members) inside[member] = 1;
    }
    for (let m = forest.roots; m < inside.length; m++) {
      inside[m] |= inside[forest.parent[m - forest.roots]];
    }
    for (let cell = 0; cell < cellCount; cell++) flags[cell] = inside[mesh.member[cell]];
  }
  knownRegions(mesh).set(key, flags);
  return flags;
}

const knownBoundaries = memoized((_: Mesh) => new Map<string, Int32Array>());

/** The active sides, 8 · cell + facet, on some boundaries. No names means the outer boundary. */
export function sidesOn(mesh: Mesh, names: readonly string[]): Int32Array {
  const key = JSON.stringify(names), known = knownBoundaries(mesh).get(key);
  if (known) return known;
  const { forest } = mesh, masks = new Uint8Array(forest.shapes.length);
  for (const name of names.length ? names : [WHOLE_BOUNDARY]) {
    const sides = name === WHOLE_BOUNDARY ? forest.outer : forest.boundaries.get(name);
    if (!sides) throw unknownName("boundary", name, boundaryNames(mesh));
    for (const side of sides) masks[side >> 3] |= 1 << (side & 7);
  }
  for (let m = forest.roots; m < masks.length; m++) {
    const parent = forest.parent[m - forest.roots];
    if (masks[parent] === 0) continue;
    const { parentFacets } = splitOfMember(forest, parent).children[m - forest.firstChild[parent]];
    for (let f = 0; f < parentFacets.length; f++) {
      if (parentFacets[f] >= 0) masks[m] |= (masks[parent] >> parentFacets[f] & 1) << f;
    }
  }
  const list = new IntList();
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const mask = masks[mesh.member[cell]];
    for (let f = 0; mask >> f; f++) if (mask >> f & 1) list.push(8 * cell + f);
  }
  const sides = list.finish();
  knownBoundaries(mesh).set(key, sides);
  return sides;
}

/** The mesh with further names, for lists of its cells and sides. They replace equal names. */
export function withNames(
  mesh: Mesh,
  names: {
    regions?: ReadonlyMap<string, ArrayLike<number>>;
    boundaries?: ReadonlyMap<string, ArrayLike<number>>;
  },
): Mesh {
  const { forest, member } = mesh;
  const extend = (
    old: ReadonlyMap<string, Int32Array>,
    added: ReadonlyMap<string, ArrayLike<number>> | undefined,
    inForest: (item: number) => number,
  ): Map<string, Int32Array> =>
    new Map([
      ...old,
      ...[...added ?? []].map(([name, list]): [string, Int32Array] => [
        name,
        new IntList(0, Int32Array.from(list, inForest)).finish(),
      ]),
    ]);
  return {
    ...mesh,
    forest: {
      ...forest,
      fixed: forest.shapes.length,
      regions: extend(forest.regions, names.regions, (cell) => member[cell]),
      boundaries: extend(forest.boundaries, names.boundaries, (s) => 8 * member[s >> 3] + (s & 7)),
    },
  };
}
