// The classical element types, such as Hex20: where their nodes lie, and their nodal quadrature.
import { InputError } from "../errors.ts";
import { suggest } from "../text.ts";
import type { Rule } from "./quadrature.ts";
import { PYRAMID, type Shape, SHAPES, TRIANGLE } from "./shapes.ts";

/** A shape with nodes, as mesh files have them. */
export interface NodalType {
  /** Such as "Hex20". */
  readonly name: string;
  /** Its reference cell. */
  readonly shape: Shape;
  /** Per node, the dimension and index of the entity that it lies in; vertices come first. */
  readonly entities: readonly (readonly [number, number])[];
  /** Three reference coordinates per node. */
  readonly points: Float64Array;
}

const PREFIXES = ["Point", "Edge", "Tri", "Quad", "Tet", "Hex", "Prism", "Pyramid"];

/**
 * The shares of the volume that go to a node on a vertex, an edge, a face and the interior. Two
 * numbers tell the edges or faces of a prism's ends from the upright ones, and 0 means no node.
 * Newton–Cotes rules serve where they are positive. Tri6, Tet10, Tet14 and the serendipity types
 * have shares fitted to the diagonal of the mass matrix instead, which are exact for degree 1 only.
 * Prism20 is Prism21 without its centre. A pyramid's shares only say which nodes it has.
 */
const SHARES: Record<string, (number | [number, number])[]> = {
  Point1: [1],
  Edge2: [1],
  Edge3: [1, 4],
  Edge4: [1, 3],
  Tri3: [1],
  Tri6: [3, 16],
  Tri7: [3, 8, 27],
  Quad4: [1],
  Quad8: [3, 16],
  Quad9: [1, 4, 16],
  Tet4: [1],
  Tet10: [3, 14],
  Tet14: [783, 2624, 12951],
  Hex8: [1],
  Hex20: [7, 16],
  Hex27: [1, 4, 16, 64],
  Prism6: [1],
  Prism15: [3, [8, 12]],
  Prism18: [3, [16, 12], [0, 64]],
  Prism20: [3, [8, 12], [27, 32]],
  Prism21: [3, [8, 12], [27, 32], 108],
  Pyramid5: [1],
  Pyramid13: [1, 1],
  Pyramid14: [1, 1, [0, 1]],
  Pyramid18: [1, 1, 1],
};

function shareOf(name: string, shape: Shape, dimension: number, index: number): number {
  const share = SHARES[name][dimension] ?? 0, entity = shape.entities[dimension][index];
  if (typeof share === "number") return share;
  return share[Number(dimension === 1 ? index >= 6 : entity.shape !== TRIANGLE)];
}

function createType(name: string): NodalType {
  const shape = SHAPES[PREFIXES.indexOf(name.replace(/\d+/, ""))];
  const entities: [number, number][] = [], points: number[] = [];
  shape.entities.forEach((list, dimension) =>
    list.forEach(({ vertices }, index) => {
      if (shareOf(name, shape, dimension, index) === 0) return;
      const centre = [0, 1, 2].map((k) =>
        vertices.reduce((sum, v) => sum + shape.vertices[v][k], 0) / vertices.length
      );
      const thirds = name === "Edge4" && dimension === 1;
      for (const point of thirds ? [[1 / 3, 0, 0], [2 / 3, 0, 0]] : [centre]) {
        entities.push([dimension, index]);
        points.push(...point);
      }
    })
  );
  return { name, shape, entities, points: Float64Array.from(points) };
}

let types: NodalType[] | undefined;

/** The types on a shape, or all of them, by rising number of nodes. */
export function nodalTypes(shape?: Shape): NodalType[] {
  types ??= Object.keys(SHARES).map(createType);
  return types.filter((type) => !shape || type.shape === shape);
}

/** The type of a name such as "Tet10", in any letter case. */
export function nodalType(name: string): NodalType {
  const type = nodalTypes().find((type) => type.name.toLowerCase() === name.toLowerCase());
  if (type) return type;
  throw new InputError(`There is no element type "${name}"; ${suggest(name, Object.keys(SHARES))}`);
}

/**
 * The rule whose points are a type's nodes, which makes its mass matrix diagonal and positive.
 *
 * @param allowPyramids Gradients on a pyramid have no value at its apex, and the rule gives weight
 * to the vertices alone, so it must be asked for.
 */
export function nodalRule(type: NodalType, { allowPyramids = false } = {}): Rule {
  const { name, shape, entities, points } = type;
  if (shape.id === PYRAMID && !allowPyramids) {
    throw new InputError(
      `Nodal quadrature on a ${name} has a point at the apex, where gradients are singular; ` +
        `use a Gauss rule, or allow pyramids if only values are integrated`,
    );
  }
  const shares = entities.map(([dimension, index], node) =>
    shape.id === PYRAMID ? [3, 3, 3, 3, 4][node] ?? 0 : shareOf(name, shape, dimension, index)
  );
  const scale = shape.volume / shares.reduce((sum, share) => sum + share);
  return { points, weights: Float64Array.from(shares, (share) => share * scale) };
}
