import { type AffineMap, compose, mapOnto, mapPoints, SHAPES } from "../elements/mod.ts";
import { hangingOf } from "./hanging.ts";
import { IntList } from "./lists.ts";
import { memoized, type Mesh } from "./mesh.ts";
import { periodicFacets } from "./periodic.ts";
import { entitiesOf, entityVertices } from "./topology.ts";

/** The facets between two cells. Where they differ in size, the + side is the finer one. */
export interface InnerFacets {
  /** Sides, as 8 · cell + facet. */
  readonly plus: Int32Array;
  readonly minus: Int32Array;
  /** Per facet, which of `maps` lays the + side's reference facet into the − cell. */
  readonly map: Int32Array;
  readonly maps: readonly AffineMap[];
}

/** Those inside the domain; facets within a polytope are none. */
export const facetsBetweenPolytopes: (mesh: Mesh) => InnerFacets = memoized((mesh) => {
  const dimension = mesh.dimension - 1, { count, ids, start } = entitiesOf(mesh, dimension);
  const plus = new IntList(count), minus = new IntList(count), map = new IntList(count);
  const maps: AffineMap[] = [], known = new Map<number | string, number>();
  const add = (first: number, second: number, key: number | string, make: () => AffineMap) => {
    if (!known.has(key)) known.set(key, maps.push(make()) - 1);
    plus.push(first);
    minus.push(second);
    map.push(known.get(key)!);
  };
  const within = (a: number, b: number): boolean =>
    mesh.polytopes !== undefined && mesh.polytopes.of[a] === mesh.polytopes.of[b];
  const facetOf = (side: number) => SHAPES[mesh.shapes[side >> 3]].facets[side & 7];
  const cornersOf = (side: number): number[] =>
    entityVertices(mesh, side >> 3, dimension, side & 7);

  const sideOf = new Int32Array(count).fill(-1);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const shape = SHAPES[mesh.shapes[cell]];
    if (shape.dimension <= dimension) continue;
    for (let f = 0; f < shape.facets.length; f++) {
      const id = ids[start[cell] + f], other = sideOf[id];
      if (other < 0) {
        sideOf[id] = 8 * cell + f;
        continue;
      }
      if (within(cell, other >> 3)) continue;
      const first = mesh.start[cell];
      const local = cornersOf(other).map((v) => mesh.vertices.indexOf(v, first) - first);
      const key = local.reduce((code, v) => 9 * code + v + 1, 0) * 8 + shape.id;
      const onto = (): AffineMap =>
        mapOnto(SHAPES[facetOf(other).shape], local.map((v) => shape.vertices[v]));
      add(other, 8 * cell + f, key, onto);
    }
  }
  for (const { shape, entity, vertices, pieces } of hangingOf(mesh).masters) {
    const coarse = sideOf[entity];
    if (shape.dimension !== dimension || coarse < 0) continue;
    const first = mesh.start[coarse >> 3], cellShape = SHAPES[mesh.shapes[coarse >> 3]];
    const corners = vertices.map((v) =>
      cellShape.vertices[mesh.vertices.indexOf(v, first) - first]
    );
    for (const piece of pieces) {
      const fine = sideOf[piece.entity];
      if (fine < 0 || within(fine >> 3, coarse >> 3)) continue;
      const into = compose(mapOnto(shape, corners), piece.place.map);
      const images = cornersOf(fine).map((v) =>
        mapPoints(into, Float64Array.from(shape.vertices[piece.vertices.indexOf(v)]))
      );
      add(fine, coarse, images.join(), () => mapOnto(shape, images));
    }
  }
  return { plus: plus.finish(), minus: minus.finish(), map: map.finish(), maps };
});

/** Those that `dS` runs over: the facets across periodic seams come last. */
export const innerFacetsOf: (mesh: Mesh) => InnerFacets = memoized((mesh) => {
  const inside = facetsBetweenPolytopes(mesh), { seams } = mesh.forest;
  if (!seams) return inside;
  const [plus, minus, map] = [inside.plus, inside.minus, inside.map].map((list) =>
    new IntList(0, list)
  );
  const maps = [...inside.maps], known = new Map<string, number>();
  for (const pair of seams.flatMap(([from, to]) => periodicFacets(mesh, from, to))) {
    const key = `${mesh.shapes[pair.coarse >> 3]} ${pair.coarse & 7} ${pair.map}`;
    if (!known.has(key)) known.set(key, maps.push(pair.map) - 1);
    plus.push(pair.fine);
    minus.push(pair.coarse);
    map.push(known.get(key)!);
  }
  return { plus: plus.finish(), minus: minus.finish(), map: map.finish(), maps };
});
