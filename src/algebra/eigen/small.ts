import { ADD, multiply } from "../dense/mod.ts";

/** A small complex matrix, stored by rows. */
export class Small {
  readonly re: Float64Array;
  readonly im: Float64Array;

  constructor(readonly rows: number, readonly columns: number) {
    this.re = new Float64Array(rows * columns);
    this.im = new Float64Array(rows * columns);
  }

  static identity(size: number): Small {
    const unit = new Small(size, size);
    for (let i = 0; i < size; i++) unit.re[i * size + i] = 1;
    return unit;
  }

  get isReal(): boolean {
    return this.im.every((value) => value === 0);
  }

  /** A copy of the block with the given corner and shape. */
  block(row: number, column: number, rows: number, columns: number): Small {
    return new Small(rows, columns).add(this, -row, -column);
  }

  /** Adds `factor · other`, with its corner at the given place; what sticks out is left out. */
  add(other: Small, row = 0, column = 0, factor = 1): this {
    const lastColumn = Math.min(this.columns, column + other.columns);
    for (let i = Math.max(0, row); i < Math.min(this.rows, row + other.rows); i++) {
      for (let j = Math.max(0, column); j < lastColumn; j++) {
        const from = (i - row) * other.columns + j - column;
        this.re[i * this.columns + j] += factor * other.re[from];
        this.im[i * this.columns + j] += factor * other.im[from];
      }
    }
    return this;
  }

  scaled(factor: number): Small {
    return new Small(this.rows, this.columns).add(this, 0, 0, factor);
  }

  adjoint(): Small {
    const { rows, columns } = this, result = new Small(columns, rows);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++) {
        result.re[j * rows + i] = this.re[i * columns + j];
        result.im[j * rows + i] = -this.im[i * columns + j];
      }
    }
    return result;
  }

  times(other: Small): Small {
    const m = this.rows, n = other.columns, k = this.columns, result = new Small(m, n);
    multiply(result.re, this.re, other.re, m, n, k);
    if (this.isReal && other.isReal) return result;
    multiply(result.re, this.im.map((value) => -value), other.im, m, n, k, ADD);
    multiply(result.im, this.re, other.im, m, n, k);
    multiply(result.im, this.im, other.re, m, n, k, ADD);
    return result;
  }

  columnNorm(j: number): number {
    let sum = 0;
    for (let k = j; k < this.re.length; k += this.columns) sum += this.re[k] ** 2 + this.im[k] ** 2;
    return Math.sqrt(sum);
  }

  /** Orthonormal columns with the same span, by Gram–Schmidt twice. Dependent ones are dropped. */
  orthonormalized(): Small {
    const result = new Small(this.rows, this.columns);
    let count = 0;
    for (let j = 0; j < this.columns; j++) {
      const column = this.block(0, j, this.rows, 1), adjoint = result.adjoint();
      for (let pass = 0; pass < 2; pass++) {
        column.add(result.times(adjoint.times(column)), 0, 0, -1);
      }
      const norm = column.columnNorm(0);
      if (norm > 1e-10 * this.columnNorm(j)) result.add(column, 0, count++, 1 / norm);
    }
    return result.block(0, 0, this.rows, count);
  }

  /** R with RᴴR = this Hermitian matrix, and R⁻¹; nothing if R_jj² would not exceed `floor[j]`. */
  cholesky(floor: number[]): { r: Small; inverse: Small } | undefined {
    const n = this.rows, r = this.scaled(1), lower = Small.identity(n);
    for (let j = 0; j < n; j++) {
      const pivot = r.re[j * n + j];
      if (!(pivot > floor[j])) return undefined;
      for (let i = n - 1; i >= j; i--) {
        // Row i loses conj(r_ji) / pivot times row j; row j itself is scaled last.
        const re = i > j ? r.re[j * n + i] / pivot : 0, im = i > j ? -r.im[j * n + i] / pivot : 0;
        const scale = i > j ? 1 : 1 / Math.sqrt(pivot);
        for (const m of [r, lower]) {
          for (let to = i * n, from = j * n; to < (i + 1) * n; to++, from++) {
            m.re[to] = scale * (m.re[to] - re * m.re[from] + im * m.im[from]);
            m.im[to] = scale * (m.im[to] - re * m.im[from] - im * m.re[from]);
          }
        }
      }
    }
    return { r, inverse: lower.adjoint() };
  }
}
