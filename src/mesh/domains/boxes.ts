// The domains that a tensor grid fills: boxes in one to three dimensions, whole or with a cutout.
import { InputError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import { suggest } from "../../text.ts";
import type { Mesh } from "../mesh.ts";
import { type Axis, type Cutout, gridMesh } from "./grid.ts";
import { cellShape, checkedDivisions, checkedPoint, checkExtent } from "./settings.ts";

/** The keys of `interval`, `rectangle` and `box`. */
export interface BoxSettings {
  /** The lowest corner. */
  readonly from?: number | readonly number[];
  /** The highest corner. */
  readonly to?: number | readonly number[];
  /** By default a line, quadrilateral or hexahedron. */
  readonly cell?: string;
  /** Of the bounding box: one number, or one per axis. */
  readonly divisions?: number | readonly number[];
}

/** The keys of `l-shape`. */
export interface LShapeSettings extends BoxSettings {
  /** By default "south-east". */
  readonly missing?: string;
  /** The inner corner; by default the middle. */
  readonly corner?: readonly number[];
}

/** The keys of `obstacle`. */
export interface ObstacleSettings extends BoxSettings {
  /** The corners of the obstacle. */
  readonly hole?: { readonly from?: readonly number[]; readonly to?: readonly number[] };
}

const DEFAULT_DIVISIONS = 4;
const TENSOR_CELLS = ["point", "line", "quadrilateral", "hexahedron"];

/** Each axis as one stretch. */
export function boxAxes(settings: BoxSettings, dimension: number, lowest = 0): Axis[] {
  const repeat = (value: number): number[] => Array(dimension).fill(value);
  const from = checkedPoint(settings.from ?? repeat(lowest), dimension, "from");
  const to = checkedPoint(settings.to ?? repeat(1), dimension, "to");
  const given = settings.divisions ?? DEFAULT_DIVISIONS;
  const counts = typeof given === "number" ? repeat(given) : given;
  if (counts.length !== dimension) {
    throw new InputError(
      `mesh.divisions: ${counts.length} numbers for ${dimension} axes; give one, or one per axis`,
    );
  }
  return counts.map((count, a) => {
    checkLimit("cells", checkedDivisions(count, "divisions"), "mesh.divisions: a row of cells");
    checkExtent(from[a], to[a], count, "to");
    return { marks: [from[a], to[a]], counts: [count] };
  });
}

/** Moves the nearest grid lines onto the inner marks, and adds one where two marks share a line. */
function withMarks({ marks: [from, to], counts: [count] }: Axis, inner: number[]): Axis {
  const marks = [from, ...inner, to];
  const lines = marks.map((mark) => Math.round(count * (mark - from) / (to - from)));
  return { marks, counts: lines.slice(1).map((line, k) => Math.max(1, line - lines[k])) };
}

/** A grid before it is cut into cells. */
interface Layout {
  readonly axes: readonly Axis[];
  readonly cutout?: Cutout;
}

function fill(settings: BoxSettings, { axes, cutout }: Layout): Mesh {
  return gridMesh(axes, cellShape(settings.cell ?? TENSOR_CELLS[axes.length], axes.length), cutout);
}

/** An interval, rectangle or box; by default the unit one. */
export function boxMesh(dimension: number, settings: BoxSettings = {}): Mesh {
  return fill(settings, { axes: boxAxes(settings, dimension) });
}

/** Whether the marks rise by more than round-off. */
const rises = ({ marks }: Axis): boolean =>
  marks.every((mark, k) => k === 0 || mark - marks[k - 1] > 1e-12 * (marks.at(-1)! - marks[0]));

const QUARTERS = ["south-west", "south-east", "north-west", "north-east"];

export function lShapeLayout(settings: LShapeSettings): Layout {
  const { missing = "south-east" } = settings, quarter = QUARTERS.indexOf(missing);
  if (quarter < 0) {
    throw new InputError(`mesh.missing: no quarter is "${missing}"; ${suggest(missing, QUARTERS)}`);
  }
  const whole = boxAxes(settings, 2, -1), middle = whole.map(({ marks: [a, b] }) => (a + b) / 2);
  const corner = checkedPoint(settings.corner ?? middle, 2, "corner");
  const axes = whole.map((axis, a) => withMarks(axis, [corner[a]]));
  if (!axes.every(rises)) {
    throw new InputError(
      `mesh.corner: (${corner.join(", ")}) is not inside the rectangle; ` +
        `put it strictly between \`from\` and \`to\``,
    );
  }
  return { axes, cutout: { stretches: [quarter & 1, quarter >> 1], name: "notch" } };
}

export function obstacleLayout(settings: ObstacleSettings): Layout {
  const { hole } = settings;
  if (!hole?.from || !hole.to) {
    throw new InputError("mesh.hole: an obstacle needs `hole = { from = [x, y], to = [x, y] }`");
  }
  const from = checkedPoint(hole.from, 2, "hole.from"), to = checkedPoint(hole.to, 2, "hole.to");
  from.forEach((start, a) => checkExtent(start, to[a], 1, "hole.to"));
  const axes = boxAxes(settings, 2).map((axis, a) => withMarks(axis, [from[a], to[a]]));
  if (!axes.every(rises)) {
    throw new InputError(
      "mesh.hole: the hole is not wholly inside the rectangle; move it off the sides, " +
        "or cut a notch with `remove`",
    );
  }
  return { axes, cutout: { stretches: [1, 1], name: "hole1" } };
}

/** A rectangle, by default [-1, 1]², less one quarter. The two inner sides are named `notch`. */
export function lShapeMesh(settings: LShapeSettings = {}): Mesh {
  return fill(settings, lShapeLayout(settings));
}

/** A rectangle with a rectangular hole, named `hole1`. */
export function obstacleMesh(settings: ObstacleSettings): Mesh {
  return fill(settings, obstacleLayout(settings));
}
