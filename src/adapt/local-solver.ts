import { factorDense, solveDense } from "../algebra/dense/mod.ts";
import { Scratch } from "../spaces/mod.ts";

interface Factors {
  readonly matrix: Float64Array;
  readonly lu: Float64Array;
  readonly pivots: Int32Array;
}

/** From this size on, looking for a known factorisation is cheaper than making one. */
const WORTH_KEEPING = 24;
const MOST_KEPT = 2 ** 22;

/**
 * Solves a cell's system for some of its functions, with the others given. Similar cells have
 * proportional matrices, and share one factorisation. A complex system is solved as a real one of
 * twice the size.
 */
export class LocalSolver {
  readonly #values = new Scratch();
  readonly #matrix = new Scratch();
  readonly #right = new Scratch();
  readonly #known = new Map<number, Factors>();
  #kept = 0;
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
    const matrix = this.#gather(store, at);
    let scale = 1, { lu, pivots } = { lu: matrix, pivots: this.#pivots as Int32Array };
    if (m >= WORTH_KEEPING) ({ lu, pivots, scale } = this.#knownFactors(matrix, m));
    else if (!factorDense(lu, m, pivots)) factorRegularised(this.#gather(store, at), m, pivots);
    for (let a = 0; a < m; a++) {
      values[a < count ? unknowns[a] : n + unknowns[a - count]] = right[a];
    }
    solveDense(lu, m, pivots, right);
    let energy = 0;
    for (let a = 0; a < m; a++) {
      const i = a < count ? unknowns[a] : n + unknowns[a - count];
      energy += Math.abs(values[i] * (values[i] = right[a] / scale));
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

  /** Factors of matrix / scale. */
  #knownFactors(matrix: Float64Array, m: number): Factors & { scale: number } {
    let key = m, trace = 0;
    for (let i = 0; i < m; i++) trace += Math.abs(matrix[i * m + i]);
    for (let i = 0; i < m; i++) {
      key = Math.imul(key, 31) + Math.round(1e4 * m * matrix[i * m + i] / trace) | 0;
    }
    const scale = trace || 1, known = this.#known.get(key), slack = 1e-12 / m;
    let same = known?.pivots.length === m;
    for (let i = 0; same && i < m * m; i++) {
      same = Math.abs(matrix[i] / scale - known!.matrix[i]) <= slack;
    }
    if (same) return { ...known!, scale };
    const scaled = matrix.slice(0, m * m);
    for (let i = 0; i < m * m; i++) scaled[i] /= scale;
    const factors = { matrix: scaled, lu: scaled.slice(), pivots: new Int32Array(m) };
    if (!factorDense(factors.lu, m, factors.pivots)) {
      factors.lu.set(scaled);
      factorRegularised(factors.lu, m, factors.pivots);
    }
    if ((this.#kept += m * m) > MOST_KEPT) {
      this.#known.clear();
      this.#kept = m * m;
    }
    this.#known.set(key, factors);
    return { ...factors, scale };
  }
}

/** A singular local problem has no say in the directions of its kernel, which a shift damps. */
function factorRegularised(matrix: Float64Array, m: number, pivots: Int32Array): void {
  const largest = matrix.subarray(0, m * m).reduce((most, v) => Math.max(most, Math.abs(v)), 0);
  for (let i = 0; i < m; i++) matrix[i * m + i] += 1e-3 * largest || 1;
  factorDense(matrix, m, pivots);
}
