import { type Element, hessianRow, tableAt } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import type { CellGeometry } from "../mesh/mod.ts";
import { elementOfKey, type FieldSpace } from "./space.ts";

/**
 * A physical derivative of the basis as Σ_k factors[k] · (table row rows[k]). Factors are laid out
 * as the geometry's derivatives are. `rows` is the same for all cells of one element and geometry.
 */
export interface Combination {
  readonly rows: readonly number[];
  readonly factors: readonly Float64Array[];
}

/** Of functions φ with a complex factor: the real functions Re(i^turns φ), as test or trial ones. */
export interface View {
  readonly test: boolean;
  readonly turns: number;
}

/** The functions of one copy of a field on a batch of cells with the same element. */
export interface CellBasis {
  readonly size: number;
  /** [row][point][function]. */
  readonly table: Float64Array;
  /** If the table is that of a scalar element at some points: those. */
  readonly element?: Element;
  readonly points?: Float64Array;
  /** `cell` is the batch's first; `order` that of the highest derivative that will be asked for. */
  load(cell: number, geometry: CellGeometry, points: Float64Array, order: number): void;
  /** `component` is 0 unless the functions are vectors. */
  combination(component: number, derivative: readonly number[], view?: View): Combination;
  /** Whether the functions have a complex factor, so that `combination` needs a view. */
  readonly phased?: boolean;
  /** Turns physical values into reference ones, where they differ: one array per component. */
  toReference?(values: Float64Array[]): Float64Array[];
  /** Whether `order` needs the second derivatives of a map that is not affine. */
  needsHessians(order: number): boolean;
}

let unit = new Float64Array(0);

/** At least `length` ones. */
export function ones(length: number): Float64Array {
  if (unit.length < length) unit = new Float64Array(2 * length).fill(1);
  return unit;
}

export function checkDerivatives({ spec }: FieldSpace, order: number): void {
  if (order <= 2) return;
  throw new InputError(
    `The field "${spec.name}" is differentiated ${order} times, but elements have two ` +
      `derivatives at most; integrate by parts, or add a field for a derivative`,
  );
}

const GRADIENT_ROWS = [[], [1], [1, 2], [1, 2, 3]], VALUE_ROW = [0];

/** Functions that are composed with the map, and no more. */
export class ScalarBasis implements CellBasis {
  size = 0;
  table: Float64Array = new Float64Array(0);
  element: Element | undefined;
  points: Float64Array | undefined;
  #geometry!: CellGeometry;

  constructor(readonly field: FieldSpace) {}

  needsHessians(order: number): boolean {
    return order > 1;
  }

  load(cell: number, geometry: CellGeometry, points: Float64Array, order: number): void {
    checkDerivatives(this.field, order);
    const element = elementOfKey(this.field.spec, this.field.elementKeys[cell]);
    this.size = element.size;
    this.table = tableAt(element, points, order);
    this.element = element;
    this.points = points;
    this.#geometry = geometry;
  }

  combination(_: number, derivative: readonly number[]): Combination {
    const { dimension, inverse, hessian, size, stride, pointCount } = this.#geometry;
    const length = stride === 0 ? size : size * pointCount, [a, b] = derivative;
    if (derivative.length === 0) return { rows: VALUE_ROW, factors: [ones(length)] };
    const axes = GRADIENT_ROWS[dimension];
    if (derivative.length === 1) {
      return { rows: axes, factors: axes.map((row) => inverse[3 * row - 3 + a]) };
    }
    // ∂_a∂_b φ = Σ_kl ξ_k,a ξ_l,b (φ_kl − Σ_c ∂_c φ · x_c,kl).
    const count = dimension * (dimension + 3) / 2;
    const factors = Array.from({ length: count }, () => new Float64Array(length));
    for (let k = 0; k < dimension; k++) {
      for (let l = 0; l < dimension; l++) {
        const left = inverse[3 * k + a], right = inverse[3 * l + b];
        const second = factors[hessianRow(dimension, k, l) - 1];
        for (let i = 0; i < length; i++) second[i] += left[i] * right[i];
        for (let m = 0; stride > 0 && m < dimension; m++) {
          for (let c = 0; c < this.#geometry.mesh.spaceDimension; c++) {
            const bend = hessian[6 * c + hessianRow(3, k, l) - 4], back = inverse[3 * m + c];
            for (let i = 0; i < length; i++) {
              factors[m][i] -= left[i] * right[i] * bend[i] * back[i];
            }
          }
        }
      }
    }
    return { rows: factors.map((_, row) => row + 1), factors };
  }
}
