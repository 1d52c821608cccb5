// Values along a straight line, as CSV.
import { createSharedProbe } from "../spaces/mod.ts";
import type { Result } from "./result.ts";

export interface Line {
  /** Three coordinates each. */
  readonly from: readonly number[];
  readonly to: readonly number[];
  readonly count: number;
}

const quoted = (name: string): string =>
  /[",\r\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;

/** A row per point: its distance along the line, its place, and the values, or none outside. */
export function lineTable({ mesh, variables }: Result, { from, to, count }: Line): string {
  const axes = [..."xyz"].slice(0, mesh.spaceDimension);
  const titles = variables.flatMap(({ name, components }) =>
    components.map((_, k) => components.length > 1 ? `${name}:${k}` : name)
  );
  let rows = `${["distance", ...axes, ...titles.map(quoted)].join()}\n`;
  const probes = variables.map(({ context, components }) =>
    createSharedProbe(context, [...components])
  );
  const length = Math.hypot(...to.map((c, a) => c - from[a]));
  for (let k = 0; k < count; k++) {
    const share = k / (count - 1), point = from.map((c, a) => c * (1 - share) + to[a] * share);
    const values = probes.flatMap((probe, v): (number | string)[] =>
      probe(point) ?? variables[v].components.map(() => "")
    );
    rows += `${[share * length, ...point.slice(0, axes.length), ...values].join()}\n`;
  }
  return rows;
}
