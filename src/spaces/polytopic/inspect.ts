import { multiply } from "../../algebra/dense/mod.ts";
import { InputError } from "../../errors.ts";
import { CellGeometry, formatPoint, locatePoint } from "../../mesh/mod.ts";
import { fieldNamed } from "../interpolate.ts";
import { kindOf } from "../kinds.ts";
import type { Space } from "../space.ts";
import { tabulateBox } from "./box-polynomials.ts";
import { applyFunctionals } from "./functionals.ts";
import { localsOf, localSpace } from "./local-space.ts";

/** The basis functions of one polygon. Each list has one number per function. */
export interface VirtualElement {
  /** Their places in a solution's values; component k of a vector is k places further on. */
  readonly dofs: readonly number[];
  /** At the point: the projections of the value and of the gradient, and the gradient of the first. */
  readonly value: Float64Array;
  /** By axis. */
  readonly gradient: readonly Float64Array[];
  /** By axis. */
  readonly gradientOfValue: readonly Float64Array[];
  /** [i][j] is DoF i of the value projection of function j. Of the function itself it is δ_ij. */
  readonly dofsOfProjections: readonly Float64Array[];
}

/** The projections of the virtual element of a field that holds a point. */
export function virtualElementAt(
  space: Space,
  name: string,
  point: readonly number[],
): VirtualElement {
  const { mesh } = space, field = fieldNamed(space, name), { start, offset, copies } = field;
  const accept = (cell: number): boolean => field.elementKeys[cell] >= 0;
  const cell = locatePoint(mesh, [point[0], point[1], 0], { accept })?.cell;
  if (cell === undefined || !kindOf(field.spec).virtual) {
    throw new InputError(
      `The field "${name}" has no virtual element at ${formatPoint(mesh, point)}; choose a field ` +
        `with space = "vem", and a point where it lives`,
    );
  }
  const locals = localsOf(field), local = localSpace(locals, locals.polytopes.of[cell]);
  const { size: n, polynomials: m, projections } = local;
  const project = (which: number, x: Float64Array[], count: number, order = 0): Float64Array => {
    const height = (1 + 2 * order) * count, result = new Float64Array(height * n);
    const table = tabulateBox(local, x, count, order, new Float64Array(height * m));
    multiply(result, table, projections[which], height, n, m);
    return result;
  };
  const rows = (matrix: Float64Array): Float64Array[] =>
    Array.from({ length: matrix.length / n }, (_, i) => matrix.subarray(i * n, (i + 1) * n));
  const here = point.map((c) => Float64Array.of(c)), geometry = new CellGeometry(mesh);
  const [value, ...gradientOfValue] = rows(project(0, here, 1, 1));
  const sample = (at: number, points: Float64Array): Float64Array =>
    project(0, geometry.load([at], 0, 1, points, { checked: false }).x, points.length / 3);
  return {
    dofs: Array.from(
      field.dofs.subarray(start[cell], start[cell + 1]),
      (dof) => offset + copies * dof,
    ),
    value,
    gradient: [1, 2].map((which) => project(which, here, 1)),
    gradientOfValue,
    dofsOfProjections: rows(
      applyFunctionals(geometry, field, { cell, facet: -1 }, sample, n).values,
    ),
  };
}
