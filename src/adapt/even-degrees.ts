import {
  type AffineMap,
  type Degree,
  degreeOnAxis,
  entityMap,
  fitDegree,
  greaterDegree,
  imageAxis,
  SHAPES,
} from "../elements/mod.ts";
import { innerFacetsOf, type Mesh } from "../mesh/mod.ts";

const T = (n: string, v: number): number => Number(Deno.env.get(n) ?? v);
const GF = T("GF", 1), GC = T("GC", 1), GE = T("GE", 1);
/**
 * Raises degrees until, along every facet, no cell is more than one below its neighbour. A facet
 * has the lower degree of its two sides, so a larger gap would waste the higher one.
 */
export function evenOutDegrees(mesh: Mesh, degrees: Int32Array): void {
  const { plus, minus, map, maps } = innerFacetsOf(mesh), dimension = mesh.dimension - 1;
  const own: AffineMap[] = [];
  const follow = (cell: number, into: AffineMap, other: Degree, from: AffineMap, gap: number): boolean => {
    let least = degrees[cell];
    for (let k = 0; k < dimension; k++) {
      const wanted = Math.max(0, degreeOnAxis(other, imageAxis(from, k)) - gap);
      least = greaterDegree(least, wanted << 5 * imageAxis(into, k));
    }
    if (least === degrees[cell]) return false;
    degrees[cell] = fitDegree(SHAPES[mesh.shapes[cell]], least);
    return true;
  };
  for (let changed = dimension > 0; changed;) {
    changed = false;
    for (let i = 0; i < plus.length; i++) {
      const a = plus[i] >> 3, b = minus[i] >> 3, shape = mesh.shapes[a], facet = plus[i] & 7;
      const intoA = own[8 * shape + facet] ??= entityMap(SHAPES[shape], dimension, facet);
      const same = mesh.forest.level[mesh.member[a]] === mesh.forest.level[mesh.member[b]];
      if (follow(a, intoA, degrees[b], maps[map[i]], same ? GE : GF)) changed = true;
      if (follow(b, maps[map[i]], degrees[a], intoA, same ? GE : GC)) changed = true;
    }
  }
}
