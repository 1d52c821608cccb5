// Vector-valued functions u = M û. The covariant map M = J⁻ᵀ keeps tangential components; the
// contravariant one, J / det J, keeps fluxes. Its sign on mirrored cells is what orients a facet.
import { type Element, hessianRow, jetSize, tableAt } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import type { CellGeometry } from "../mesh/mod.ts";
import type { CellBasis, Combination } from "./cell-basis.ts";
import { elementOfKey, type FieldSpace } from "./space.ts";

/** Larger tables are not kept for good: a tetrahedron has one for each of 24 vertex orders. */
const KEPT_TABLE = 2 ** 22;

export class PiolaBasis implements CellBasis {
  size = 0;
  table: Float64Array = new Float64Array(0);
  #geometry!: CellGeometry;
  #tabulated?: { element: Element; points: Float64Array; order: number };
  /** Rows per component of the table, and numbers per factor. */
  #rows = 0;
  #length = 0;
  /** [3 a + k] is M_ak. */
  #map: Float64Array[] = [];
  /** [9 c + 3 a + b] is Γ_cab = Σ_lm x_c,lm ξ_l,a ξ_m,b; empty on affine cells. */
  #bends: Float64Array[] = [];
  #combinations: Combination[] = [];
  readonly #pool: Float64Array[] = [];
  #taken = 0;

  constructor(readonly field: FieldSpace, readonly covariant: boolean) {}

  needsHessians(order: number): boolean {
    return order > 0;
  }

  load(cell: number, geometry: CellGeometry, points: Float64Array, order: number): void {
    const { spec, elementKeys } = this.field, { dimension, stride, size, mesh } = geometry;
    if (order > 1 || order > 0 && stride > 0 && dimension < mesh.spaceDimension) {
      throw new InputError(
        `The field "${spec.name}" of the space "${spec.space}" has one derivative, and none along ` +
          `curved surfaces; integrate by parts, or add a field for its curl or divergence`,
      );
    }
    const element = elementOfKey(spec, elementKeys[cell]), last = this.#tabulated;
    this.size = element.size;
    this.#rows = jetSize(dimension, order);
    if (last?.element !== element || last.points !== points || last.order !== order) {
      const large = this.#rows * points.length * element.size > KEPT_TABLE;
      this.table = large ? element.tabulate(points, order) : tableAt(element, points, order);
      this.#tabulated = { element, points, order };
    }
    this.#geometry = geometry;
    this.#length = stride === 0 ? size : size * geometry.pointCount;
    this.#taken = 0;
    this.#combinations = [];
    this.#loadMap();
    this.#bends = order > 0 && stride > 0 ? this.#loadBends() : [];
  }

  combination(a: number, derivative: readonly number[]): Combination {
    const b = derivative[0] ?? -1;
    return this.#combinations[4 * a + b + 1] ??= b < 0 ? this.#value(a) : this.#slope(a, b);
  }

  toReference(values: Float64Array[]): Float64Array[] {
    const { dimension, jacobian, inverse, determinant, size, pointCount, stride } = this.#geometry;
    return Array.from({ length: dimension }, (_, k) => {
      const result = new Float64Array(size * pointCount), m = dimension - 1 - k;
      values.forEach((value, a) => {
        for (let q = 0; q < pointCount; q++) {
          for (let c = 0, f = q * stride; c < size; c++, f++) {
            result[q * size + c] += value[q * size + c] *
              (this.covariant
                ? jacobian[3 * a + k][f]
                : (m & 1 ? -1 : 1) * determinant[f] * inverse[3 * m + a][f]);
          }
        }
      });
      return result;
    });
  }

  #zeros(): Float64Array {
    const k = this.#taken++;
    if (!(this.#pool[k]?.length >= this.#length)) this.#pool[k] = new Float64Array(this.#length);
    return this.#pool[k].fill(0, 0, this.#length);
  }

  #addProduct(sum: Float64Array, sign: number, a: Float64Array, b: Float64Array): Float64Array {
    for (let i = 0, length = this.#length; i < length; i++) sum[i] += sign * a[i] * b[i];
    return sum;
  }

  #loadMap(): void {
    const { dimension, jacobian, inverse, determinant, mesh } = this.#geometry;
    for (let a = 0; a < mesh.spaceDimension; a++) {
      for (let k = 0; k < dimension; k++) {
        if (this.covariant) {
          this.#map[3 * a + k] = inverse[3 * k + a];
          continue;
        }
        // Component k of a (d − 1)-form lacks axis m, and is (−1)^m times the flux along it.
        const m = dimension - 1 - k, sign = m & 1 ? -1 : 1, column = jacobian[3 * a + m];
        const entry = this.#map[3 * a + k] = this.#zeros();
        for (let i = 0; i < this.#length; i++) entry[i] = sign * column[i] / determinant[i];
      }
    }
  }

  #loadBends(): Float64Array[] {
    const { dimension, hessian, inverse } = this.#geometry, bends: Float64Array[] = [];
    for (let c = 0; c < dimension; c++) {
      for (let b = 0; b < dimension; b++) {
        for (let l = 0; l < dimension; l++) {
          const half = this.#zeros();
          for (let m = 0; m < dimension; m++) {
            this.#addProduct(half, 1, hessian[6 * c + hessianRow(3, l, m) - 4], inverse[3 * m + b]);
          }
          for (let a = 0; a < dimension; a++) {
            const bend = bends[9 * c + 3 * a + b] ??= this.#zeros();
            this.#addProduct(bend, 1, half, inverse[3 * l + a]);
          }
        }
      }
    }
    return bends;
  }

  #value(a: number): Combination {
    const factors = this.#map.slice(3 * a, 3 * a + this.#geometry.dimension);
    return { rows: factors.map((_, k) => k * this.#rows), factors };
  }

  // ∂_b M_ak is −Σ_c Γ_cab M_ck if covariant, and otherwise Σ_c Γ_acb M_ck − Γ_ccb M_ak.
  #slope(a: number, b: number): Combination {
    const { dimension, inverse } = this.#geometry, map = this.#map, bends = this.#bends;
    const rows: number[] = [], factors: Float64Array[] = [];
    for (let k = 0; k < dimension; k++) {
      for (let l = 0; l < dimension; l++) {
        rows.push(k * this.#rows + 1 + l);
        factors.push(this.#addProduct(this.#zeros(), 1, map[3 * a + k], inverse[3 * l + b]));
      }
      if (bends.length === 0) continue;
      const change = this.#zeros();
      for (let c = 0; c < dimension; c++) {
        if (this.covariant) this.#addProduct(change, -1, bends[9 * c + 3 * a + b], map[3 * c + k]);
        else {
          this.#addProduct(change, 1, bends[9 * a + 3 * c + b], map[3 * c + k]);
          this.#addProduct(change, -1, bends[12 * c + b], map[3 * a + k]);
        }
      }
      rows.push(k * this.#rows);
      factors.push(change);
    }
    return { rows, factors };
  }
}
