import { quadrature, SHAPES } from "../elements/mod.ts";
import { CellGeometry } from "./geometry.ts";
import type { Mesh } from "./mesh.ts";

/** Counts and the measure are those of the active cells of the mesh's own dimension. */
export interface MeshDescription {
  dimension: number;
  cells: number;
  cellTypes: Record<string, number>;
  measure: number;
  regions: string[];
  boundaries: string[];
}

/** The length, area or volume of each cell. */
export function cellMeasures(mesh: Mesh): Float64Array {
  const measures = new Float64Array(mesh.cellCount), geometry = new CellGeometry(mesh);
  const { affine, curved } = mesh.forest;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const root = mesh.root[cell], shape = SHAPES[mesh.shapes[cell]];
    const order = affine[root] ? 0 : 4 + shape.dimension * (curved?.order[root] ?? 0);
    const { points, weights } = quadrature(shape, order);
    const { determinant, stride } = geometry.load([cell], 0, 1, points, { positions: false });
    weights.forEach((weight, q) => measures[cell] += weight * Math.abs(determinant[q * stride]));
  }
  return measures;
}

export function describeMesh(mesh: Mesh): MeshDescription {
  const cellTypes: Record<string, number> = {}, measures = cellMeasures(mesh);
  let cells = 0, measure = 0;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const { name, dimension } = SHAPES[mesh.shapes[cell]];
    if (dimension < mesh.dimension) continue;
    cellTypes[name] = (cellTypes[name] ?? 0) + 1;
    cells++;
    measure += measures[cell];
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
