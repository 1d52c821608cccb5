import { SHAPES } from "../../elements/mod.ts";
import { describeMesh } from "../describe.ts";
import { cellMeasures } from "../measure.ts";
import { mapValues, sortedSet } from "../extras.ts";
import { formatPoint } from "../geometry.ts";
import { boundingBox } from "../locality.ts";
import type { Mesh } from "../mesh.ts";
import { SET_KINDS } from "./draft.ts";
import { setId, setItems, setNames } from "./sets.ts";

/** Whether two pieces of plain data are alike. An empty map is as good as none. */
function alike(a: unknown, b: unknown): boolean {
  if (a === b || Object.is(a, b)) return true;
  if (a instanceof Map || b instanceof Map) {
    const [x, y] = [a, b].map((map) => (map ?? new Map()) as Map<unknown, unknown>);
    return x.size === y.size &&
      [...x].every(([key, value]) => y.has(key) && alike(value, y.get(key)));
  }
  if (ArrayBuffer.isView(a) && ArrayBuffer.isView(b)) {
    const [x, y] = [a, b] as Float64Array[];
    return x.length === y.length && x.every((value, i) => value === y[i] || Object.is(value, y[i]));
  }
  const [x, y] = [a ?? {}, b ?? {}] as Record<string, unknown>[];
  if (typeof x !== "object" || typeof y !== "object") return false;
  return Object.keys({ ...x, ...y }).every((key) => alike(x[key], y[key]));
}

/** Whether two meshes have exactly the same numbering, geometry, refinement, names and data. */
export function meshesEqual(a: Mesh, b: Mesh): boolean {
  const essence = ({ coordinates, forest }: Mesh): object => {
    const { shapes, vertices, firstChild, split, curved, regions, boundaries, extras } = forest;
    const sets = [regions, boundaries].map((all) => mapValues(all, sortedSet));
    return { coordinates, shapes, vertices, firstChild, split, curved, sets, extras };
  };
  return alike(essence(a), essence(b));
}

/** A few lines on a mesh: its counts; at detail 1 its sets and data too; at 2 their sizes. */
export function summarizeMesh(mesh: Mesh, detail: 0 | 1 | 2 = 0): string {
  const { cellCount, coordinates, dimension, spaceDimension, forest } = mesh;
  const tally = (keys: ArrayLike<number>, label: (key: number) => string): string =>
    [...Map.groupBy(Array.from(keys).sort((x, y) => x - y), label)]
      .map(([name, list]) => `${list.length} ${name}`).join(", ");
  const lines = [
    `dimension ${dimension} in space of dimension ${spaceDimension}`,
    `${coordinates.length / 3} vertices`,
    `${cellCount} cells: ${tally(mesh.shapes, (id) => SHAPES[id].name)}`,
  ];
  if (detail < 1) return lines.join("\n");
  const { from, to } = boundingBox(coordinates);
  lines.push(
    `levels: ${tally(mesh.member.map((m) => forest.level[m]), (level) => `at ${level}`)}`,
    `from ${formatPoint(mesh, from)} to ${formatPoint(mesh, to)}`,
  );
  const measures = detail < 2 ? undefined : cellMeasures(mesh);
  const shown = (measure: number): string => `measure ${Number(measure.toPrecision(10))}`;
  if (measures) lines.push(shown(describeMesh(mesh).measure));
  for (const kind of SET_KINDS) {
    for (const name of setNames(mesh, kind)) {
      const id = setId(mesh, kind, name), facts = id === undefined ? [] : [`id ${id}`];
      if (measures) {
        const items = setItems(mesh, kind, name);
        facts.push(`${items.length} items`);
        if (kind === "regions") facts.push(shown(items.reduce((sum, c) => sum + measures[c], 0)));
      }
      lines.push([`${kind}: ${JSON.stringify(name)}`, ...facts].join(", "));
    }
  }
  for (const kind of ["cellData", "vertexData"] as const) {
    for (const name of forest.extras?.[kind]?.keys() ?? []) {
      lines.push(`${kind}: ${JSON.stringify(name)}`);
    }
  }
  return lines.join("\n");
}
