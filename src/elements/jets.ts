// Forward differentiation at many points at once. A jet holds rows of one value per point: the
// function, its gradient, then its second derivatives (0,0), (0,1), …, (1,1), … by rows.

export type Jet = Float64Array;

const AT_NO_POINTS: Jet = new Float64Array(0);

/** The number of rows of a jet. */
export function jetSize(dimension: number, order: number): number {
  return 1 + (order > 0 ? dimension : 0) + (order > 1 ? dimension * (dimension + 1) / 2 : 0);
}

/** The row of ∂²/∂ξ_i∂ξ_j. */
export function hessianRow(dimension: number, i: number, j: number): number {
  const low = Math.min(i, j), high = Math.max(i, j);
  return 1 + dimension + low * dimension - low * (low - 1) / 2 + high - low;
}

/** Arithmetic on jets of up to second order at fixed points. */
export class Jets {
  readonly count: number;
  readonly rows: number;
  readonly one: Jet;

  constructor(readonly points: Float64Array, readonly dimension: number, readonly order: number) {
    this.count = points.length / 3;
    this.rows = jetSize(dimension, order);
    this.one = this.zero().fill(1, 0, this.count);
  }

  zero(): Jet {
    return this.count > 0 ? new Float64Array(this.rows * this.count) : AT_NO_POINTS;
  }

  coordinate(axis: number): Jet {
    const jet = this.zero(), n = this.count;
    for (let q = 0; q < n; q++) jet[q] = this.points[3 * q + axis];
    return this.order > 0 ? jet.fill(1, (1 + axis) * n, (2 + axis) * n) : jet;
  }

  /** α a + β b. */
  combine(alpha: number, a: Jet, beta = 0, b: Jet = a): Jet {
    const jet = this.zero();
    for (let i = 0; i < jet.length; i++) jet[i] = alpha * a[i] + beta * b[i];
    return jet;
  }

  times(a: Jet, b: Jet): Jet {
    if (a === this.one) return b;
    if (b === this.one) return a;
    const jet = this.zero(), n = this.count;
    for (let q = 0; q < n; q++) jet[q] = a[q] * b[q];
    for (let at = n; at < jet.length; at += n) {
      for (let q = 0; q < n; q++) jet[at + q] = a[at + q] * b[q] + a[q] * b[at + q];
    }
    if (this.order > 1) this.#addGradientProducts(jet, a, b, () => 1);
    return jet;
  }

  /** f(a), where `f` gives the value and the first two derivatives. */
  apply(a: Jet, f: (value: number) => readonly number[]): Jet {
    const jet = this.zero(), n = this.count, curvature = new Float64Array(n);
    for (let q = 0; q < n; q++) {
      const [value, slope, second] = f(a[q]);
      jet[q] = value;
      for (let at = n; at < jet.length; at += n) jet[at + q] = slope * a[at + q];
      curvature[q] = second / 2;
    }
    if (this.order > 1) this.#addGradientProducts(jet, a, a, (q) => curvature[q]);
    return jet;
  }

  /** s^k P_k^(α,β)(t/s) for k = 0 … highest: polynomials in t and s. */
  jacobi(highest: number, alpha: number, beta: number, t: Jet, s: Jet): Jet[] {
    if (highest < 1) return highest < 0 ? [] : [this.one];
    const list = [this.one, this.combine((alpha + beta + 2) / 2, t, (alpha - beta) / 2, s)];
    const square = this.times(s, s);
    for (let k = 2; k <= highest; k++) {
      const m = 2 * k + alpha + beta, scale = 2 * k * (k + alpha + beta) * (m - 2);
      const linear = this.combine(m * (m - 2), t, alpha * alpha - beta * beta, s);
      list.push(this.combine(
        (m - 1) / scale,
        this.times(linear, list[k - 1]),
        -2 * (k + alpha - 1) * (k + beta - 1) * m / scale,
        this.times(square, list[k - 2]),
      ));
    }
    return list;
  }

  #addGradientProducts(jet: Jet, a: Jet, b: Jet, factor: (q: number) => number): void {
    const n = this.count;
    for (let i = 0; i < this.dimension; i++) {
      for (let j = i; j < this.dimension; j++) {
        const at = hessianRow(this.dimension, i, j) * n, di = (1 + i) * n, dj = (1 + j) * n;
        for (let q = 0; q < n; q++) {
          jet[at + q] += factor(q) * (a[di + q] * b[dj + q] + a[dj + q] * b[di + q]);
        }
      }
    }
  }
}
