// Divides sets of cells into connected, compact parts of about equal weight: recursive bisection
// across the longest principal axis gives the first centres, Lloyd's method rounds the parts,
// and trading single cells smooths their outlines.
import { SHAPES } from "../../elements/mod.ts";
import { cellCentre, squaredDistance } from "../geometry.ts";
import { facetsBetweenPolytopes } from "../inner-facets.ts";
import type { Mesh } from "../mesh.ts";
import { entityVertices } from "../topology.ts";

const LLOYD_ROUNDS = 2, SMOOTHING_ROUNDS = 6;

/** The length or area of a side, as if it were flat. */
function sideMeasure(mesh: Mesh, side: number): number {
  const corners = entityVertices(
    mesh,
    side >> 3,
    SHAPES[mesh.shapes[side >> 3]].dimension - 1,
    side & 7,
  );
  if (corners.length === 1) return 1;
  const [a, b, c] = [[0, 1], [0, 2], [1, 2]].map(([i, j]) =>
    squaredDistance(mesh.coordinates, corners[i], corners[j] ?? corners[i])
  );
  if (corners.length === 2) return Math.sqrt(a);
  return Math.sqrt(Math.max(0, 4 * a * b - (a + b - c) ** 2)) * (corners.length - 2) / 4;
}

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

  /** Per cell: the measure of the facet to each neighbour, and that of its whole boundary. */
  readonly #shared: number[][];
  readonly #perimeters: Float64Array;

  /**
   * @param weights The cells' measures; without them, every cell and facet counts as one.
   * @param joins Whether a part may reach across the facet between two sides.
   */
  constructor(
    mesh: Mesh,
    readonly weights: Float64Array | undefined,
    joins: (plus: number, minus: number) => boolean,
  ) {
    const { plus, minus } = facetsBetweenPolytopes(mesh);
    const measure = (side: number): number => weights ? sideMeasure(mesh, side) : 1;
    this.parts = new Int32Array(mesh.cellCount).fill(-1);
    this.#centres = new Float64Array(3 * mesh.cellCount);
    this.#perimeters = new Float64Array(mesh.cellCount);
    this.#neighbours = Array.from(this.parts, () => []);
    this.#shared = Array.from(this.parts, () => []);
    for (let facet = 0; facet < plus.length; facet++) {
      if (!joins(plus[facet], minus[facet])) continue;
      const a = plus[facet] >> 3, b = minus[facet] >> 3, size = measure(plus[facet]);
      this.#neighbours[a].push(b), this.#shared[a].push(size);
      this.#neighbours[b].push(a), this.#shared[b].push(size);
    }
    this.#neighbours.forEach(({ length }, cell) => {
      if (length === 0) return;
      this.#centres.set(cellCentre(mesh, cell), 3 * cell);
      SHAPES[mesh.shapes[cell]].facets.forEach((_, f) =>
        this.#perimeters[cell] += measure(8 * cell + f)
      );
    });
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

  /**
   * Gives a component `count` parts, or one per cell if it has fewer cells. Of several `trials`,
   * whose first cuts are turned about the z axis, the one with the shortest outlines is kept.
   */
  divide(cells: number[], count: number, trials = 1): void {
    let least = Infinity, best: number[] = [];
    for (let trial = 0; trial < trials; trial++) {
      let sets = this.#bisect(cells, Math.min(count, cells.length), Math.PI * trial / trials);
      for (let round = 0; round < LLOYD_ROUNDS; round++) sets = this.#grow(sets);
      const cost = this.#smooth(cells, sets.length);
      if (cost < 0.999 * least) [least, best] = [cost, cells.map((cell) => this.parts[cell])];
    }
    cells.forEach((cell, k) => this.parts[cell] = this.#count + best[k]);
    this.#count += count;
  }

  #weight(cell: number): number {
    return this.weights?.[cell] ?? 1;
  }

  /** What a cell's boundary adds to that of a part when it joins it. */
  #growth(cell: number, part: number): number {
    const neighbours = this.#neighbours[cell];
    let growth = this.#perimeters[cell];
    for (let k = 0; k < neighbours.length; k++) {
      if (this.parts[neighbours[k]] === part) growth -= 2 * this.#shared[cell][k];
    }
    return growth;
  }

  /**
   * Lowers Σ perimeter⁴, which it returns, so that parts get both smooth and alike. Only a cell with
   * one neighbour in its part moves, which leaves that connected.
   */
  #smooth(cells: readonly number[], count: number): number {
    const { parts } = this,
      sizes = new Float64Array(count),
      cost = (size: number): number => (size * size) ** 2;
    for (const cell of cells) {
      sizes[parts[cell]] += (this.#growth(cell, parts[cell]) + this.#perimeters[cell]) / 2;
    }
    for (let round = 0, moved = true; moved && round < SMOOTHING_ROUNDS; round++) {
      moved = false;
      for (const cell of cells) {
        const own = parts[cell], neighbours = this.#neighbours[cell];
        if (neighbours.reduce((n, other) => n + Number(parts[other] === own), 0) !== 1) continue;
        const left = sizes[own] - this.#growth(cell, own);
        for (const other of neighbours) {
          const part = parts[other], grown = sizes[part] + this.#growth(cell, part);
          if (
            part === own ||
            cost(left) + cost(grown) > 0.999 * (cost(sizes[own]) + cost(sizes[part]))
          ) continue;
          sizes[own] = left, sizes[part] = grown, parts[cell] = part, moved = true;
          break;
        }
      }
    }
    return sizes.reduce((sum, size) => sum + cost(size), 0);
  }

  #mean(cells: readonly number[]): number[] {
    const mean = [0, 0, 0];
    let total = 0;
    for (const cell of cells) {
      total += this.#weight(cell);
      for (let a = 0; a < 3; a++) mean[a] += this.#weight(cell) * this.#centres[3 * cell + a];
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
        const arm = this.#weight(cell) * (x[3 * cell + a] - mean[a]);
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

  #bisect(cells: number[], count: number, turn: number): number[][] {
    if (count === 1) return [cells];
    const [a, b, w] = this.#longestAxis(cells), x = this.#centres, lower = count >> 1;
    const u = a * Math.cos(turn) - b * Math.sin(turn), v = a * Math.sin(turn) + b * Math.cos(turn);
    const along = (c: number): number => u * x[3 * c] + v * x[3 * c + 1] + w * x[3 * c + 2];
    const sorted = cells.toSorted((c, d) => along(c) - along(d));
    let missing = cells.reduce((sum, cell) => sum + this.#weight(cell), 0) * lower / count, cut = 0;
    while (
      cut < lower || cut < cells.length - (count - lower) && missing > this.#weight(sorted[cut]) / 2
    ) {
      missing -= this.#weight(sorted[cut++]);
    }
    return [
      ...this.#bisect(sorted.slice(0, cut), lower, 0),
      ...this.#bisect(sorted.slice(cut), count - lower, 0),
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
