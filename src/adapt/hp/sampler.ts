// Samples what the error is measured in: the gradient of each field along the axes of its cell, or
// else its value. Each such real function is a channel, scaled so that the squares of all channels,
// integrated over the reference cell, add up to the cell's part of the relative squared norm.
import { multiply, TRANSPOSE_A } from "../../algebra/dense/mod.ts";
import { integrate } from "../../assembly/mod.ts";
import {
  type Degree,
  type Element,
  fitDegree,
  LEGENDRE,
  packDegree,
  referenceElement,
  type Shape,
  SHAPES,
} from "../../elements/mod.ts";
import { addScalars, compile, type Form, type Node, ZERO } from "../../forms/mod.ts";
import { CellGeometry, type Mesh } from "../../mesh/mod.ts";
import {
  Batch,
  type BoundProgram,
  type FieldSpace,
  groupBy,
  kindOf,
  pick,
  renamed,
  type Solution,
  type Space,
} from "../../spaces/mod.ts";
import { derivativeOf, domainOf, fieldValues, ownNorm, squaredSum } from "../norms.ts";

/** The most cells that are sampled at once. */
const CAPACITY = 32;

export interface Channel {
  /** The axis of the derivative, or -1 for a value. */
  readonly axis: number;
  /** How far the degree of the channel's polynomials is below that of the leading field. */
  readonly lag: number;
  /** Whether it belongs to a solution plus its correction, and not to the solution alone. */
  readonly corrected: boolean;
}

/** One real function: a gradient's physical components, or a value. */
interface Source {
  readonly nodes: readonly Node[];
  readonly gradient: boolean;
  readonly lag: number;
  readonly corrected: boolean;
  readonly scale: number;
}

/** The field of highest degree. All others keep their distance to it, as mixed methods need. */
export function leadingField({ fields }: Space): FieldSpace {
  const rank = ({ spec }: FieldSpace): number => spec.space === "scalar" ? -1 : spec.degree;
  return fields.reduce((best, field) => rank(field) > rank(best) ? field : best);
}

/** The least degree of a cell that can represent a channel's Legendre mode. */
export function degreeNeeded(shape: Shape, mode: Degree, { axis, lag }: Channel): Degree {
  return fitDegree(shape, mode + packDegree(lag) + (axis < 0 ? 0 : 1 << 5 * axis));
}

/** Per cell: orthonormal vectors along its axes, three numbers each, and √|det J| at its centre. */
function frameOf(geometry: CellGeometry, cell: number, frame: Float64Array): void {
  const { dimension, centre } = SHAPES[geometry.mesh.shapes[cell]];
  const { jacobian, determinant } = geometry.load([cell], 0, 1, Float64Array.from(centre), {
    positions: false,
  });
  frame.fill(0)[9] = Math.sqrt(Math.abs(determinant[0]));
  for (let k = 0; k < 3 * dimension; k += 3) {
    for (let a = 0; a < 3; a++) frame[k + a] = jacobian[3 * a + k / 3][0];
    for (let l = 0; l < k; l += 3) {
      const along = frame[k] * frame[l] + frame[k + 1] * frame[l + 1] + frame[k + 2] * frame[l + 2];
      for (let a = 0; a < 3; a++) frame[k + a] -= along * frame[l + a];
    }
    const length = Math.hypot(frame[k], frame[k + 1], frame[k + 2]);
    for (let a = 0; a < 3; a++) frame[k + a] /= length;
  }
}

export class Sampler {
  readonly channels: Channel[];
  readonly #sources: Source[];
  readonly #solutions: Solution[];
  readonly #batch: Batch;
  readonly #program: BoundProgram;
  readonly #geometry: CellGeometry;
  readonly #frame = new Float64Array(10);

  /**
   * @param functions Each is a solution, or that and its correction, all on one mesh.
   * @param coarse The mesh whose cells give axes and scale: that one, or one that it refines.
   * @param component The only one to sample, if not all.
   */
  constructor(
    form: Form,
    functions: readonly (readonly Solution[])[],
    coarse: Mesh,
    component?: number,
  ) {
    const { space } = functions[0][0], { mesh } = space, lead = leadingField(space).spec.degree;
    const named = functions.map((terms, k) =>
      terms.map((term, t) => renamed(term, (name) => `${name} ${k} ${t}`))
    );
    const context = { mesh, solutions: this.#solutions = named.flat() };
    const measured = [...space.fields.keys()].filter((f) =>
      space.fields[f].spec.space !== "scalar"
    );
    this.#sources = named.flatMap((terms) =>
      measured.flatMap((f) => {
        const { spec } = space.fields[f], gradient = ownNorm(spec, form) === "h1Semi";
        const axes = [0, 1, 2].slice(0, mesh.spaceDimension);
        const parts = terms.map(({ space }) => fieldValues(space.fields[f].spec, space.complex));
        const values = parts.map((part, t) =>
          part.map((value, c) => t > 0 ? addScalars(parts[0][c], value) : value)
            .map((value) => gradient ? axes.map((a) => derivativeOf(value, a)) : [value])
        );
        const [size] = named.length * measured.length === 1
          ? [1]
          : integrate(context, domainOf(spec), [squaredSum(values[0].flat())]);
        const lag = lead - spec.degree + (kindOf(spec).vectorValued ? 1 : 0);
        const scale = size > 0 ? size ** -0.5 : 0;
        return values.flatMap((components, term) =>
          components.filter((_, c) => c === (component ?? c)).flatMap((
            list,
          ) => [list.map(({ re }) => re), list.map(({ im }) => im)])
            .filter((nodes) => nodes[0] !== ZERO)
            .map((nodes) => ({ nodes, gradient, lag, corrected: term > 0, scale }))
        );
      })
    );
    this.channels = this.#sources.flatMap(({ gradient, lag, corrected }) =>
      (gradient ? [0, 1, 2].slice(0, mesh.dimension) : [-1]).map((axis) => ({
        axis,
        lag,
        corrected,
      }))
    );
    this.#batch = new Batch(context, 1, CAPACITY);
    this.#program = this.#batch.bindProgram(compile(this.#sources.flatMap(({ nodes }) => nodes)));
    this.#geometry = new CellGeometry(coarse);
  }

  /** Divides items into lists that can be sampled together, and that agree in `keys`. */
  batches(cells: ArrayLike<number>, keys: readonly ArrayLike<number>[] = []): Int32Array[] {
    const perCell = new Set([
      this.#batch.context.mesh.shapes,
      ...this.#solutions.flatMap(({ space }) => space.fields.map((field) => field.elementKeys)),
    ]);
    const capacity = this.#batch.cellwise ? 1 : CAPACITY;
    return groupBy(cells.length, [...keys, ...[...perCell].map((list) => pick(list, cells))])
      .flatMap((items) =>
        Array.from(
          { length: Math.ceil(items.length / capacity) },
          (_, k) => items.subarray(k * capacity, (k + 1) * capacity),
        )
      );
  }

  /** The values as [point][cell][channel]. `within` are the coarse cells that hold the cells. */
  sample(cells: Int32Array, within: Int32Array, points: Float64Array): Float64Array {
    const size = cells.length, count = points.length / 3, frame = this.#frame;
    const width = this.channels.length, result = new Float64Array(count * size * width);
    this.#batch.cells[0].set(cells);
    this.#batch.load(size, [{ points, facet: -1 }]);
    const outputs = this.#program.run(), { dimension } = this.#geometry.mesh;
    for (let c = 0; c < size; c++) {
      frameOf(this.#geometry, within[c], frame);
      let output = 0, to = c * width;
      for (const { nodes, gradient, scale } of this.#sources) {
        for (let k = 0; k < (gradient ? dimension : 1); k++, to++) {
          for (let a = 0; a < nodes.length; a++) {
            const factor = scale * frame[9] * (gradient ? frame[3 * k + a] : 1);
            if (factor !== 0) {
              addScaled(result, to, size * width, outputs[output + a], c, size, factor);
            }
          }
        }
        output += nodes.length;
      }
    }
    return result;
  }
}

function addScaled(
  target: Float64Array,
  to: number,
  targetStep: number,
  source: Float64Array,
  from: number,
  sourceStep: number,
  factor: number,
): void {
  for (; to < target.length; to += targetStep, from += sourceStep) {
    target[to] += factor * source[from];
  }
}

/** The coefficients, as [mode][column], of values at a rule's points, as [point][column]. */
export function legendreCoefficients(
  table: Float64Array,
  weights: Float64Array,
  values: Float64Array,
): Float64Array {
  const count = weights.length, modes = table.length / count, columns = values.length / count;
  const weighted = new Float64Array(values.length), result = new Float64Array(modes * columns);
  for (let q = 0, at = 0; q < count; q++) {
    for (let c = 0; c < columns; c++, at++) weighted[at] = weights[q] * values[at];
  }
  multiply(result, table, weighted, modes, columns, count, TRANSPOSE_A);
  return result;
}

/** The orthonormal basis that holds all channels of a cell whose leading field has degree `top`. */
export function channelBasis({ channels }: Sampler, shape: Shape, top: Degree): Element {
  const lower = shape.simplex && channels.every(({ axis, lag }) => axis >= 0 || lag > 0);
  return referenceElement(LEGENDRE, shape, lower ? packDegree(Math.max(0, (top & 31) - 1)) : top);
}
