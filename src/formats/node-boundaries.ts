import { SHAPES } from "../elements/mod.ts";
import { entityVertices, type Mesh, sortedSet } from "../mesh/mod.ts";

/**
 * Abaqus and Exodus users fix values on sets of nodes. So each set whose name is free also names
 * the outer sides that have all their vertices in it, unless it holds the whole mesh.
 */
export function withNodeBoundaries(mesh: Mesh): Mesh {
  const { forest } = mesh, boundaries = new Map(forest.boundaries);
  const vertexCount = mesh.coordinates.length / 3, sidesAt = new Map<number, number[]>();
  const sets = [...forest.extras?.vertexSets ?? []]
    .filter(([name, { length }]) => !boundaries.has(name) && length < vertexCount);
  const cornersOf = (side: number): number[] =>
    entityVertices(forest, side >> 3, SHAPES[forest.shapes[side >> 3]].dimension - 1, side & 7);
  for (const side of sets.length > 0 ? forest.outer : []) {
    const [vertex] = cornersOf(side);
    (sidesAt.get(vertex) ?? sidesAt.set(vertex, []).get(vertex)!).push(side);
  }
  for (const [name, vertices] of sets) {
    const inside = new Set(vertices);
    const sides = [...inside].flatMap((vertex) => sidesAt.get(vertex) ?? [])
      .filter((side) => cornersOf(side).every((vertex) => inside.has(vertex)));
    if (sides.length > 0) boundaries.set(name, sortedSet(sides));
  }
  return { ...mesh, forest: { ...forest, boundaries } };
}
