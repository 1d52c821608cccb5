import { SHAPES } from "../../elements/mod.ts";
import { memberValues, PART } from "../extras.ts";
import { cellOfMember, type Mesh } from "../mesh.ts";
import { memberMasks, type SetKey } from "./sets.ts";

/** Conditions that must all hold. */
export interface Selection {
  /** Of refinement; coarse cells have 0. */
  readonly level?: number;
  /** An index in `SHAPES`. */
  readonly shape?: number;
  /** Of the cell's shape. */
  readonly dimension?: number;
  /** By name or id. */
  readonly region?: SetKey;
  /** By name or id. */
  readonly cellSet?: SetKey;
  /** Has a side there. */
  readonly boundary?: SetKey;
  /** As `withParts` stored it. */
  readonly part?: number;
}

/** The members of the forest that meet the conditions, whether or not they have children. */
export function selectMembers(
  mesh: Mesh,
  { active, level, shape, dimension, region, cellSet, boundary, part }: Selection & {
    readonly active?: boolean;
  } = {},
): Int32Array {
  const { forest } = mesh, parts = part === undefined ? undefined : memberValues(mesh, PART);
  const masks = ([["regions", region], ["cellSets", cellSet], ["boundaries", boundary]] as const)
    .flatMap(([kind, key]) => key === undefined ? [] : [memberMasks(mesh, kind, key)]);
  const meets = <T>(wanted: T | undefined, found: T): boolean => (wanted ?? found) === found;
  return Int32Array.from(forest.shapes.keys()).filter((m) =>
    meets(active, forest.firstChild[m] === 0) && meets(level, forest.level[m]) &&
    meets(shape, forest.shapes[m]) && meets(dimension, SHAPES[forest.shapes[m]].dimension) &&
    meets(part, parts?.[m]) && masks.every((mask) => mask[m] !== 0)
  );
}

/** The cells that meet the conditions, ascending. `where` takes any other, such as a mark. */
export function selectCells(
  mesh: Mesh,
  selection: Selection & { readonly where?: (cell: number) => unknown } = {},
): Int32Array {
  const cellOf = cellOfMember(mesh);
  const cells = selectMembers(mesh, { ...selection, active: true }).map((m) => cellOf[m]).sort();
  return selection.where ? cells.filter((cell) => selection.where!(cell)) : cells;
}
