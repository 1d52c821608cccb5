// Finds where finer edges and faces lie inside a coarser one, by splitting the coarse entity as far
// as its midpoints exist.
import {
  type AffineMap,
  BISECTION,
  compose,
  IDENTITY,
  LINE,
  QUADRILATERAL,
  REGULAR,
  type Shape,
  SHAPES,
  splitOf,
  TRIANGLE,
} from "../elements/mod.ts";
import { IN_ORDER } from "./entity-table.ts";
import { isInfinite } from "./infinite.ts";
import { memoized, type Mesh } from "./mesh.ts";
import { sidesOn } from "./names.ts";
import { entitiesOf, entityVertices } from "./topology.ts";
import { VertexKeys } from "./vertex-keys.ts";

/** Where a piece lies in its entity. Equal paths of splits share one object, to key caches. */
export interface Place {
  readonly map: AffineMap;
  readonly below: Place[];
}

export interface Piece {
  readonly entity: number;
  /** In the order in which `place` maps them. */
  readonly vertices: readonly number[];
  readonly place: Place;
}

/** An edge or face on which finer ones hang. */
export interface Master {
  readonly shape: Shape;
  readonly entity: number;
  readonly vertices: readonly number[];
  readonly pieces: readonly Piece[];
}

const WHOLE: Record<number, Place> = {};
const WAYS: Record<number, number[]> = {
  [LINE]: [REGULAR],
  [TRIANGLE]: [REGULAR, BISECTION, BISECTION + 1, BISECTION + 2],
  [QUADRILATERAL]: [1, 2],
};

interface Hanging {
  /** Edges first, then faces. */
  readonly masters: readonly Master[];
  /** Sides of cells that meet their neighbours crosswise, neither inside the other. */
  readonly crossed: readonly number[];
}

function findMasters(mesh: Mesh, dimension: number, keys: VertexKeys): Master[] {
  const { count, ids, owner, table } = entitiesOf(mesh, dimension);
  // Covers an entity with pieces; on failure it leaves `pieces` as they were.
  const cover = (
    shape: Shape,
    vertices: readonly number[],
    place: Place,
    pieces: Piece[],
  ): boolean =>
    WAYS[shape.id].some((code, way) => {
      const { midpoints, children } = splitOf(shape.id, code), points = [...vertices];
      for (const [a, b] of midpoints) {
        if (points[points.push(keys.midpoint(points[a], points[b])) - 1] < 0) return false;
      }
      const before = pieces.length;
      const covered = children.every((child, k) => {
        const inner = place.below[4 * way + k] ??= {
          map: compose(place.map, child.map),
          below: [],
        };
        const corners = child.vertices.map((v) => points[v]);
        const entity = table.find(corners, 0, IN_ORDER[corners.length]);
        if (entity >= 0) pieces.push({ entity, vertices: corners, place: inner });
        return cover(shape, corners, inner, pieces) || entity >= 0;
      });
      if (!covered) pieces.length = before;
      return covered;
    });

  // A facet that two cells share is no master, unless a cell of lower dimension lies in it.
  const uses = new Uint8Array(count);
  if (dimension === mesh.dimension - 1 && mesh.shapes.every(isOfDimension(mesh.dimension))) {
    for (let at = 0; at < ids.length; at++) uses[ids[at]]++;
  }
  const masters: Master[] = [];
  for (let entity = 0; entity < count; entity++) {
    if (uses[entity] > 1 && mesh.dimension === mesh.spaceDimension) continue;
    const cell = owner[entity] >> 4, index = owner[entity] & 15, at = mesh.start[cell];
    const local = SHAPES[mesh.shapes[cell]].entities[dimension][index], [a, b] = local.vertices;
    if (dimension === 1 && keys.midpoint(mesh.vertices[at + a], mesh.vertices[at + b]) < 0) {
      continue;
    }
    const shape = SHAPES[local.shape], vertices = entityVertices(mesh, cell, dimension, index);
    const pieces: Piece[] = [], whole = WHOLE[shape.id] ??= { map: IDENTITY, below: [] };
    if (cover(shape, vertices, whole, pieces)) masters.push({ shape, entity, vertices, pieces });
  }
  return masters;
}

const isOfDimension = (dimension: number) => (shape: number): boolean =>
  SHAPES[shape].dimension === dimension;

/** The faces of solids that meet neither the boundary nor another face or its pieces. */
export function unmetSides(mesh: Mesh, masters: readonly Master[]): number[] {
  const { count, ids, start, owner } = entitiesOf(mesh, 2), met = new Uint8Array(count);
  for (let at = 0; at < ids.length; at++) met[ids[at]]++;
  for (const side of sidesOn(mesh, [])) met[ids[start[side >> 3] + (side & 7)]]++;
  for (const { shape, entity, pieces } of masters) {
    if (shape.dimension < 2) continue;
    met[entity]++;
    for (const piece of pieces) met[piece.entity]++;
  }
  const crossed: number[] = [];
  for (let face = 0; face < count; face++) {
    const cell = owner[face] >> 4;
    if (met[face] < 2 && SHAPES[mesh.shapes[cell]].dimension === 3 && !isInfinite(mesh, cell)) {
      crossed.push(8 * cell + (owner[face] & 15));
    }
  }
  return crossed;
}

export const hangingOf: (mesh: Mesh) => Hanging = memoized((mesh) => {
  if (!mesh.forest.vertexKeys || mesh.dimension < 2) {
    return { masters: [], crossed: [] };
  }
  const keys = new VertexKeys(mesh), masters = findMasters(mesh, 1, keys);
  if (mesh.dimension === 2 || masters.length === 0) return { masters, crossed: [] };
  const all = masters.concat(findMasters(mesh, 2, keys));
  // The faces where a partial forest ends meet nothing either, so its owner must tell them apart.
  return { masters: all, crossed: mesh.forest.partial ? [] : unmetSides(mesh, all) };
});
