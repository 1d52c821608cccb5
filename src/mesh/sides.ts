// How the cells of a coarse mesh meet, and the ways in which they must not.
import { entityMap, frameOf, IDENTITY, referenceNormal, SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { IntList } from "./lists.ts";
import type { Cells, Mesh } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";
import { entityVertices } from "./topology.ts";

/** By the number of a facet's vertices and its frame: −1 if the frame mirrors it. */
const FRAME_SIGNS = [[], [1], [1, -1], [1, -1, -1, 1, 1, -1], [1, -1, -1, 1, -1, 1, 1, -1]];

/** By shape and facet: the sign of det(outward normal, the facet's own axes). */
export const FACET_SIGNS: readonly (readonly number[])[] = SHAPES.map((shape) =>
  shape.facets.map((_, f) => {
    const n = referenceNormal(shape, f), m = entityMap(shape, shape.dimension - 1, f);
    const a = shape.dimension > 1 ? m.subarray(3) : [0, 1, 0];
    const b = shape.dimension > 2 ? m.subarray(6) : [0, 0, 1];
    return tripleSign(n, a, b);
  })
);

function tripleSign(a: ArrayLike<number>, b: ArrayLike<number>, c: ArrayLike<number>): number {
  const term = (i: number, j: number, k: number): number => a[i] * (b[j] * c[k] - b[k] * c[j]);
  return Math.sign(term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1));
}

/** Enters the sign of det J at the centre of each curved root. */
export function signCurvedCells(mesh: Mesh, handedness: Int8Array): void {
  const mapped = new Float64Array(MAP_STRIDE), { curved, shapes } = mesh.forest;
  const centres = SHAPES.map((shape) => Float64Array.from(shape.centre));
  const [a, b, c] = [0, 1, 2].map((k) =>
    (k < mesh.dimension ? mapped : IDENTITY).subarray(3 + 3 * k)
  );
  for (let root = 0; root < shapes.length; root++) {
    if (!curved?.order[root]) continue;
    mapRoot(mesh, root, centres[shapes[root]], 1, mapped, false);
    handedness[root] = tripleSign(a, b, c);
  }
}

const NONE = 0x7fffffff;

/** Writes the vertices `vertices[at + local[k]]` in rising order, padded with NONE to four. */
function sortInto(
  into: Int32Array,
  to: number,
  vertices: ArrayLike<number>,
  at: number,
  local: readonly number[],
): void {
  const n = local.length;
  let a = vertices[at + local[0]], b = n > 1 ? vertices[at + local[1]] : NONE, t: number;
  let c = n > 2 ? vertices[at + local[2]] : NONE, d = n > 3 ? vertices[at + local[3]] : NONE;
  if (a > b) t = a, a = b, b = t;
  if (c > d) t = c, c = d, d = t;
  if (a > c) t = a, a = c, c = t;
  if (b > d) t = b, b = d, d = t;
  if (b > c) t = b, b = c, c = t;
  into[to] = a, into[to + 1] = b, into[to + 2] = c, into[to + 3] = d;
}

/**
 * The sides of the cells of one dimension, sorted by their lowest vertex. That takes four bytes a
 * side, a fifth of what numbering the facets would.
 */
export class SideIndex {
  /** Vertex v is the lowest of sides[from[v] … from[v + 1] − 1], which rise. */
  readonly #from: Int32Array;
  readonly #sides: Int32Array;
  readonly #keys = new Int32Array(8);

  constructor(readonly cells: Cells, vertexCount: number, readonly dimension: number) {
    this.#from = new Int32Array(vertexCount + 1);
    this.#sides = new Int32Array(0);
    this.#distribute(false);
    for (let v = 0; v < vertexCount; v++) this.#from[v + 1] += this.#from[v];
    this.#sides = new Int32Array(this.#from[vertexCount]);
    this.#distribute(true);
  }

  #distribute(store: boolean): void {
    const { shapes, start, vertices } = this.cells, from = this.#from, sides = this.#sides;
    for (let cell = shapes.length - 1; cell >= 0; cell--) {
      const { dimension, facets } = SHAPES[shapes[cell]], at = start[cell];
      for (let f = dimension < this.dimension ? -1 : facets.length - 1; f >= 0; f--) {
        const local = facets[f].vertices;
        let lowest = vertices[at + local[0]];
        for (let k = 1; k < local.length; k++) lowest = Math.min(lowest, vertices[at + local[k]]);
        if (store) sides[--from[lowest]] = 8 * cell + f;
        else from[lowest]++;
      }
    }
  }

  #keyOf(side: number, into: Int32Array, to: number): void {
    const { shapes, start, vertices } = this.cells, cell = side >> 3;
    sortInto(into, to, vertices, start[cell], SHAPES[shapes[cell]].facets[side & 7].vertices);
  }

  /** The first side with the vertices `corners[local[k]]`, or -1. */
  find(corners: ArrayLike<number>, local: readonly number[]): number {
    const keys = this.#keys;
    sortInto(keys, 0, corners, 0, local);
    for (let at = this.#from[keys[0]]; at < this.#from[keys[0] + 1]; at++) {
      this.#keyOf(this.#sides[at], keys, 4);
      if (keys[1] === keys[5] && keys[2] === keys[6] && keys[3] === keys[7]) return this.#sides[at];
    }
    return -1;
  }

  /** Calls `meet` for each further side of a facet, and returns the sides that meet none. */
  match(meet: (first: number, side: number, count: number) => void): Int32Array {
    const from = this.#from, sides = this.#sides, outer = new IntList(), most = from.length - 1;
    // The facets at a vertex are chained by their second vertex; `head` holds a place plus one.
    const head = new Int32Array(from.length);
    let keys = new Int32Array(0), next = keys, uses = keys;
    for (let v = 0; v < most; v++) {
      const base = from[v], count = from[v + 1] - base;
      if (count > next.length) [keys, next, uses] = [8, 2, 2].map((n) => new Int32Array(n * count));
      for (let k = 0; k < count; k++) {
        this.#keyOf(sides[base + k], keys, 4 * k);
        const second = Math.min(keys[4 * k + 1], most), latest = head[second] - 1 - base;
        let j = latest;
        while (
          j >= 0 && (keys[4 * j + 2] !== keys[4 * k + 2] || keys[4 * j + 3] !== keys[4 * k + 3])
        ) {
          j = next[j];
        }
        uses[k] = Number(j < 0);
        if (j >= 0) meet(sides[base + j], sides[base + k], ++uses[j]);
        else next[k] = latest, head[second] = base + k + 1;
      }
      for (let k = 0; k < count; k++) if (uses[k] === 1) outer.push(sides[base + k]);
    }
    return outer.finish().sort();
  }
}

/**
 * Finds the outer sides, and refuses cells that overlap or do not fit.
 *
 * @param handedness Per cell, the sign of det J, or 0 if that is unknown. Absent on curves and
 * surfaces, where any number of cells may meet at any angle.
 */
export function findOuterSides(
  index: SideIndex,
  nameCell: (cell: number) => string,
  handedness?: Int8Array,
): Int32Array {
  const { cells, dimension } = index, { shapes, start, vertices } = cells;
  const both = (a: number, b: number): string => `${nameCell(a >> 3)} and ${nameCell(b >> 3)}`;
  // Which side of the facet's canonical frame the cell lies on.
  const facing = (side: number): number => {
    const cell = side >> 3, local = SHAPES[shapes[cell]].facets[side & 7].vertices;
    return handedness![cell] * FACET_SIGNS[shapes[cell]][side & 7] *
      FRAME_SIGNS[local.length][frameOf(vertices, start[cell], local)];
  };
  const outer = index.match((first, side, count) => {
    if (!handedness) return;
    if (count > 2) {
      throw new InputError(
        `Three cells share one side, among them ${both(first, side)}, so cells overlap; ` +
          `remove those that were meshed twice`,
      );
    }
    if (facing(first) * facing(side) > 0) {
      throw new InputError(
        `The mesh is tangled: ${both(first, side)} overlap, lying on the same side of the facet ` +
          `that they share, so one is inverted; check the coordinates of their nodes`,
      );
    }
  });
  for (const side of dimension === 3 ? outer : []) {
    if (SHAPES[shapes[side >> 3]].facets[side & 7].vertices.length < 4) continue;
    const corners = entityVertices(cells, side >> 3, 2, side & 7);
    for (const half of [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]) {
      const other = index.find(corners, half);
      if (other < 0) continue;
      throw new InputError(
        `A triangular face meets a quadrilateral one between ${both(other, side)}, which ` +
          `would leave a crack; join them with a pyramid, or mesh with one kind of cell`,
      );
    }
  }
  return outer;
}
