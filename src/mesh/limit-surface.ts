// Triangles as the control net of a smooth surface: each is mapped from its ring of nodes.
import { LoopPatch, patchNodes } from "../elements/loop-patch.ts";
import { TRIANGLE } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { shared } from "../parallel/mod.ts";
import { MAP_STRIDE } from "./curved-terms.ts";
import { IN_ORDER } from "./entity-table.ts";
import { formatPoint } from "./geometry.ts";
import { IntList } from "./lists.ts";
import type { Cells, Mesh } from "./mesh.ts";
import { numberEntities } from "./topology.ts";

/** Triangle t has the vertices nodes[start[t] … start[t + 1] − 1], as `patchNodes` orders them. */
export interface Rings {
  readonly start: Int32Array;
  readonly nodes: Int32Array;
  /** Per vertex, its number of neighbours. */
  readonly valences: Int32Array;
}

/** The rings of the roots. */
export interface LimitSurface extends Rings {
  /** Three coordinates per vertex of the roots. The mesh's own are their limits. */
  readonly control: Float64Array;
}

/** The triangles need not be oriented alike, but must close up without branching. */
export function ringsOf(cells: Cells, coordinates: Float64Array): Rings {
  const { shapes, vertices } = cells, vertexCount = coordinates.length / 3;
  const refuse = (vertex: number, fault: string): never => {
    const place = formatPoint(
      { spaceDimension: 3 },
      coordinates.subarray(3 * vertex, 3 * vertex + 3),
    );
    throw new InputError(
      `mesh.surface: the mesh ${fault} at ${place}; subdivision needs a closed surface of ` +
        `triangles alone, with two at each edge`,
    );
  };
  const other = shapes.findIndex((shape) => shape !== TRIANGLE);
  if (other >= 0) refuse(vertices[cells.start[other]], "has a cell of another shape");
  const { table, count } = numberEntities(cells, vertexCount, 1);
  const edgeOf = (a: number, b: number): number => table.find([a, b], 0, IN_ORDER[2]);
  const turn = (at: number, by: number): number => vertices[at - at % 3 + (at + by) % 3];
  // Per edge, the sum of the two vertices that face it: one of them gives the other.
  const facing = new Float64Array(count), uses = new Int32Array(count);
  const valences = shared(Int32Array, vertexCount);
  vertices.forEach((vertex, at) => {
    const edge = edgeOf(turn(at, 1), turn(at, 2));
    facing[edge] += vertex;
    uses[edge]++;
    valences[vertex]++;
  });
  const ringAt = (at: number): number[] => {
    const centre = vertices[at], ring = [turn(at, 1)];
    for (let next = turn(at, 2); next !== ring[0];) {
      const edge = edgeOf(centre, next);
      if (uses[edge] !== 2) refuse(centre, uses[edge] < 2 ? "is open" : "branches");
      ring.push(next);
      next = facing[edge] - ring.at(-2)!;
    }
    if (ring.length !== valences[centre] || ring.length < 3) refuse(centre, "is pinched");
    return ring;
  };
  const start = new IntList(shapes.length + 1, [0]), nodes = new IntList(12 * shapes.length);
  for (let at = 0; at < vertices.length; at += 3) {
    for (const node of patchNodes([at, at + 1, at + 2].map(ringAt))) nodes.push(node);
    start.push(nodes.length);
  }
  return { start: start.finish(), nodes: nodes.finish(), valences };
}

export function cornerValences({ start, nodes, valences }: Rings, triangle: number): number[] {
  return [0, 1, 2].map((k) => valences[nodes[start[triangle] + k]]);
}

/** Cells come root by root, so one patch with its subdivisions is worth keeping. */
const lastPatches = new WeakMap<LimitSurface, { root: number; patch: LoopPatch }>();

export function patchOf(surface: LimitSurface, root: number): LoopPatch {
  const last = lastPatches.get(surface), { start, nodes, control } = surface;
  if (last?.root === root) return last.patch;
  const points = Array.from(
    nodes.subarray(start[root], start[root + 1]),
    (v) => control.slice(3 * v, 3 * v + 3),
  );
  const patch = new LoopPatch(cornerValences(surface, root), points);
  lastPatches.set(surface, { root, patch });
  return patch;
}

/** The rows of a jet in two dimensions among those of one in three. */
const ROWS = [0, 1, 2, 4, 5, 7];
const jet = new Float64Array(18);

/** `mapRoot` for a triangle of a limit surface. */
export function mapLimit(
  { forest }: Mesh,
  root: number,
  points: Float64Array,
  count: number,
  result: Float64Array,
  second: boolean,
): void {
  const patch = patchOf(forest.limit!, root), rows = second ? 6 : 3;
  result.fill(0, 0, MAP_STRIDE * count);
  for (let q = 0; q < count; q++) {
    patch.evaluate(points[3 * q], points[3 * q + 1], rows, jet);
    for (let k = 0; k < 3 * rows; k++) {
      result[MAP_STRIDE * q + 3 * ROWS[k / 3 | 0] + k % 3] = jet[k];
    }
  }
}
