// How the cells of a coarse mesh meet, and the ways in which they must not.
import { entityMap, IDENTITY, referenceNormal, SHAPES, TETRAHEDRON } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { accumulate, inPieces } from "../passes.ts";
import { EntityTable } from "./entity-table.ts";
import { sortedSet } from "./extras.ts";
import { IntList } from "./lists.ts";
import { type Cells, type Mesh, soleShape } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";
import { rowsAmong } from "./rows.ts";
import { entityVertices } from "./topology.ts";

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

/** At 32 · shape + 4 · facet: the facet's vertices, the last repeated up to four. */
const CORNERS = new Uint8Array(32 * SHAPES.length);
/** At 8 · shape + facet: the number of its vertices, and its entry of FACET_SIGNS. */
const SIZES = new Uint8Array(8 * SHAPES.length), SIGNS = new Int8Array(8 * SHAPES.length);
for (const { id, facets } of SHAPES) {
  facets.forEach(({ vertices }, f) => {
    for (let k = 0; k < 4; k++) CORNERS[32 * id + 4 * f + k] = vertices[k] ?? vertices.at(-1);
    SIZES[8 * id + f] = vertices.length;
    SIGNS[8 * id + f] = FACET_SIGNS[id][f];
  });
}

/**
 * Writes a facet's vertices but the lowest, in rising order and padded with NONE, and then the sign
 * of its canonical frame.
 */
function writeKey(into: Int32Array, to: number, a: number, b: number, c: number, d: number): void {
  let sign = 1, t: number;
  // A square's sign changes with the order along either diagonal, and with the lowest one's diagonal.
  const turned = (a < d) === (b < c), first = Math.min(a, d) < Math.min(b, c);
  const square = d === NONE ? 0 : turned === first ? 1 : -1;
  if (a > b) t = a, a = b, b = t, sign = -sign;
  if (c > d) t = c, c = d, d = t;
  if (a > c) t = a, a = c, c = t, sign = -sign;
  if (b > d) t = b, b = d, d = t;
  if (b > c) t = b, b = c, c = t, sign = -sign;
  into[to] = b, into[to + 1] = c, into[to + 2] = d, into[to + 3] = square || sign;
}

/** Vertices whose cells are fetched together. */
const AHEAD = 32;

/**
 * The sides of the cells of one dimension, sorted by their lowest vertex. That takes four bytes a
 * side, a fifth of what numbering the facets would.
 */
export class SideIndex {
  /** Vertex v is the lowest of sides[from[v] … from[v + 1] − 1], which rise. */
  readonly #from: Int32Array;
  readonly #sides: Int32Array;
  /** Per shape, the number of its facets that count. */
  readonly #facets: Uint8Array;
  /** Per side at one vertex: its key, the next in its chain, and how many sides are equal to it. */
  #keys = new Int32Array(1024);
  #next = new Int32Array(256);
  #uses = new Int32Array(256);

  /** @param among For cells of one shape: flags vertices, and leaves out sides that have another. */
  constructor(
    readonly cells: Cells,
    vertexCount: number,
    readonly dimension: number,
    among?: Uint8Array,
  ) {
    const none = among?.includes(1) === false, rows = none ? new Int32Array(0) : cells.vertices;
    const chosen = among && rowsAmong(rows, cells.start[1], among, dimension);
    const count = (chosen ?? cells.shapes).length;
    this.#facets = Uint8Array.from(SHAPES, (s) => s.dimension < dimension ? 0 : s.facets.length);
    // Counts go two places up, so that storing leaves each vertex's start in its own place.
    const from = new Int32Array(none ? 2 : vertexCount + 2);
    const pass = (next: Int32Array, sides?: Int32Array): void =>
      inPieces(count, (first, end) => this.#distribute(first, end, next, sides, chosen, among));
    pass(from.subarray(2));
    accumulate(from);
    pass(from.subarray(1), this.#sides = new Int32Array(from.at(-1)!));
    this.#from = from.subarray(0, -1);
  }

  /** Counts the sides of some cells, or stores them. */
  #distribute(
    first: number,
    end: number,
    next: Int32Array,
    sides?: Int32Array,
    chosen?: Int32Array,
    among?: Uint8Array,
  ): void {
    const { shapes, start, vertices } = this.cells, facets = this.#facets;
    for (let item = first; item < end; item++) {
      const cell = chosen ? chosen[item] : item, shape = shapes[cell], at = start[cell];
      for (let f = 0, k = 32 * shape; f < facets[shape]; f++, k += 4) {
        const a = vertices[at + CORNERS[k]], b = vertices[at + CORNERS[k + 1]];
        const c = vertices[at + CORNERS[k + 2]], d = vertices[at + CORNERS[k + 3]];
        if (among && (among[a] & among[b] & among[c] & among[d]) === 0) continue;
        const place = next[Math.min(Math.min(a, b), Math.min(c, d))]++;
        if (sides) sides[place] = 8 * cell + f;
      }
    }
  }

  /** Its last entry tells on which side of the facet's canonical frame a right-handed cell lies. */
  #keyOf(side: number, into: Int32Array, to: number): void {
    const { shapes, start, vertices } = this.cells, at = start[side >> 3];
    const facet = 8 * shapes[side >> 3] + (side & 7), k = 4 * facet, n = SIZES[facet];
    const a = vertices[at + CORNERS[k]], b = n > 1 ? vertices[at + CORNERS[k + 1]] : NONE;
    const c = n > 2 ? vertices[at + CORNERS[k + 2]] : NONE;
    writeKey(into, to, a, b, c, n > 3 ? vertices[at + CORNERS[k + 3]] : NONE);
    into[to + 3] *= SIGNS[facet];
  }

  /** The first side with the vertices `corners[local[k]]`, or -1. */
  find(corners: ArrayLike<number>, local: readonly number[]): number {
    const keys = this.#keys,
      at = (k: number): number => k < local.length ? corners[local[k]] : NONE;
    const lowest = Math.min(at(0), at(1), at(2), at(3));
    writeKey(keys, 0, at(0), at(1), at(2), at(3));
    for (let place = this.#from[lowest]; place < this.#from[lowest + 1]; place++) {
      this.#keyOf(this.#sides[place], keys, 4);
      if (keys[0] === keys[4] && keys[1] === keys[5] && keys[2] === keys[6]) {
        return this.#sides[place];
      }
    }
    return -1;
  }

  /**
   * Returns the sides that meet no other. With `handedness`, calls `clash` for a third side of a
   * facet, and for a second one whose cell lies where the first does.
   */
  match(clash: Clash, handedness?: Int8Array): Int32Array {
    const outer = new IntList(), count = this.#from.length - 1, head = new Int32Array(count + 1);
    const from = this.#from;
    inPieces(count, (first, end) => {
      for (let vertex = first, fetched = first; vertex < end; vertex++) {
        if (from[vertex] === from[vertex + 1]) continue;
        if (vertex >= fetched) {
          this.#fetch(vertex, fetched = Math.min(end, vertex + AHEAD), handedness);
        }
        this.#matchAt(vertex, head, outer, clash, handedness);
      }
    });
    return outer.finish().sort();
  }

  /**
   * Reads the cells at some vertices, only to bring them into the cache. With no branch in the way,
   * the processor waits for many at once, which counts where a file has its cells in no order.
   */
  #fetch(first: number, last: number, handedness?: Int8Array): void {
    const { shapes, start, vertices } = this.cells,
      sides = this.#sides,
      signs = handedness ?? shapes;
    let sum = 0;
    for (let at = this.#from[first], end = this.#from[last]; at < end; at++) {
      const cell = sides[at] >> 3;
      sum ^= shapes[cell] ^ signs[cell] ^ vertices[start[cell]];
    }
    this.#keys[0] = sum;
  }

  /** The facets at a vertex are chained by their second vertex; `head` holds a place plus one. */
  #matchAt(
    vertex: number,
    head: Int32Array,
    outer: IntList,
    clash: Clash,
    handedness?: Int8Array,
  ): void {
    const sides = this.#sides, base = this.#from[vertex], count = this.#from[vertex + 1] - base;
    if (count > this.#next.length) {
      [this.#keys, this.#next, this.#uses] = [8, 2, 2].map((n) => new Int32Array(n * count));
    }
    const keys = this.#keys, next = this.#next, uses = this.#uses;
    for (let k = 0; k < count; k++) {
      const side = sides[base + k];
      this.#keyOf(side, keys, 4 * k);
      if (handedness) keys[4 * k + 3] *= handedness[side >> 3];
      const second = Math.min(keys[4 * k], head.length - 1), latest = head[second] - 1 - base;
      const third = keys[4 * k + 1], fourth = keys[4 * k + 2];
      let j = latest;
      while (j >= 0 && (keys[4 * j + 1] !== third || keys[4 * j + 2] !== fourth)) j = next[j];
      uses[k] = j < 0 ? 1 : 0;
      if (j < 0) next[k] = latest, head[second] = base + k + 1;
      else if ((++uses[j] > 2 || keys[4 * j + 3] * keys[4 * k + 3] > 0) && handedness) {
        clash(sides[base + j], side, uses[j]);
      }
    }
    for (let k = 0; k < count; k++) if (uses[k] === 1) outer.push(sides[base + k]);
  }
}

type Clash = (first: number, side: number, count: number) => void;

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
  const { cells, dimension } = index, { shapes } = cells;
  const both = (a: number, b: number): string => `${nameCell(a >> 3)} and ${nameCell(b >> 3)}`;
  const outer = index.match((first, side, count) => {
    throw new InputError(
      count > 2
        ? `Three cells share one side, among them ${both(first, side)}, so cells overlap; ` +
          `remove those that were meshed twice`
        : `The mesh is tangled: ${
          both(first, side)
        } overlap, lying on the same side of the facet ` +
          `that they share, so one is inverted; check the coordinates of their nodes`,
    );
  }, handedness);
  for (const side of dimension === 3 && soleShape(shapes) !== TETRAHEDRON ? outer : []) {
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

/** Makes a set of some sides in which an inner facet counts once, even if both its sides are given. */
export function facetFilter(
  { cells, dimension }: SideIndex,
  vertexCount: number,
  outer: Int32Array,
): (sides: IntList) => Int32Array {
  const outerFacets = new Uint8Array(cells.shapes.length);
  inPieces(outer.length, (first, end) => {
    for (let k = first; k < end; k++) outerFacets[outer[k] >> 3] |= 1 << (outer[k] & 7);
  });
  const table = new EntityTable(vertexCount, dimension - 1, 0);
  return ({ data, length }) => {
    const kept = new IntList(length), byFacet = new Map<number, number>();
    inPieces(length, (first, end) => {
      for (let k = first; k < end; k++) {
        const side = data[k], cell = side >> 3, shape = SHAPES[cells.shapes[cell]];
        if (outerFacets[cell] >> (side & 7) & 1 || shape.dimension < dimension) kept.push(side);
        else {
          const { vertices } = shape.facets[side & 7];
          byFacet.set(table.find(cells.vertices, cells.start[cell], vertices, true), side);
        }
      }
    });
    for (const side of byFacet.values()) kept.push(side);
    return sortedSet(kept.data.subarray(0, kept.length));
  };
}
