// Vertices whose values are weighted sums of those at control points, as in spline meshes.
import type { SparseMatrix } from "../../algebra/sparse.ts";
import { POINT } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { type VertexRow, withExtras } from "../extras.ts";
import type { Mesh } from "../mesh.ts";
import { checkLength } from "./data.ts";
import { type Edited, editMesh } from "./edit.ts";
import { checkItems } from "./sets.ts";

/** The mesh with these rows beside its others. A control point has no row of its own. */
export function withVertexRows(mesh: Mesh, rows: ReadonlyMap<number, VertexRow>): Mesh {
  const vertexRows = new Map([...mesh.forest.extras?.vertexRows ?? [], ...rows]);
  for (const [vertex, { vertices, weights }] of vertexRows) {
    checkItems(mesh, "vertexSets", [vertex, ...vertices]);
    checkLength(weights, vertices.length, `The weights in the row of vertex ${vertex}`);
    const bound = vertices.find((v) => vertexRows.has(v));
    if (bound === undefined) continue;
    throw new InputError(
      `The row of vertex ${vertex} uses vertex ${bound}, which has a row itself; substitute it`,
    );
  }
  return withExtras(mesh, { vertexRows });
}

/**
 * Constrains the vertices by a matrix with a row for each, and a column per control point. A row
 * with a single 1 makes its vertex that control point. The others are added as point cells, at the
 * mean of the vertices that they control. `controls` has the vertex of each column.
 */
export function constrainVertices(
  mesh: Mesh,
  { rows, columns, rowStart, columnIndex, values }: SparseMatrix,
): Edited & { readonly controls: Int32Array } {
  const count = mesh.coordinates.length / 3;
  if (rows !== count) {
    throw new InputError(`The constraint matrix has ${rows} rows; give one per vertex, ${count}`);
  }
  const controls = new Int32Array(columns).fill(-1), sums = new Float64Array(4 * columns);
  const bound = new Map<number, number[]>();
  for (let v = 0; v < rows; v++) {
    const entries: number[] = [];
    for (let k = rowStart[v]; k < rowStart[v + 1]; k++) if (values[k] !== 0) entries.push(k);
    const [first] = entries, unit = entries.length === 1 && values[first] === 1;
    if (unit && controls[columnIndex[first]] < 0) controls[columnIndex[first]] = v;
    else bound.set(v, entries);
    for (const k of entries) {
      for (let a = 0; a < 4; a++) {
        sums[4 * columnIndex[k] + a] += Math.abs(values[k]) *
          (a < 3 ? mesh.coordinates[3 * v + a] : 1);
      }
    }
  }
  const free = [...controls.keys()].filter((column) => controls[column] < 0);
  free.forEach((column, k) => controls[column] = count + k);
  const change = editMesh(mesh, {
    addVertices: free.flatMap((c) =>
      [0, 1, 2].map((a) => sums[4 * c + a] / (sums[4 * c + 3] || 1))
    ),
    addCells: free.map((column) => ({ shape: POINT, vertices: [controls[column]] })),
  });
  const rowOf = (entries: number[]): VertexRow => ({
    vertices: entries.map((k) => controls[columnIndex[k]]),
    weights: entries.map((k) => values[k]),
  });
  const vertexRows = new Map([...bound].map(([v, entries]) => [v, rowOf(entries)]));
  return { ...change, mesh: withVertexRows(change.mesh, vertexRows), controls };
}
