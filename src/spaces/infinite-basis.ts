// Continuous functions on a mesh with infinite cells. For waves these are the elements of Astley
// and Leis: trial functions have the factor exp(−ikμ), where μ = |x − o| − |b − o| is the distance
// from the base, and test functions its conjugate times the weight (1 − ζ)².
import { degreeOnAxis, type Element } from "../elements/mod.ts";
import { type RadialBasis, tabulateInfinite } from "../elements/radial.ts";
import { InputError } from "../errors.ts";
import { evaluate } from "../forms/mod.ts";
import { type CellGeometry, isInfinite, memoized, type Mesh } from "../mesh/mod.ts";
import type { Context } from "./batch.ts";
import { type CellBasis, type Combination, ScalarBasis, type View } from "./cell-basis.ts";
import {
  elementOfKey,
  type FieldSpace,
  type FieldSpec,
  INFINITE_KEY,
  type Numbering,
  type Space,
} from "./space.ts";

/** Numbers a field by `number`, once the infinite cells have the radial order as their last degree. */
export function numberWithInfinite(
  mesh: Mesh,
  spec: FieldSpec,
  degrees: Int32Array,
  support: Uint8Array,
  number: () => Numbering,
): Numbering {
  if (spec.space === "scalar") return number();
  const cells = [...support.keys()].filter((cell) => support[cell] && isInfinite(mesh, cell));
  if (cells.length > 0 && spec.space !== "lagrange") {
    throw new InputError(
      `fields.${spec.name}.space: "${spec.space}" has no infinite elements; choose "lagrange", ` +
        `or keep the field inside with regions = "finite"`,
    );
  }
  const axis = mesh.dimension - 1, { order } = mesh.forest.infinite!;
  for (const cell of cells) degrees[cell] += order - degreeOnAxis(degrees[cell], axis) << 5 * axis;
  const numbering = number();
  for (const cell of cells) numbering.elementKeys[cell] |= INFINITE_KEY;
  return numbering;
}

/** Whether test and trial functions differ, so that a symmetric form gives no symmetric matrix. */
export function carriesWaves({ fields }: Space): boolean {
  return fields.some(({ spec }) => spec.wavenumber !== undefined);
}

const tablesAt = memoized((_: Float64Array) =>
  memoized((_: Element) => new Map<string, Float64Array>())
);

function tableOf(
  element: Element,
  radial: RadialBasis,
  points: Float64Array,
  order: number,
): Float64Array {
  const known = tablesAt(points)(element), key = `${radial.family} ${radial.decay} ${order}`;
  if (!known.has(key)) known.set(key, tabulateInfinite(element, radial, points, order));
  return known.get(key)!;
}

const NOTHING: Combination = { rows: [], factors: [] };

export class InfiniteBasis implements CellBasis {
  size = 0;
  table: Float64Array = new Float64Array(0);
  element: Element | undefined;
  points: Float64Array | undefined;
  readonly phased: boolean;
  readonly #plain: ScalarBasis;
  readonly #wavenumber: number;
  /** Only while the loaded cells are infinite. */
  #loaded?: { geometry: CellGeometry; points: Float64Array };
  #combinations: Combination[] = [];

  constructor(readonly field: FieldSpace, scalars: Context["scalars"]) {
    const { wavenumber } = field.spec;
    this.#plain = new ScalarBasis(field);
    this.phased = wavenumber !== undefined;
    this.#wavenumber = wavenumber
      ? evaluate(wavenumber, (i) => i.kind === "scalar" ? scalars?.[i.name]?.[i.part] ?? NaN : NaN)
      : 0;
  }

  needsHessians(order: number): boolean {
    return this.#plain.needsHessians(order);
  }

  load(cell: number, geometry: CellGeometry, points: Float64Array, order: number): void {
    const { spec, elementKeys } = this.field, infinite = isInfinite(geometry.mesh, cell);
    if (infinite && this.phased && order > 1) {
      throw new InputError(
        `The wave "${spec.name}" has one derivative in infinite elements; integrate by parts, ` +
          `or over dx(finite)`,
      );
    }
    this.#plain.load(cell, geometry, points, order);
    this.size = this.#plain.size;
    this.#loaded = infinite ? { geometry, points } : undefined;
    this.element = infinite ? undefined : this.#plain.element;
    this.points = points;
    this.#combinations = [];
    this.table = infinite
      ? tableOf(
        elementOfKey(spec, elementKeys[cell]),
        geometry.mesh.forest.infinite!,
        points,
        order,
      )
      : this.#plain.table;
  }

  combination(component: number, derivative: readonly number[], view?: View): Combination {
    if (!view || !this.#loaded) {
      // Two turns come only together with the imaginary part of a trial function.
      return view?.turns ? NOTHING : this.#plain.combination(component, derivative);
    }
    const key = 8 * (derivative.length && 1 + derivative[0]) + 2 * (view.turns & 3) + +view.test;
    return this.#combinations[key] ??= this.#withPhase(derivative, view);
  }

  // With the factor F = weight · exp(iθ): ∂(F φ) = F ∂φ + F (∂ log weight + i ∂θ) φ, and μ = r ζ.
  #withPhase(derivative: readonly number[], { test, turns }: View): Combination {
    const { geometry: { x, inverse, size, pointCount, dimension, mesh }, points } = this.#loaded!;
    const { origin } = mesh.forest.infinite!, axis = dimension - 1, [a] = derivative;
    const plain = this.#plain.combination(0, derivative), k = (test ? 1 : -1) * this.#wavenumber;
    const factors = plain.factors.map((factor) => factor.slice(0, size * pointCount));
    const ofValue = new Float64Array(a === undefined ? 0 : size * pointCount);
    for (let q = 0, at = 0; q < pointCount; q++) {
      const zeta = points[3 * q + axis], weight = test ? (1 - zeta) ** 2 : 1;
      for (let c = 0; c < size; c++, at++) {
        let square = 0;
        for (let b = 0; b < dimension; b++) square += (x[b][at] - origin[b]) ** 2;
        const r = Math.sqrt(square), angle = k * r * zeta + turns * Math.PI / 2;
        const re = weight * Math.cos(angle);
        for (const factor of factors) factor[at] *= re;
        if (a === undefined) continue;
        const rise = inverse[3 * axis + a][at],
          onward = zeta * (x[a][at] - origin[a]) / r + r * rise;
        ofValue[at] = (test ? -2 * rise / (1 - zeta) * re : 0) -
          weight * Math.sin(angle) * k * onward;
      }
    }
    return a === undefined
      ? { rows: plain.rows, factors }
      : { rows: [0, ...plain.rows], factors: [ofValue, ...factors] };
  }
}
