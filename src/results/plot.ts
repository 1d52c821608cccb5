// A result as flat arrays of linear pieces, for drawing.
import { SHAPES } from "../elements/mod.ts";
import { innerFacetsOf, inRegions, IntList, type Mesh, sidesOn } from "../mesh/mod.ts";
import { type Lattice, latticeOf } from "./lattice.ts";
import type { CellColumn, Result } from "./result.ts";
import { displayOrders, sample, type Samples, separateLayout } from "./sample.ts";

/** Plain data. No two cells share a point, so jumps show, and a point can take its cell's colour. */
export interface Plot extends Samples<Float32Array> {
  /** Of the pieces: 1 for segments, 2 for triangles, 3 for tetrahedra. */
  readonly dimension: number;
  readonly spaceDimension: number;
  /** dimension + 1 points each, in no particular orientation. */
  readonly pieces: Uint32Array;
  /** The cells' edges, as pairs of points. */
  readonly outlines: Uint32Array;
  /** Per point, its index into `cellData`. */
  readonly cellOfPoint: Int32Array;
  readonly cellData: readonly CellColumn[];
  readonly regions: readonly string[];
}

export interface PlotOptions {
  /** Cells are cut more coarsely to stay near this number, but each gives its own corners. */
  readonly maxPieces?: number;
  /** Of a solid, gives only the outer facets, as triangles. */
  readonly surface?: boolean;
  /** Takes only the cells for which it is true. */
  readonly cells?: (cell: number) => boolean;
}

/** By dimension: pieces along an edge for each polynomial degree, and simplices in a cube. */
const FINENESS = [0, 8, 3, 1], SIMPLICES = [1, 1, 2, 6];

/** Per cell of a plane mesh, the bit set of its edges that lie within a polygon. */
function hiddenEdges(mesh: Mesh): Uint8Array | undefined {
  if (!mesh.polytopes || mesh.dimension !== 2) return undefined;
  // The inner facets of such a mesh are those between polygons.
  const { plus, minus } = innerFacetsOf(mesh), hidden = new Uint8Array(mesh.cellCount).fill(255);
  for (const sides of [plus, minus, sidesOn(mesh, [])]) {
    for (const side of sides) hidden[side >> 3] &= ~(1 << (side & 7));
  }
  return hidden;
}

function fullCells(mesh: Mesh, wanted: (cell: number) => boolean): Int32Array {
  const full = inRegions(mesh, []), cells = new IntList(mesh.cellCount);
  for (let cell = 0; cell < full.length; cell++) if (full[cell] && wanted(cell)) cells.push(cell);
  return cells.data.subarray(0, cells.length);
}

/** Samples the cells of the mesh's own dimension, each as finely as its degree and shape need. */
export function plotOf(
  result: Result,
  { maxPieces = 400_000, surface, cells: wanted = () => true }: PlotOptions = {},
): Plot {
  const { mesh, variables, cellData, regions } = result, orders = displayOrders(result);
  const sides = surface && mesh.dimension === 3
    ? sidesOn(mesh, []).filter((side) => wanted(side >> 3))
    : undefined;
  const cells = sides?.map((side) => side >> 3) ?? fullCells(mesh, wanted);
  const dimension = sides ? 2 : mesh.dimension;
  const room = (maxPieces / SIMPLICES[dimension] / cells.length) ** (1 / dimension);
  const finest = Math.max(1, Math.floor(room));
  const numbers = new Map<Lattice, number>(), pattern = new Int32Array(cells.length);
  let pieceLength = 0, outlineLength = 0;
  for (let k = 0; k < cells.length; k++) {
    const shape = mesh.shapes[cells[k]], order = orders[cells[k]];
    const n = order === 1 && SHAPES[shape].simplex ? 1 : FINENESS[dimension] * order;
    const lattice = latticeOf(shape, Math.min(n, finest), sides ? sides[k] & 7 : -1);
    if (!numbers.has(lattice)) numbers.set(lattice, numbers.size);
    pattern[k] = numbers.get(lattice)!;
    pieceLength += lattice.pieces.length;
    outlineLength += lattice.edges.length * lattice.edges[0].length;
  }
  const lattices = [...numbers.keys()], hidden = hiddenEdges(mesh);
  const layout = separateLayout(cells, pattern, lattices.map(({ points }) => points));
  const pieces = new Uint32Array(pieceLength), outlines = new Uint32Array(outlineLength);
  const cellOfPoint = layout.nodes.slice();
  pieceLength = outlineLength = 0;
  for (let k = 0; k < cells.length; k++) {
    const { pieces: own, edges } = lattices[pattern[k]], first = layout.start[k];
    for (let point = first; point < layout.start[k + 1]; point++) cellOfPoint[point] = cells[k];
    for (let i = 0; i < own.length; i++) pieces[pieceLength++] = first + own[i];
    for (let e = 0; e < edges.length; e++) {
      if (hidden && hidden[cells[k]] >> e & 1) continue;
      for (let i = 0; i < edges[e].length; i++) outlines[outlineLength++] = first + edges[e][i];
    }
  }
  return {
    ...sample(mesh, variables, layout, Float32Array),
    dimension,
    spaceDimension: mesh.spaceDimension,
    pieces,
    outlines: outlines.subarray(0, outlineLength),
    cellOfPoint,
    cellData,
    regions,
  };
}
