import { PYRAMID, SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { shared, toShared } from "../parallel/mod.ts";
import { refuseFolds } from "./curved-check.ts";
import { curvedDimension, type CurvedGeometry } from "./curved.ts";
import { IN_ORDER } from "./entity-table.ts";
import { type MeshExtras, moveVertexExtras } from "./extras.ts";
import { formatPoint } from "./geometry.ts";
import { localityOrder } from "./locality.ts";
import { type Cells, type Forest, type Mesh, meshOfForest } from "./mesh.ts";
import { straightCoefficients } from "./root-map.ts";
import { findOuterSides, SideIndex, signCurvedCells } from "./sides.ts";
import { entityVertices } from "./topology.ts";

/** A conforming coarse mesh, as a file or a generator gives it. Cell i becomes root i. */
export interface MeshData {
  /** Three per vertex. Vertices that no cell uses are dropped; the others keep their order. */
  readonly coordinates: Float64Array;
  /** Per cell, its index in `SHAPES`. */
  readonly shapes: Uint8Array;
  /** Each cell's vertices in tensor order, one cell after another. Mirrored cells are fine. */
  readonly vertices: Int32Array;
  /** Name to cells. */
  readonly regions?: ReadonlyMap<string, ArrayLike<number>>;
  /** Name to facets, each as four vertices in any order, padded with -1 at the end. */
  readonly boundaries?: ReadonlyMap<string, ArrayLike<number>>;
  /** Name to sides, 8 · cell + facet: the other way to give a boundary. */
  readonly sides?: ReadonlyMap<string, ArrayLike<number>>;
  /** From a `CurvedBuilder`. */
  readonly curved?: CurvedGeometry;
  /** By the vertices and cells given here. */
  readonly extras?: MeshExtras;
  /** Visits the cells in the order given, even where another would be faster. */
  readonly keepOrder?: boolean;
  /** What messages call a cell, such as `element 12 of "part.msh"`. */
  readonly nameCell?: (cell: number) => string;
}

/** Checks the cells, and finds how they are joined. */
export function createMesh(data: MeshData): Mesh {
  const shapes = toShared(data.shapes), roots = shapes.length;
  if (roots === 0) throw new InputError("The mesh has no cells; check its source and `remove`");
  const start = shared(Int32Array, roots + 1);
  let dimension = 0;
  for (let cell = 0; cell < roots; cell++) {
    const shape = SHAPES[shapes[cell]];
    start[cell + 1] = start[cell] + shape.vertices.length;
    if (shape.dimension > dimension) dimension = shape.dimension;
  }
  if (dimension === 0) throw new InputError("The mesh has only points; mesh its curves or more");
  const nameCell = data.nameCell ?? ((cell: number): string => `cell ${cell}`);
  const { coordinates, vertices, renumbered } = dropUnusedVertices(data);
  const cells = { shapes, start, vertices };
  const spaceDimension = Math.max(
    dimension,
    spaceDimensionOf(coordinates),
    curvedDimension(data.curved),
  );
  const { affine, signs } = checkCells(cells, coordinates, spaceDimension, nameCell, data.curved);
  const index = new SideIndex(cells, coordinates.length / 3, dimension);
  const handedness = dimension === spaceDimension ? signs : undefined;
  if (data.curved) {
    const bare = { regions: new Map(), boundaries: new Map(), outer: new Int32Array(0) };
    const space = { coordinates, dimension, spaceDimension };
    const mesh = meshOfRoots({ ...cells, ...bare, affine, curved: data.curved }, space);
    refuseFolds(mesh, nameCell);
    if (handedness) signCurvedCells(mesh, handedness);
  }
  const outer = findOuterSides(index, nameCell, handedness);
  const sideWith = (corners: number[]): number => index.find(corners, IN_ORDER[corners.length]);
  const facetOf = (side: number): number =>
    SHAPES[shapes[side >> 3]].dimension < dimension
      ? ~side
      : sideWith(entityVertices(cells, side >> 3, dimension - 1, side & 7));

  const boundaries = new Map<string, Int32Array>();
  for (const name of new Set([...data.boundaries?.keys() ?? [], ...data.sides?.keys() ?? []])) {
    const given = data.boundaries?.get(name) ?? [], sides = Array.from(data.sides?.get(name) ?? []);
    for (let at = 0; at < given.length; at += 4) {
      const corners = [0, 1, 2, 3].map((k) => given[at + k]).filter((v) => v >= 0);
      const kept = corners.map((v) => renumbered[v] ?? -1);
      const side = kept.includes(-1) ? -1 : sideWith(kept);
      if (side < 0) {
        const place = formatPoint({ spaceDimension }, data.coordinates.slice(3 * corners[0]));
        throw new InputError(
          `The boundary "${name}" has a piece at ${place} that is no side of any cell; ` +
            `embed it in the domain before meshing, and save the cells next to it too`,
        );
      }
      sides.push(side);
    }
    // An inner facet counts once, even if both its sides are given.
    const byFacet = new Map(sides.map((s) => [facetOf(s), s]));
    boundaries.set(name, toShared(Int32Array.from(byFacet.values()).sort()));
  }
  const regions = new Map(
    [...data.regions ?? []].map(([name, list]) => [name, toShared(new Int32Array(list))]),
  );
  const { curved } = data, extras = data.extras && moveVertexExtras(data.extras, renumbered);
  const rootOrder = data.keepOrder ? undefined : localityOrder(cells, coordinates);
  return meshOfRoots(
    { ...cells, affine, curved, rootOrder, regions, boundaries, outer, extras },
    { coordinates, dimension, spaceDimension },
  );
}

/** An unrefined mesh, with no checks: for a generator that knows its cells and outer sides. */
export function meshOfRoots(
  coarse:
    & Cells
    & Pick<
      Forest,
      "affine" | "curved" | "rootOrder" | "regions" | "boundaries" | "outer" | "extras"
    >,
  space: Pick<Mesh, "coordinates" | "dimension" | "spaceDimension">,
): Mesh {
  const roots = coarse.shapes.length;
  return meshOfForest({
    ...coarse,
    roots,
    fixed: roots,
    firstChild: shared(Int32Array, roots),
    split: shared(Uint8Array, roots),
    level: shared(Uint8Array, roots),
    parent: shared(Int32Array, 0),
    placements: shared(Float64Array, 0),
  }, space);
}

/** `renumbered` takes an old vertex to its new number, or to -1. */
export function dropUnusedVertices(
  data: Pick<MeshData, "coordinates" | "vertices">,
): { coordinates: Float64Array; vertices: Int32Array; renumbered: Int32Array } {
  const given = data.vertices, total = data.coordinates.length / 3;
  const renumbered = new Int32Array(total);
  for (let at = 0; at < given.length; at++) {
    if (!(given[at] >= 0 && given[at] < total)) {
      throw new InputError(`A cell uses vertex ${given[at]}, but there are only ${total}`);
    }
    renumbered[given[at]] = 1;
  }
  let count = 0;
  for (let v = 0; v < total; v++) renumbered[v] = renumbered[v] ? count++ : -1;
  if (count === total) {
    return { coordinates: toShared(data.coordinates), vertices: toShared(given), renumbered };
  }
  const coordinates = shared(Float64Array, 3 * count), vertices = shared(Int32Array, given.length);
  for (let v = 0; v < total; v++) {
    if (renumbered[v] < 0) continue;
    for (let a = 0; a < 3; a++) coordinates[3 * renumbered[v] + a] = data.coordinates[3 * v + a];
  }
  for (let at = 0; at < given.length; at++) vertices[at] = renumbered[given[at]];
  return { coordinates, vertices, renumbered };
}

function spaceDimensionOf(coordinates: Float64Array): number {
  let dimension = 1;
  for (let at = 0; at < coordinates.length; at += 3) {
    if (coordinates[at + 2] !== 0) return 3;
    if (coordinates[at + 1] !== 0) dimension = 2;
  }
  return dimension;
}

const AHEAD = 128;

/** Brings the coordinates of the next cells into the cache, many at once. */
function fetchCorners({ start, vertices }: Cells, coordinates: Float64Array, cell: number): number {
  let sum = 0;
  for (
    let at = start[cell], end = start[Math.min(start.length - 1, cell + AHEAD)];
    at < end;
    at++
  ) {
    sum += coordinates[3 * vertices[at]];
  }
  return sum;
}

/** Refuses straight cells that are flat or folded at a corner, and finds the signs of det J. */
function checkCells(
  cells: Cells,
  coordinates: Float64Array,
  spaceDimension: number,
  nameCell: (cell: number) => string,
  curved?: CurvedGeometry,
): { affine: Uint8Array; signs: Int8Array } {
  const signs = new Int8Array(cells.shapes.length);
  const affine = shared(Uint8Array, cells.shapes.length), k = new Float64Array(24);
  const reference = new Float64Array(3), j = new Float64Array(9);
  for (let cell = 0; cell < affine.length; cell++) {
    if (cell % AHEAD === 0) k[0] = fetchCorners(cells, coordinates, cell);
    const shape = SHAPES[cells.shapes[cell]], { dimension } = shape;
    if (curved?.order[cell]) continue;
    straightCoefficients(cells, coordinates, cell, k);
    let straight = true;
    for (let at = 12; !shape.simplex && at < 24; at++) {
      const c = at % 3, size = Math.abs(k[3 + c]) + Math.abs(k[6 + c]) + Math.abs(k[9 + c]);
      // A twist within the rounding of the coordinates is none.
      if (!(Math.abs(k[at]) <= 1e-15 * (Math.abs(k[c]) + 4 * size))) straight = false;
    }
    affine[cell] = Number(straight);
    const corners = straight ? 1 : shape.id === PYRAMID ? 4 : shape.vertices.length;
    let sound = dimension === 0, folded = false;
    for (let v = 0; v < corners && dimension > 0; v++) {
      const corner = shape.vertices[v], x = corner[0], y = corner[1], z = corner[2];
      for (let c = 0; c < 3; c++) {
        const xy = k[12 + c] + k[21 + c] * z;
        j[c] = k[3 + c] + xy * y + k[15 + c] * z;
        j[3 + c] = k[6 + c] + xy * x + k[18 + c] * z;
        j[6 + c] = k[9 + c] + k[15 + c] * x + k[18 + c] * y +
          k[(shape.id === PYRAMID ? 12 : 21) + c] * x * y;
      }
      // (a, b, c) is the tangent, the normal, or the volume; `scale` its square at right angles.
      let a = j[0], b = j[1], c = j[2], scale = a * a + b * b + c * c;
      if (dimension > 1) {
        a = j[1] * j[5] - j[2] * j[4], b = j[2] * j[3] - j[0] * j[5], c = j[0] * j[4] - j[1] * j[3];
        scale *= j[3] * j[3] + j[4] * j[4] + j[5] * j[5];
      }
      if (dimension > 2) {
        a = a * j[6] + b * j[7] + c * j[8], b = c = 0;
        scale *= j[6] * j[6] + j[7] * j[7] + j[8] * j[8];
      }
      if (!(a * a + b * b + c * c > 1e-26 * scale)) continue;
      if (!sound) reference[0] = a, reference[1] = b, reference[2] = c;
      sound = true;
      if (a * reference[0] + b * reference[1] + c * reference[2] < 0) folded = true;
    }
    signs[cell] = Math.sign(reference[dimension === 2 ? 2 : 0]);
    if (sound && !folded && (straight || !repeatsVertex(cells, cell))) continue;
    const fault = folded ? "is folded or not convex" : "is degenerate: a side or its size is zero";
    throw new InputError(
      `The ${shape.name} at ${formatPoint({ spaceDimension }, k)}, ${nameCell(cell)}, ${fault}; ` +
        `check the order and the coordinates of its nodes`,
    );
  }
  return { affine, signs };
}

function repeatsVertex({ start, vertices }: Cells, cell: number): boolean {
  for (let i = start[cell]; i < start[cell + 1]; i++) {
    for (let j = start[cell]; j < i; j++) if (vertices[i] === vertices[j]) return true;
  }
  return false;
}
