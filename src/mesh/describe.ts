import { SHAPES } from "../elements/mod.ts";
import { cellMeasures } from "./measure.ts";
import type { Mesh } from "./mesh.ts";

/** Counts and the measure are those of the active cells of the mesh's own dimension. */
export interface MeshDescription {
  /** That of the largest cells. */
  dimension: number;
  /** Active cells, or polytopes. */
  cells: number;
  /** Counts by the name of the shape. */
  cellTypes: Record<string, number>;
  /** The length, area or volume. */
  measure: number;
  /** Their names. */
  regions: string[];
  /** Their names. */
  boundaries: string[];
}

/** What the command `info` prints. */
export function describeMesh(mesh: Mesh): MeshDescription {
  const cellTypes: Record<string, number> = {}, measures = cellMeasures(mesh), { polytopes } = mesh;
  let cells = 0, measure = 0, lost = 0;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const { name, dimension } = SHAPES[mesh.shapes[cell]];
    if (dimension < mesh.dimension) continue;
    if (!polytopes || polytopes.cells[polytopes.start[polytopes.of[cell]]] === cell) {
      const type = polytopes ? ["", "line", "polygon", "polyhedron"][dimension] : name;
      cellTypes[type] = (cellTypes[type] ?? 0) + 1;
      cells++;
    }
    // Kahan's summation.
    const term = measures[cell] - lost, sum = measure + term;
    lost = sum - measure - term;
    measure = sum;
  }
  const { regions, boundaries } = mesh.forest;
  return {
    dimension: mesh.dimension,
    cells,
    cellTypes,
    measure,
    regions: [...regions.keys()].sort(),
    boundaries: [...boundaries.keys()].sort(),
  };
}
