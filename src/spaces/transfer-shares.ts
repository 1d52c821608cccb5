// What each old cell gives to the interpolant on each new one, as a small dense matrix.
import { factorDense, multiply, solveDense, TRANSPOSE_A } from "../algebra/dense/mod.ts";
import {
  type AffineMap,
  compose,
  distanceOutside,
  type Element,
  greaterDegree,
  IDENTITY,
  interpolator,
  invertMap,
  mapPoints,
  productRule,
  restriction,
  type Split,
  volumeRatio,
} from "../elements/mod.ts";
import {
  CellGeometry,
  locatePoint,
  memoized,
  MERGED,
  type Mesh,
  type MeshChange,
  type Place,
  splitOfMember,
} from "../mesh/mod.ts";
import { kindOf } from "./kinds.ts";
import { forEachPolytopeShare } from "./polytopic/transfer.ts";
import { elementOfKey, type FieldSpace, type Space } from "./space.ts";
import { subdivisionShare } from "./subdivision.ts";

/**
 * `matrix` is [new function][old function], or nothing for the identity. With `adds` it adds to the
 * cell's last share; otherwise it replaces what other cells have given to the same DoFs.
 */
export type Take = (
  cell: number,
  before: number,
  matrix: Float64Array | undefined,
  adds: boolean,
) => void;

const SAME: Place = { map: IDENTITY, below: [] };
/** Two meshes of a curved domain differ along its boundary, by about this part of a cell. */
export const NEARNESS = 0.05;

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

/** Per cell of the change's mesh, the cell of `previous` that it comes from, or -1. */
export function sourcesOf(previous: Mesh, { mesh, history, origin }: MeshChange): Int32Array {
  if (history?.previous === previous) return history.source;
  if (origin?.previous === previous) return origin.cells;
  const sources = new Int32Array(mesh.cellCount).fill(-1);
  for (let cell = 0; mesh === previous && cell < sources.length; cell++) sources[cell] = cell;
  return sources;
}

function splitAbove({ forest, member }: Mesh, cell: number): Split {
  return splitOfMember(forest, forest.parent[member[cell] - forest.roots]);
}

/** The size of the family that starts with `cell`. */
export function mergedCount(mesh: Mesh, cell: number): number {
  return splitAbove(mesh, cell).children.length;
}

/** Point `index` of the target's interpolator lies at `point` of the source, near which `map` holds. */
interface Sample {
  readonly index: number;
  readonly point: Float64Array;
  readonly map: AffineMap;
}

/** The interpolant of functions that are the source's at the samples and zero at other points. */
function sampled(from: Element, to: Element, samples: readonly Sample[]): Float64Array {
  const { points, apply } = interpolator(to), n = from.size, count = points.length / 3;
  const table = from.tabulate(Float64Array.from(samples.flatMap(({ point }) => [...point])), 0);
  const values = new Float64Array(to.valueSize * count * n);
  samples.forEach(({ index, map }, s) =>
    (from.family.pullBack?.(map, to.shape, from.shape) ?? [[1]]).forEach((row, a) =>
      row.forEach((factor, c) => {
        const read = (c * samples.length + s) * n, write = (a * count + index) * n;
        for (let j = 0; j < n; j++) values[write + j] += factor * table[read + j];
      })
    )
  );
  return apply(values, n);
}

/** The L2 projection of functions that live on one child of the target's shape. */
function projected(from: Element, to: Element, map: AffineMap): Float64Array {
  const products = (of: Element, onto: AffineMap): Float64Array => {
    const { points, weights } = productRule(of.shape, greaterDegree(of.degree, to.degree));
    const volume = volumeRatio(onto, to.shape.dimension);
    const table = of.tabulate(points, 0).map((v, at) => v * volume * weights[at / of.size | 0]);
    const result = new Float64Array(to.size * of.size);
    const tests = to.tabulate(mapPoints(onto, points), 0);
    multiply(result, tests, table, to.size, of.size, weights.length, TRANSPOSE_A);
    return result;
  };
  const gram = products(to, IDENTITY), result = products(from, map);
  const pivots = new Int32Array(to.size);
  factorDense(gram, to.size, pivots);
  solveDense(gram, to.size, pivots, result, from.size);
  return result;
}

function childShare(split: Split, k: number, from: Element, to: Element): Float64Array {
  const { dimension } = to.shape;
  if (to.first[dimension][0] === 0 && !to.family.pullBack) {
    return projected(from, to, split.children[k].map);
  }
  const maps = split.children.map(({ map }) => invertMap(map, dimension));
  const { points } = interpolator(to), samples: Sample[] = [];
  for (let index = 0; 3 * index < points.length; index++) {
    const inside = maps.map((map) => mapPoints(map, points.subarray(3 * index, 3 * index + 3)));
    const holder = split.children.findIndex((c, m) => distanceOutside(c.shape, inside[m]) < 1e-12);
    if (holder === k) samples.push({ index, point: inside[k], map: maps[k] });
  }
  return sampled(from, to, samples);
}

const childShares = memoized((_: Split) =>
  memoized((_: Element) => memoized((_: Element): Float64Array[] => []))
);

/** Finds the cell's interpolation points in the old mesh. Outside it, functions count as zero. */
function locatedShares(
  [here, there]: readonly CellGeometry[],
  old: FieldSpace,
  to: Element,
  cell: number,
  take: Take,
): void {
  const { points } = interpolator(to), byCell = new Map<number, Sample[]>();
  const { x, jacobian, stride } = here.load([cell], 0, 1, points, { checked: false });
  const accept = (candidate: number): boolean => old.elementKeys[candidate] >= 0;
  for (let index = 0; 3 * index < points.length; index++) {
    const found = locatePoint(there.mesh, x.map((axis) => axis[index]), {
      tolerance: NEARNESS,
      accept,
    });
    if (!found) continue;
    const map = new Float64Array(12), point = found.reference;
    if (to.family.pullBack) {
      const { inverse } = there.load([found.cell], 0, 1, point, { checked: false });
      for (let at = 0; at < 27; at++) {
        const k = at / 9 | 0, r = (at / 3 | 0) % 3, a = at % 3;
        map[3 + 3 * k + r] += inverse[3 * r + a][0] * jacobian[3 * a + k][index * stride];
      }
    }
    if (!byCell.has(found.cell)) byCell.set(found.cell, []);
    byCell.get(found.cell)!.push({ index, point, map });
  }
  [...byCell].forEach(([before, samples], k) =>
    take(cell, before, sampled(elementOfKey(old.spec, old.elementKeys[before]), to, samples), k > 0)
  );
}

/** Goes through the shares of field `f`. Cells that lie in one old cell come last, and so win. */
export function forEachShare(
  from: Space,
  to: Space,
  f: number,
  change: MeshChange | undefined,
  take: Take,
): void {
  const old = from.fields[f], { spec, elementKeys } = to.fields[f];
  const sources = sourcesOf(from.mesh, change ?? { mesh: to.mesh });
  const kind = change?.history?.previous === from.mesh ? change.history.kind : undefined;
  if (kindOf(old.spec).smooth) {
    return sources.forEach((before, cell) => {
      const matrix = subdivisionShare([from.mesh, old], [to.mesh, to.fields[f]], cell, before);
      take(cell, before, matrix, false);
    });
  }
  if (kindOf(spec).cellwise) {
    const nested = kind ? change! : { mesh: to.mesh };
    // A merged cell lies in no old one, so it is located like a cell of an unrelated mesh.
    const within = sources.map((source, cell) => kind?.[cell] === MERGED ? -1 : source);
    return forEachPolytopeShare([from.mesh, old], to.fields[f], nested, within, take);
  }
  const geometries = [to.mesh, from.mesh].map((mesh) => new CellGeometry(mesh));
  for (let cell = 0; cell < sources.length; cell++) {
    const first = sources[cell];
    if (elementKeys[cell] < 0 || first >= 0 && kind?.[cell] !== MERGED) continue;
    const target = elementOfKey(spec, elementKeys[cell]);
    if (first < 0) {
      locatedShares(geometries, old, target, cell, take);
      continue;
    }
    const split = splitAbove(from.mesh, first);
    for (let k = 0; k < split.children.length && old.elementKeys[first] >= 0; k++) {
      const child = elementOfKey(old.spec, old.elementKeys[first + k]);
      const matrix = childShares(split)(child)(target)[k] ??= childShare(split, k, child, target);
      take(cell, first + k, matrix, k > 0);
    }
  }
  let sourceKey = -1, targetKey = -1, source!: Element, target!: Element;
  for (let cell = 0; cell < sources.length; cell++) {
    const before = sources[cell];
    if (before < 0 || kind?.[cell] === MERGED) continue;
    if (elementKeys[cell] < 0 || old.elementKeys[before] < 0) continue;
    if (old.elementKeys[before] !== sourceKey) {
      source = elementOfKey(old.spec, sourceKey = old.elementKeys[before]);
    }
    if (elementKeys[cell] !== targetKey) target = elementOfKey(spec, targetKey = elementKeys[cell]);
    const place = kind ? placeInSource(change!, cell) : SAME;
    const same = place === SAME && source === target;
    take(cell, before, same ? undefined : matrixAt(place)(source)(target), false);
  }
}
