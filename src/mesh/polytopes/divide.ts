// Divides sets of cells into connected, compact parts of about equal weight: recursive bisection
// across the longest principal axis gives the first centres, and Lloyd's method rounds the parts.
import { cellCentre } from "../geometry.ts";
import { type InnerFacets, innerFacetsOf } from "../inner-facets.ts";
import type { Mesh } from "../mesh.ts";

const LLOYD_ROUNDS = 3;

/** A binary heap of cells that wait to join a part, the nearest first. */
class Candidates {
  readonly #keys: number[] = [];
  readonly #items: number[] = [];

  get size(): number {
    return this.#keys.length;
  }

  push(key: number, item: number): void {
    const keys = this.#keys, items = this.#items;
    let at = keys.length;
    for (; at > 0 && keys[at - 1 >> 1] > key; at = at - 1 >> 1) {
      keys[at] = keys[at - 1 >> 1], items[at] = items[at - 1 >> 1];
    }
    keys[at] = key, items[at] = item;
  }

  pop(): number {
    const keys = this.#keys, items = this.#items, top = items[0];
    const key = keys.pop()!, item = items.pop()!;
    let at = 0;
    for (let child = 1; child < keys.length; at = child, child = 2 * at + 1) {
      if (child + 1 < keys.length && keys[child + 1] < keys[child]) child++;
      if (keys[child] >= key) break;
      keys[at] = keys[child], items[at] = items[child];
    }
    if (at < keys.length) keys[at] = key, items[at] = item;
    return top;
  }
}

export class Divider {
  /** Per cell, its part; -1 until it has one. */
  readonly parts: Int32Array;
  #count = 0;
  readonly #centres: Float64Array;
  readonly #neighbours: number[][];

  /** Parts reach across only those facets that `joins` allows. */
  constructor(
    readonly mesh: Mesh,
    readonly weights: ArrayLike<number>,
    joins: (plus: number, minus: number) => boolean,
    { plus, minus }: InnerFacets = innerFacetsOf(mesh),
  ) {
    this.parts = new Int32Array(mesh.cellCount).fill(-1);
    this.#centres = new Float64Array(3 * mesh.cellCount);
    this.#neighbours = Array.from(this.parts, () => []);
    this.parts.forEach((_, cell) => this.#centres.set(cellCentre(mesh, cell), 3 * cell));
    for (let facet = 0; facet < plus.length; facet++) {
      if (!joins(plus[facet], minus[facet])) continue;
      this.#neighbours[plus[facet] >> 3].push(minus[facet] >> 3);
      this.#neighbours[minus[facet] >> 3].push(plus[facet] >> 3);
    }
  }

  /** The connected sets of cells. */
  components(): number[][] {
    const seen = new Uint8Array(this.parts.length), components: number[][] = [];
    for (let first = 0; first < seen.length; first++) {
      if (seen[first]) continue;
      const cells = [first];
      seen[first] = 1;
      for (const cell of cells) {
        for (const other of this.#neighbours[cell]) {
          if (!seen[other]) seen[other] = 1, cells.push(other);
        }
      }
      components.push(cells);
    }
    return components;
  }

  /** Gives a component `count` parts, or one per cell if it has fewer cells. */
  divide(cells: number[], count: number): void {
    let sets = this.#bisect(cells, Math.min(count, cells.length));
    for (let round = 0; round < LLOYD_ROUNDS && sets.length > 1; round++) sets = this.#grow(sets);
    for (const set of sets) {
      for (const cell of set) this.parts[cell] = this.#count;
      this.#count++;
    }
  }

  #mean(cells: readonly number[]): number[] {
    const mean = [0, 0, 0];
    let total = 0;
    for (const cell of cells) {
      total += this.weights[cell];
      for (let a = 0; a < 3; a++) mean[a] += this.weights[cell] * this.#centres[3 * cell + a];
    }
    return mean.map((sum) => sum / total);
  }

  #squaredDistance(cell: number, point: readonly number[]): number {
    const x = this.#centres[3 * cell] - point[0], y = this.#centres[3 * cell + 1] - point[1];
    return x * x + y * y + (this.#centres[3 * cell + 2] - point[2]) ** 2;
  }

  /** By the power method. A round set gets the x axis, so that grids are cut along their lines. */
  #longestAxis(cells: readonly number[]): number[] {
    const mean = this.#mean(cells), inertia = new Float64Array(9), x = this.#centres;
    for (const cell of cells) {
      for (let a = 0; a < 3; a++) {
        const arm = this.weights[cell] * (x[3 * cell + a] - mean[a]);
        for (let b = 0; b < 3; b++) inertia[3 * a + b] += arm * (x[3 * cell + b] - mean[b]);
      }
    }
    const widest = Math.max(inertia[0], inertia[4], inertia[8]) || 1;
    const first = [0, 1, 2].findIndex((a) => inertia[4 * a] > 0.999 * widest);
    let axis = [0, 1, 2].map((a) => Number(a === first));
    for (let step = 0; step < 8; step++) {
      const [u, v, w] = axis;
      axis = axis.map((_, a) =>
        (inertia[3 * a] * u + inertia[3 * a + 1] * v + inertia[3 * a + 2] * w) / widest
      );
    }
    return axis;
  }

  #bisect(cells: number[], count: number): number[][] {
    if (count === 1) return [cells];
    const [u, v, w] = this.#longestAxis(cells), x = this.#centres, lower = count >> 1;
    const along = (c: number): number => u * x[3 * c] + v * x[3 * c + 1] + w * x[3 * c + 2];
    const sorted = cells.toSorted((a, b) => along(a) - along(b));
    let missing = cells.reduce((sum, cell) => sum + this.weights[cell], 0) * lower / count, cut = 0;
    while (
      cut < lower || cut < cells.length - (count - lower) && missing > this.weights[sorted[cut]] / 2
    ) {
      missing -= this.weights[sorted[cut++]];
    }
    return [
      ...this.#bisect(sorted.slice(0, cut), lower),
      ...this.#bisect(sorted.slice(cut), count - lower),
    ];
  }

  /** Grows each set anew from the cell nearest its centre, so that it comes out connected. */
  #grow(sets: readonly number[][]): number[][] {
    const { parts } = this, count = sets.length, candidates = new Candidates();
    const means = sets.map((set) => this.#mean(set)), grown = sets.map((): number[] => []);
    const join = (cell: number, k: number): void => {
      parts[cell] = k;
      grown[k].push(cell);
      for (const other of this.#neighbours[cell]) {
        if (parts[other] < 0) {
          candidates.push(this.#squaredDistance(other, means[k]), other * count + k);
        }
      }
    };
    for (const set of sets) for (const cell of set) parts[cell] = -1;
    sets.forEach((set, k) => {
      const nearer = (a: number, b: number): number =>
        this.#squaredDistance(b, means[k]) < this.#squaredDistance(a, means[k]) ? b : a;
      join(set.reduce(nearer), k);
    });
    while (candidates.size > 0) {
      const item = candidates.pop(), cell = Math.floor(item / count);
      if (parts[cell] < 0) join(cell, item % count);
    }
    return grown;
  }
}
