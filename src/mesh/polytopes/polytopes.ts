// A polytope is a connected set of ordinary cells. The cells keep the geometry, the names and the
// refinement tree; spaces, sizes and counts go by polytope.
import { shared } from "../../parallel/mod.ts";
import { cellCentre, squaredDistance } from "../geometry.ts";
import { memoized, type Mesh, type Polytopes, totalCells } from "../mesh.ts";

/** The cell data in which files number the polytopes. */
export const POLYTOPE = "polytope";

/** What a user counts as cells. */
export function reportedCells(mesh: Mesh): number {
  return mesh.polytopes?.count ?? totalCells(mesh);
}

export function cellsIn({ start, cells }: Omit<Polytopes, "diameters">, k: number): Int32Array {
  return cells.subarray(start[k], start[k + 1]);
}

/** Lists the cells by label. Sets are numbered in the order of their first cells. */
function groupCells(labels: ArrayLike<number>): Omit<Polytopes, "diameters"> {
  const of = shared(Int32Array, labels.length), numbers = new Map<number, number>();
  for (let cell = 0; cell < of.length; cell++) {
    if (!numbers.has(labels[cell])) numbers.set(labels[cell], numbers.size);
    of[cell] = numbers.get(labels[cell])!;
  }
  const count = numbers.size, start = shared(Int32Array, count + 2);
  for (let cell = 0; cell < of.length; cell++) start[of[cell] + 2]++;
  for (let k = 0; k < count; k++) start[k + 2] += start[k + 1];
  const cells = shared(Int32Array, of.length);
  for (let cell = 0; cell < of.length; cell++) cells[start[of[cell] + 1]++] = cell;
  return { count, of, start: start.subarray(0, count + 1), cells };
}

/** The largest distance between two vertices. Pairs too near the middle to matter are skipped. */
function diameterOf({ coordinates }: Mesh, vertices: readonly number[]): number {
  const middle = [0, 1, 2].map((a) =>
    vertices.reduce((sum, v) => sum + coordinates[3 * v + a], 0) / vertices.length
  );
  const radii = vertices.map((v) => {
    let sum = 0;
    for (let a = 0; a < 3; a++) sum += (coordinates[3 * v + a] - middle[a]) ** 2;
    return Math.sqrt(sum);
  });
  const order = [...radii.keys()].sort((i, j) => radii[j] - radii[i]);
  let largest = 0;
  for (let i = 1; i < order.length; i++) {
    for (let j = 0; j < i && (radii[order[i]] + radii[order[j]]) ** 2 > largest; j++) {
      const square = squaredDistance(coordinates, vertices[order[i]], vertices[order[j]]);
      largest = Math.max(largest, square);
    }
  }
  return Math.sqrt(largest);
}

/** The mesh in which cells with the same label form one polytope. */
export function withPolytopes(mesh: Mesh, labels: ArrayLike<number>): Mesh {
  const groups = groupCells(labels), diameters = shared(Float64Array, groups.count);
  const seenIn = new Int32Array(mesh.coordinates.length / 3).fill(-1);
  for (let k = 0; k < groups.count; k++) {
    const vertices: number[] = [];
    for (const cell of cellsIn(groups, k)) {
      for (let at = mesh.start[cell]; at < mesh.start[cell + 1]; at++) {
        if (seenIn[mesh.vertices[at]] !== k) vertices.push(mesh.vertices[at]);
        seenIn[mesh.vertices[at]] = k;
      }
    }
    diameters[k] = diameterOf(mesh, vertices);
  }
  return { ...mesh, polytopes: { ...groups, diameters } };
}

/** The ordinary cells on their own. */
export function withoutPolytopes(mesh: Mesh): Mesh {
  return mesh.polytopes ? { ...mesh, polytopes: undefined } : mesh;
}

/** The mesh's polytopes; without any, each cell is one. */
export const polytopesOf: (mesh: Mesh) => Polytopes = memoized((mesh) =>
  (mesh.polytopes ? mesh : withPolytopes(mesh, mesh.member)).polytopes!
);

/** Three per polytope: the mean of the cells' centres, by weight. */
export function centresOf(
  mesh: Mesh,
  { count, of }: Pick<Polytopes, "count" | "of">,
  weights: ArrayLike<number>,
): Float64Array {
  const centres = new Float64Array(3 * count), totals = new Float64Array(count);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const centre = cellCentre(mesh, cell);
    totals[of[cell]] += weights[cell];
    for (let a = 0; a < 3; a++) centres[3 * of[cell] + a] += weights[cell] * centre[a];
  }
  return centres.map((sum, i) => sum / totals[Math.floor(i / 3)]);
}

/** Gives the cells of each polytope equal shares of its sum, so that they are marked together. */
export function sharedEvenly({ polytopes }: Mesh, values: Float64Array): Float64Array {
  if (!polytopes) return values;
  const { count, of, start } = polytopes, sums = new Float64Array(count);
  for (let cell = 0; cell < values.length; cell++) sums[of[cell]] += values[cell];
  return values.map((_, cell) => sums[of[cell]] / (start[of[cell] + 1] - start[of[cell]]));
}

/** Of values by cell, that of each polytope's first cell; all, if there are no polytopes. */
export function perPolytope({ polytopes }: Mesh, values: Uint8Array): Uint8Array {
  if (!polytopes) return values;
  return new Uint8Array(polytopes.count).map((_, k) => values[polytopes.cells[polytopes.start[k]]]);
}
