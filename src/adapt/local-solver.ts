import { factorDense, solveDense } from "../algebra/dense/mod.ts";
import { Scratch } from "../spaces/mod.ts";

interface Inverse {
  /** Scaled so that the magnitudes on its diagonal add up to one. */
  readonly matrix: Float64Array;
  readonly inverse: Float64Array;
}

/** By a hash of the scaled diagonal. They serve later steps too. */
const inverses = new Map<number, Inverse>(), MOST_KEPT = 2 ** 21;
let kept = 0;

/**
 * Solves a cell's system for some of its functions, with the others given. Similar cells have
 * proportional matrices, and share one inverse. A complex system is solved as a real one of
 * twice the size.
 */
export class LocalSolver {
  readonly #values = new Scratch();
  readonly #matrix = new Scratch();
  readonly #right = new Scratch();
  readonly #result = new Scratch();
  readonly #seen = new Int32Array(1024);
  #pivots = new Int32Array(0);
  #unknowns = new Int32Array(0);
  #size = 0;
  #count = 0;

  constructor(readonly parts: number) {}

  /** The array, as [part][function], for right sides and given values; it gets the solution. */
  begin(size: number): Float64Array {
    this.#size = size;
    this.#count = 0;
    if (this.#unknowns.length <= size) {
      this.#unknowns = new Int32Array(size + 1);
      this.#pivots = new Int32Array(2 * size);
    }
    return this.#values.take(this.parts * size).fill(0, 0, this.parts * size);
  }

  /** In ascending order. */
  addUnknown(index: number): void {
    this.#unknowns[this.#count++] = index;
  }

  /** The cell's matrix is at `at` in `store`, as [part][test][trial]. Returns the energy. */
  solve(store: Float64Array, at: number): number {
    const n = this.#size, count = this.#count, unknowns = this.#unknowns, m = this.parts * count;
    if (count === 0) return 0;
    const values = this.#values.take(0), right = this.#right.take(m), complex = this.parts > 1;
    for (let a = 0; a < m; a++) {
      right[a] = a < count ? values[unknowns[a]] : values[n + unknowns[a - count]];
    }
    unknowns[count] = -1;
    for (let j = 0, next = 0; j < n; j++) {
      const x = values[j], y = complex ? values[n + j] : 0;
      if (unknowns[next] === j) next++;
      else if (x !== 0 || y !== 0) {
        for (let a = 0; a < count; a++) {
          const re = store[at + unknowns[a] * n + j],
            im = complex ? store[at + (n + unknowns[a]) * n + j] : 0;
          right[a] -= re * x - im * y;
          if (complex) right[count + a] -= re * y + im * x;
        }
      }
    }
    const result = this.#result.take(m), matrix = this.#gather(store, at);
    if (!this.#solveAsKnown(matrix, m, right, result)) {
      const pivots = this.#pivots;
      if (!factorDense(matrix, m, pivots)) factorRegularised(this.#gather(store, at), m, pivots);
      for (let a = 0; a < m; a++) result[a] = right[a];
      solveDense(matrix, m, pivots, result);
    }
    let energy = 0;
    for (let a = 0; a < m; a++) {
      values[a < count ? unknowns[a] : n + unknowns[a - count]] = result[a];
      energy += Math.abs(right[a] * result[a]);
    }
    return energy;
  }

  #gather(store: Float64Array, at: number): Float64Array {
    const n = this.#size, count = this.#count, unknowns = this.#unknowns, m = this.parts * count;
    const matrix = this.#matrix.take(m * m);
    for (let a = 0; a < count; a++) {
      const row = at + unknowns[a] * n;
      for (let b = 0; b < count; b++) matrix[a * m + b] = store[row + unknowns[b]];
      for (let b = 0; m > count && b < count; b++) {
        matrix[(count + a) * m + count + b] = matrix[a * m + b];
        matrix[a * m + count + b] =
          -(matrix[(count + a) * m + b] = store[row + n * n + unknowns[b]]);
      }
    }
    return matrix;
  }

  /** Solves by the inverse of a proportional matrix. One is made when a matrix comes again. */
  #solveAsKnown(
    matrix: Float64Array,
    m: number,
    right: Float64Array,
    result: Float64Array,
  ): boolean {
    let key = m, trace = 0;
    for (let i = 0; i < m; i++) trace += Math.abs(matrix[i * m + i]);
    const scale = 1 / trace;
    for (let i = 0; i < m; i++) {
      key = Math.imul(key, 31) + (1e4 * m * scale * matrix[i * m + i] + 0.37 | 0) & 0x3fffffff;
    }
    const known = inverses.get(key) ?? this.#remember(key, matrix, m, scale);
    if (known?.matrix.length !== m * m) return false;
    const { matrix: other, inverse } = known;
    let distance = 0;
    for (let i = 0; i < m * m; i++) distance += Math.abs(scale * matrix[i] - other[i]);
    if (!(distance < 1e-14 * m)) return false;
    for (let a = 0; a < m; a++) {
      let sum = 0;
      for (let b = 0; b < m; b++) sum += inverse[a * m + b] * right[b];
      result[a] = scale * sum;
    }
    return true;
  }

  #remember(key: number, matrix: Float64Array, m: number, scale: number): Inverse | undefined {
    const seen = this.#seen, slot = key & seen.length - 1;
    if (seen[slot] !== key) return void (seen[slot] = key);
    const scaled = matrix.slice(0, m * m).map((entry) => scale * entry), lu = scaled.slice();
    if (!factorDense(lu, m, this.#pivots)) return undefined;
    const inverse = new Float64Array(m * m);
    for (let i = 0; i < m; i++) inverse[i * m + i] = 1;
    solveDense(lu, m, this.#pivots, inverse, m);
    if ((kept += m * m) > MOST_KEPT) {
      inverses.clear();
      kept = m * m;
    }
    return inverses.set(key, { matrix: scaled, inverse }).get(key);
  }
}

/** A singular local problem has no say in the directions of its kernel, which a shift damps. */
function factorRegularised(matrix: Float64Array, m: number, pivots: Int32Array): void {
  const largest = matrix.subarray(0, m * m).reduce((most, v) => Math.max(most, Math.abs(v)), 0);
  for (let i = 0; i < m; i++) matrix[i * m + i] += 1e-3 * largest || 1;
  factorDense(matrix, m, pivots);
}
