// Tensor grids, with each segment, square or cube cut into cells in the same way.
import type { Shape } from "../../elements/mod.ts";
import { checkLimit } from "../../limits.ts";
import { shared } from "../../parallel/mod.ts";
import { dropUnusedVertices, meshOfRoots } from "../create.ts";
import { IntList } from "../lists.ts";
import { type Mesh, shapesAlike } from "../mesh.ts";

/** By axis, the names of the lower and the upper end. */
export const END_NAMES = [["left", "right"], ["bottom", "top"], ["back", "front"]];

/** The cells of one block. Bit k of a corner says which end of axis k; 8 is the centre. */
const PATTERNS: Record<string, string[]> = {
  line: ["01"],
  triangle: ["013", "032"],
  quadrilateral: ["0123"],
  // Vertices 0 and 2 of every other path are swapped, which keeps halving self-similar.
  tetrahedron: ["0137", "0267", "0457", "5107", "3207", "6407"],
  hexahedron: ["01234567"],
  prism: ["013457", "032476"],
  pyramid: ["01238", "46578", "04158", "23678", "02468", "15378"],
};
const CENTRE = 8;

/** An axis as stretches between `marks`, stretch k cut into `counts[k]` equal steps. */
export interface Axis {
  readonly marks: readonly number[];
  readonly counts: readonly number[];
}

/** The blocks to leave out, as one stretch per axis, and the name of the boundary they leave. */
export interface Cutout {
  readonly stretches: readonly number[];
  readonly name: string;
}

const sum = (list: readonly number[]): number => list.reduce((a, b) => a + b, 0);

function ticksOf({ marks, counts }: Axis): Float64Array {
  const ticks = new Float64Array(sum(counts) + 1);
  let at = 0;
  counts.forEach((count, k) => {
    ticks[at++] = marks[k];
    for (let i = 1; i < count; i++) ticks[at++] = marks[k] + (marks[k + 1] - marks[k]) * i / count;
  });
  ticks[at] = marks[counts.length];
  return ticks;
}

function gridPoints(axes: readonly Axis[], centres: boolean): Float64Array {
  const corners = [0, 1, 2].map((a) => axes[a] ? ticksOf(axes[a]) : new Float64Array(1));
  const middles = (t: Float64Array): Float64Array => t.subarray(1).map((x, i) => (x + t[i]) / 2);
  const lattices = centres ? [corners, corners.map(middles)] : [corners];
  const count = sum(lattices.map(([x, y, z]) => x.length * y.length * z.length));
  const points = shared(Float64Array, 3 * count);
  let at = 0;
  for (const [x, y, z] of lattices) {
    for (let k = 0; k < z.length; k++) {
      for (let j = 0; j < y.length; j++) {
        for (let i = 0; i < x.length; i++, at += 3) {
          points[at] = x[i], points[at + 1] = y[j], points[at + 2] = z[k];
        }
      }
    }
  }
  return points;
}

/** Writes `count` copies of `first`, each greater by one than the last. */
function repeatShifted(target: Int32Array, at: number, first: Int32Array, count: number): void {
  const { length } = first;
  for (let shift = 0; shift < count; shift++, at += length) {
    for (let n = 0; n < length; n++) target[at + n] = first[n] + shift;
  }
}

function multiples(step: number, count: number): Int32Array {
  const list = shared(Int32Array, count);
  for (let k = 0; k < count; k++) list[k] = k * step;
  return list;
}

/** The sides of a block's cells that lie on its face at one end of an axis. */
function sidesOnFace(shape: Shape, pattern: number[][], axis: number, end: number): number[] {
  return pattern.flatMap((corners, cell) =>
    shape.facets.flatMap(({ vertices }, facet) =>
      vertices.every((v) => corners[v] !== CENTRE && (corners[v] >> axis & 1) === end)
        ? [8 * cell + facet]
        : []
    )
  );
}

/** Cells are numbered block by block, x running fastest. Only plane grids take a cutout. */
export function gridMesh(axes: readonly Axis[], shape: Shape, cutout?: Cutout): Mesh {
  const pattern = PATTERNS[shape.name].map((word) => [...word].map(Number));
  const size = [0, 1, 2].map((a) => axes[a] ? sum(axes[a].counts) : 1), [nx, ny, nz] = size;
  const [[i0, i1], [j0, j1]] = [0, 1].map((a) =>
    [0, 1].map((end) => cutout ? sum(axes[a].counts.slice(0, cutout.stretches[a] + end)) : 0)
  );
  const count = (nx * ny * nz - (i1 - i0) * (j1 - j0)) * pattern.length;
  checkLimit("cells", count, "mesh.divisions: the number of cells");
  const isCut = (i: number, j: number): boolean => i >= i0 && i < i1 && j >= j0 && j < j1;
  /** The first cell of a block. */
  const cellAt = (i: number, j: number, k: number): number => {
    const rows = Math.min(Math.max(j, j0), j1) - j0 + Number(j >= j0 && j < j1 && i >= i1);
    return ((k * ny + j) * nx + i - rows * (i1 - i0)) * pattern.length;
  };

  const corners = Int32Array.from(pattern.flat()), width = shape.vertices.length;
  const row = nx + 1, layer = row * (ny + 1);
  const offsets = corners.map((c) => (c & 1) + (c >> 1 & 1) * row + (c >> 2) * layer);
  const vertices = shared(Int32Array, count * width);
  /** Blocks `from` to `to` − 1 of a row. */
  const fillBlocks = (from: number, to: number, j: number, k: number): void => {
    const origin = k * layer + j * row + from, centre = layer * (nz + 1) + (k * ny + j) * nx + from;
    const first = corners.map((c, n) => c === CENTRE ? centre : origin + offsets[n]);
    repeatShifted(vertices, width * cellAt(from, j, k), first, to - from);
  };
  for (let k = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      if (j >= j0 && j < j1) fillBlocks(0, i0, j, k);
      fillBlocks(j >= j0 && j < j1 ? i1 : 0, nx, j, k);
    }
  }

  const named = new Map<string, IntList>(), outer = new IntList();
  /** Names one face of each block in a slab across `axis`, within the bounds `from` and `to`. */
  const nameFaces = (
    name: string,
    axis: number,
    end: number,
    from: number[],
    to: number[],
  ): void => {
    const sides = sidesOnFace(shape, pattern, axis, end), list = named.get(name) ?? new IntList();
    for (let k = from[2]; k < to[2]; k++) {
      for (let j = from[1]; j < to[1]; j++) {
        for (let i = from[0]; i < to[0]; i++) {
          if (isCut(i, j)) continue;
          for (const side of sides) list.push(8 * cellAt(i, j, k) + side);
        }
      }
    }
    named.set(name, list);
  };
  for (let axis = 0; axis < axes.length; axis++) {
    for (const end of [0, 1]) {
      const slab = (name: string, at: number, from: number[], to: number[]): void => {
        if (at < 0 || at >= size[axis]) return;
        nameFaces(name, axis, end, from.with(axis, at), to.with(axis, at + 1));
      };
      slab(END_NAMES[axis][end], end * (size[axis] - 1), [0, 0, 0], size);
      const from = [i0, j0, 0], to = [i1, j1, 1];
      if (cutout) slab(cutout.name, end ? from[axis] - 1 : to[axis], from, to);
    }
  }
  const boundaries = new Map([...named].map(([name, list]) => [name, list.finish().sort()]));
  for (const sides of boundaries.values()) for (const side of sides) outer.push(side);

  const all = { coordinates: gridPoints(axes, corners.includes(CENTRE)), vertices };
  const used = cutout ? dropUnusedVertices(all) : all;
  return meshOfRoots({
    shapes: shapesAlike(shape.id, count),
    start: multiples(width, count + 1),
    vertices: used.vertices,
    affine: shared(Uint8Array, count).fill(1),
    regions: new Map(),
    boundaries,
    outer: outer.finish().sort(),
  }, { coordinates: used.coordinates, dimension: axes.length, spaceDimension: axes.length });
}
