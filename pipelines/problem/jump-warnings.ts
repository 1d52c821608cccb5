// Quadrature samples a coefficient, and so does the estimator: neither sees a jump between its points.
import { distanceOutside, SHAPES } from "../../src/elements/mod.ts";
import {
  bordersOf,
  compile,
  type Form,
  instantiate,
  type Node,
  spaceDerivative,
} from "../../src/forms/mod.ts";
import { cellCentres, formatPoint, inRegions, locatePoint, type Mesh } from "../../src/mesh/mod.ts";

/** A border this near to a cell's side, in its reference shape, counts as on it. */
const MARGIN = 0.005;
const MOST_SEARCHES = 500, NEWTON_STEPS = 40;

/** A function's value and its three slopes at a point, in an array that is used again. */
function tangentOf(node: Node): (points: ArrayLike<number>, at: number) => Float64Array {
  const program = compile([node, ...[0, 1, 2].map((axis) => spaceDerivative(node, axis))]);
  const kernel = instantiate(program), inputs = program.inputs.map(() => new Float64Array(1));
  const result = new Float64Array(4), outputs = [0, 1, 2, 3].map((k) => result.subarray(k, k + 1));
  const axes = program.inputs.map((input) => input.kind === "x" ? input.axis : 0);
  return (points, at) => {
    for (let i = 0; i < axes.length; i++) inputs[i][0] = points[at + axes[i]];
    kernel(inputs, outputs, 1);
    return result;
  };
}

/**
 * A zero of `gap` well inside a cell. Newton's method starts from each centre whose tangent has a
 * zero in its cell, and so also finds a layer that is too thin for any sample to hit.
 */
function zeroInside(mesh: Mesh, gap: Node, inside: Uint8Array): number[] | undefined {
  const { coordinates, start, vertices } = mesh, centres = cellCentres(mesh, coordinates);
  const tangent = tangentOf(gap);
  const isCrossed = (cell: number): boolean => {
    const t = tangent(centres, 3 * cell);
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      let rise = 0;
      for (let a = 0; a < 3; a++) {
        rise += t[1 + a] * (coordinates[3 * vertices[at] + a] - centres[3 * cell + a]);
      }
      if (t[0] * (t[0] + (1 - 2 * MARGIN) * rise) <= 0) return true;
    }
    return false;
  };
  for (let cell = 0, searches = 0; cell < mesh.cellCount && searches < MOST_SEARCHES; cell++) {
    if (!inside[cell] || !isCrossed(cell)) continue;
    searches++;
    let point = [...centres.subarray(3 * cell, 3 * cell + 3)];
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const [value, ...slope] = tangent(point, 0), square = Math.hypot(...slope) ** 2;
      if (value !== 0) point = point.map((c, a) => c - value * slope[a] / square);
    }
    const found = point.every(Number.isFinite) && locatePoint(mesh, point);
    if (!found || !inside[found.cell]) continue;
    if (distanceOutside(SHAPES[mesh.shapes[found.cell]], found.reference) < -MARGIN) return point;
  }
}

export function jumpWarnings(mesh: Mesh, { integrals }: Form): string[] {
  for (const { measure, names, terms } of integrals) {
    if (measure !== "cell") continue;
    for (const gap of bordersOf(terms.flatMap(({ value }) => [value.re, value.im]))) {
      const point = zeroInside(mesh, gap, inRegions(mesh, names));
      if (!point) continue;
      return [
        `equation: a coefficient jumps within cells, as at ${formatPoint(mesh, point)}, where ` +
        `the solution and its estimate can both miss it; choose a mesh with sides on that border`,
      ];
    }
  }
  return [];
}
