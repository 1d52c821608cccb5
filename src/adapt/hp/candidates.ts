// The ways to refine a cell, each with the error that it would leave: the distance from the
// reference solution's gradient to the polynomials on each child. In an orthonormal basis one
// projection per child gives that distance for all degrees at once.
import { ADD, multiply, TRANSPOSE_A } from "../../algebra/dense/mod.ts";
import {
  compose,
  type Degree,
  distanceOutside,
  type Element,
  IDENTITY,
  invertMap,
  lesserDegree,
  mapPoints,
  productRule,
  REGULAR,
  restriction,
  type Shape,
  SHAPES,
  type Split,
  splitOf,
  tableAt,
  volumeRatio,
} from "../../elements/mod.ts";
import type { Form } from "../../forms/mod.ts";
import { memoized } from "../../mesh/mod.ts";
import { groupBy, pick } from "../../spaces/mod.ts";
import type { Reference } from "../estimate.ts";
import { axisSets, unknownsOf } from "./plan.ts";
import {
  channelBasis,
  degreeNeeded,
  leadingField,
  legendreCoefficients,
  Sampler,
} from "./sampler.ts";

/** A child of a candidate, for a group of cells. */
export interface Outcome {
  readonly shape: Shape;
  /** The vertices of its parent that it has, as bits. */
  readonly corners: number;
  readonly degrees: readonly Degree[];
  /** What each degree costs. */
  readonly unknowns: readonly number[];
  /** The squared error, as [degree][cell of the group]. */
  readonly errors: Float64Array;
}

/** Cells of one shape and degree, and by split code the children of each candidate. */
export interface Candidates {
  readonly cells: Int32Array;
  readonly splits: readonly { code: number; children: readonly Outcome[] }[];
}

/** The degrees to try on the children when a cell is halved along `axes`; none rules that out. */
export type DegreeChoice = (shape: Shape, degree: Degree, axes: number) => Degree[];

/** The most cells whose candidates are worked out together. */
const GROUP = 256;

/** The Legendre coefficients on one of the reference mesh's children, as [mode][cell][channel]. */
interface Part {
  readonly basis: Element;
  readonly coefficients: Float64Array;
}

function partOf(sampler: Sampler, fine: Int32Array, coarse: Int32Array, basis: Element): Part {
  const { points, weights } = productRule(basis.shape, basis.degree);
  const width = sampler.channels.length,
    values = new Float64Array(weights.length * fine.length * width);
  for (const items of sampler.batches(fine)) {
    const sampled = sampler.sample(pick(fine, items), pick(coarse, items), points);
    for (let q = 0, from = 0; q < weights.length; q++) {
      for (let c = 0; c < items.length; c++) {
        const to = (q * fine.length + items[c]) * width;
        for (let k = 0; k < width; k++) values[to + k] = sampled[from++];
      }
    }
  }
  return { basis, coefficients: legendreCoefficients(tableAt(basis, points, 0), weights, values) };
}

/** The children of the reference mesh that make up a candidate's child, and their maps into it. */
const piecesOf = memoized((fine: Split) =>
  memoized((child: Split["children"][number]) =>
    fine.children.flatMap(({ shape, map }, k) => {
      const into = compose(invertMap(child.map, shape.dimension), map);
      if (
        distanceOutside(child.shape, mapPoints(into, Float64Array.from(shape.centre))) > 0
      ) return [];
      const restrictions = memoized((from: Element) =>
        memoized((to: Element) => restriction(from, to, into))
      );
      return [{ k, restrictions, share: volumeRatio(into, shape.dimension) }];
    })
  )
);

/** Adds weight · value² to `sums`, for the values [row][cell][channel] that `rowOf` sends there. */
function addSquares(
  sums: Float64Array,
  values: Float64Array,
  [cells, width]: readonly number[],
  weight: number,
  rowOf: (row: number, channel: number) => number,
): void {
  for (let row = 0; row * cells * width < values.length; row++) {
    for (let channel = 0; channel < width; channel++) {
      const to = rowOf(row, channel) * cells, from = row * cells * width + channel;
      for (let c = 0; c < cells; c++) sums[to + c] += weight * values[from + c * width] ** 2;
    }
  }
}

function outcomeOf(
  sampler: Sampler,
  parts: readonly Part[],
  parent: Shape,
  fine: Split,
  child: Split["children"][number],
  top: Degree,
  degrees: readonly Degree[],
): Outcome {
  const { shape } = child, { channels } = sampler, basis = channelBasis(sampler, shape, top);
  const columns = parts[0].coefficients.length / parts[0].basis.size;
  const layout = [columns / channels.length, channels.length], [count] = layout;
  const projection = new Float64Array(basis.size * columns), pieces = piecesOf(fine)(child);
  for (const { k, restrictions, share } of pieces) {
    const { basis: own, coefficients } = parts[k],
      matrix = restrictions(basis)(own).map((r) => share * r);
    multiply(projection, matrix, coefficients, basis.size, columns, own.size, TRANSPOSE_A | ADD);
  }
  // Row 0 takes what no degree can represent, and each other row the modes that need one degree.
  const rows = new Map<Degree, number>(), volume = volumeRatio(child.map, shape.dimension);
  const rowOf = basis.modes.map(({ degree }) =>
    channels.map((channel) => {
      const needed = degreeNeeded(shape, degree, channel);
      return rows.get(needed) ?? rows.set(needed, rows.size + 1).size;
    })
  );
  const energies = new Float64Array((rows.size + 1) * count);
  addSquares(energies, projection, layout, volume, (mode, channel) => rowOf[mode][channel]);
  for (const { k, restrictions, share } of pieces) {
    const { basis: own, coefficients } = parts[k], rest = coefficients.slice();
    const matrix = restrictions(basis)(own).map((r) => -r);
    multiply(rest, matrix, projection, own.size, columns, basis.size, ADD);
    addSquares(energies, rest, layout, volume * share, () => 0);
  }
  const errors = new Float64Array(degrees.length * count);
  degrees.forEach((degree, d) => {
    errors.set(energies.subarray(0, count), d * count);
    for (const [needed, row] of rows) {
      if (lesserDegree(needed, degree) === needed) continue;
      for (let c = 0; c < count; c++) errors[d * count + c] += energies[row * count + c];
    }
  });
  const corners = child.vertices.reduce(
    (bits, v) => v < parent.vertices.length ? bits | 1 << v : bits,
    0,
  );
  return {
    shape,
    corners,
    degrees,
    unknowns: degrees.map((degree) => unknownsOf(shape, degree)),
    errors,
  };
}

/** The candidates of all cells. The first split of each group is none. */
export function candidatesOf(
  form: Form,
  { solution, change: { mesh: fineMesh, history } }: Reference,
  degrees: Int32Array,
  choose: DegreeChoice,
): Candidates[] {
  const { previous: mesh, source } = history!, sampler = new Sampler(form, [[solution]], mesh);
  const firstChild = new Int32Array(mesh.cellCount), tops = leadingField(solution.space).degrees;
  for (let cell = fineMesh.cellCount - 1; cell >= 0; cell--) firstChild[source[cell]] = cell;
  const codes = pick(fineMesh.forest.split, mesh.member);
  return groupBy(mesh.cellCount, [mesh.shapes, degrees, codes]).flatMap((alike) =>
    Array.from({ length: Math.ceil(alike.length / GROUP) }, (_, g): Candidates => {
      const cells = alike.subarray(g * GROUP, (g + 1) * GROUP), [first] = cells;
      const shape = SHAPES[mesh.shapes[first]], fine = splitOf(shape.id, codes[first]);
      const top = tops[firstChild[first]], sets = axisSets(shape);
      const parts = fine.children.map((child, k) =>
        partOf(
          sampler,
          cells.map((cell) => firstChild[cell] + k),
          cells,
          channelBasis(sampler, child.shape, top),
        )
      );
      const splits = Array.from({ length: 2 ** sets.length }, (_, chosen) => {
        const axes = sets.reduce((bits, set, k) => chosen >> k & 1 ? bits | set : bits, 0);
        const whole = axes > 0 && chosen === 2 ** sets.length - 1,
          options = choose(shape, degrees[first], axes);
        const children = axes === 0
          ? [uncut(shape)]
          : (whole ? fine : splitOf(shape.id, axes)).children;
        return {
          code: whole ? REGULAR : axes,
          children: options.length === 0
            ? []
            : children.map((child) => outcomeOf(sampler, parts, shape, fine, child, top, options)),
        };
      });
      return { cells, splits: splits.filter(({ children }) => children.length > 0) };
    })
  );
}

const uncut = memoized((shape: Shape) => ({
  shape,
  map: IDENTITY,
  vertices: [],
  parentFacets: [],
}));
