// The minimum rule: an edge or face has the least degree of the cells around it, and one on which
// finer ones hang has no more than any of them.
import {
  type AffineMap,
  compose,
  type Degree,
  degreeInFrame,
  degreeOnAxis,
  degreeThrough,
  entityMap,
  fitDegree,
  frameOf,
  imageAxis,
  lesserDegree,
  mapPoints,
  packDegree,
  referenceNormal,
  type Shape,
  SHAPES,
} from "../elements/mod.ts";
import { entitiesOf, hangingOf, IN_ORDER, type Master, type Mesh } from "../mesh/mod.ts";

/** The degree of an entity that no cell of the field has. */
export const UNUSED: Degree = packDegree(31);

const onEntities = new Map<number, Degree[]>();

/** The degrees on a shape's entities of one dimension, along their listed axes. */
function degreesOnEntities(shape: Shape, degree: Degree, dimension: number): Degree[] {
  const key = (8 * degree + shape.id) * 4 + dimension;
  let degrees = onEntities.get(key);
  if (!degrees) {
    degrees = (shape.entities[dimension] ?? []).map((entity, e) =>
      degreeThrough(degree, entityMap(shape, dimension, e), SHAPES[entity.shape])
    );
    onEntities.set(key, degrees);
  }
  return degrees;
}

/** The highest degree on `target` whose polynomials have at most `degree` on the map's source. */
function allowedBy(degree: Degree, map: AffineMap, source: Shape, target: Shape): Degree {
  if (target.simplex) return fitDegree(target, degree);
  const axes = [31, 31, 0];
  for (let k = 0; k < source.dimension; k++) axes[imageAxis(map, k)] = degreeOnAxis(degree, k);
  return packDegree(axes[0], axes[1], axes[2]);
}

function liesOnRim(shape: Shape, edge: AffineMap): boolean {
  const middle = mapPoints(edge, Float64Array.of(0.5, 0, 0));
  return shape.facets.some(({ vertices: [v] }, f) =>
    referenceNormal(shape, f).reduce((s, n, k) => s + n * (middle[k] - shape.vertices[v][k]), 0) ===
      0
  );
}

/** Lowers a master to what its pieces can follow, and a face's edges to the face. */
function lowerMaster(mesh: Mesh, master: Master, degrees: Int32Array[]): boolean {
  const { shape, entity, vertices } = master, own = degrees[shape.dimension];
  if (own[entity] === UNUSED) return false;
  const turn = (corners: readonly number[], degree: Degree): Degree =>
    degreeInFrame(shape.id, frameOf(corners, 0, IN_ORDER[corners.length]), degree);
  const edgeOf = (corners: readonly number[], e: number): number =>
    entitiesOf(mesh, 1).table.find(corners, 0, shape.entities[1][e].vertices);
  let degree = turn(vertices, own[entity]);
  for (const piece of master.pieces) {
    if (own[piece.entity] === UNUSED) continue;
    degree = lesserDegree(degree, turn(piece.vertices, own[piece.entity]));
    for (let e = 0; shape.dimension === 2 && e < shape.facets.length; e++) {
      const edge = compose(piece.place.map, entityMap(shape, 1, e));
      if (liesOnRim(shape, edge)) continue;
      const limit = allowedBy(degrees[1][edgeOf(piece.vertices, e)], edge, shape.base!, shape);
      degree = lesserDegree(degree, limit);
    }
  }
  let changed = own[entity] !== turn(vertices, degree);
  own[entity] = turn(vertices, degree);
  if (shape.dimension < 2) return changed;
  degreesOnEntities(shape, degree, 1).forEach((limit, e) => {
    const edge = edgeOf(vertices, e);
    changed ||= limit < degrees[1][edge];
    degrees[1][edge] = Math.min(limit, degrees[1][edge]);
  });
  return changed;
}

/** Whether all cells have one degree, the same along every axis. */
export function isUniform(mesh: Mesh, cellDegrees: Int32Array): boolean {
  const isotropic = SHAPES.map((shape) => fitDegree(shape, packDegree(cellDegrees[0] & 31)));
  const { shapes, cellCount } = mesh;
  for (let cell = 0; cell < cellCount; cell++) {
    if (cellDegrees[cell] !== isotropic[shapes[cell]]) return false;
  }
  return true;
}

/** The degree of an edge or face, given by its dimension and number, in its canonical frame. */
export type EntityDegrees = (dimension: number, entity: number) => Degree;

export function entityDegrees(
  mesh: Mesh,
  cellDegrees: Int32Array,
  support: Uint8Array,
): EntityDegrees {
  const uniform = isUniform(mesh, cellDegrees), degrees: Int32Array[] = [];
  if (uniform && !support.includes(0)) {
    const p = cellDegrees[0] & 31, byDimension = [0, packDegree(p, 0, 0), packDegree(p, p, 0)];
    return (dimension) => byDimension[dimension];
  }
  for (let dimension = 1; dimension < mesh.dimension; dimension++) {
    const { count, ids, start } = entitiesOf(mesh, dimension);
    const least = degrees[dimension] = new Int32Array(count).fill(UNUSED);
    let lastKey = -1, own: Degree[] = [];
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      if (!support[cell]) continue;
      const shape = SHAPES[mesh.shapes[cell]], key = 8 * cellDegrees[cell] + shape.id;
      if (key !== lastKey) own = degreesOnEntities(shape, cellDegrees[cell], dimension);
      lastKey = key;
      for (let e = 0; e < own.length; e++) {
        const id = ids[start[cell] + e];
        let degree = own[e];
        if (dimension === 2 && degree >> 5 !== (degree & 31)) {
          const face = shape.entities[2][e];
          const frame = frameOf(mesh.vertices, mesh.start[cell], face.vertices);
          degree = degreeInFrame(face.shape, frame, degree);
        }
        least[id] = lesserDegree(least[id], degree);
      }
    }
  }
  for (let changed = !uniform; changed;) {
    changed = false;
    for (const master of hangingOf(mesh).masters) {
      if (lowerMaster(mesh, master, degrees)) changed = true;
    }
  }
  return (dimension, entity) => degrees[dimension][entity];
}
