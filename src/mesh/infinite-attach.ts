// Opens a mesh to infinity: see infinite.ts.
import { entityMap, mapPoints, referenceNormal, SHAPES } from "../elements/mod.ts";
import type { RadialBasis } from "../elements/radial.ts";
import { InputError } from "../errors.ts";
import { toShared } from "../parallel/mod.ts";
import { createMesh } from "./create.ts";
import { packCurved } from "./curved.ts";
import { CellGeometry, formatPoint } from "./geometry.ts";
import { hangingOf } from "./hanging.ts";
import { boundingBox } from "./locality.ts";
import { locatePoint } from "./locate.ts";
import type { Mesh } from "./mesh.ts";
import { sidesOn } from "./names.ts";
import { flattenMesh } from "./toolkit/edit.ts";
import { entityVertices } from "./topology.ts";

export interface InfiniteSettings extends Partial<RadialBasis> {
  /** Names of outer boundaries. */
  readonly on: readonly string[];
  /** By default the centre of the mesh's bounding box. */
  readonly origin?: readonly number[];
}

const USUAL_ORDER = 4;
/** Polynomials through equidistant nodes on half a ray are too large on the other half beyond this. */
const HIGHEST_LAGRANGE = 6;
/** The facet of an extruded shape that is the copy of its base. */
const TOP = 1;

function refuse(key: string, message: string): never {
  throw new InputError(`mesh.infinite${key}: ${message}`);
}

/** Rays must leave the mesh through the sides, and not come back. */
function checkRays(mesh: Mesh, sides: Int32Array, origin: readonly number[]): void {
  const geometry = new CellGeometry(mesh), outer = new Set(sidesOn(mesh, []));
  for (const side of sides) {
    const shape = SHAPES[mesh.shapes[side >> 3]], facet = SHAPES[shape.facets[side & 7].shape];
    const own = Float64Array.from([facet.centre, ...facet.vertices].flat());
    const points = mapPoints(entityMap(shape, facet.dimension, side & 7), own);
    const { x, inverse, stride } = geometry.load([side >> 3], 0, 1, points, { checked: false });
    const outward = referenceNormal(shape, side & 7), centre = x.map((axis) => axis[0]);
    const place = `the side at ${formatPoint(mesh, centre)}`;
    if (!outer.has(side)) refuse(".on", `${place} lies inside the mesh; name outer boundaries`);
    const leaves = [0, ...facet.vertices.keys().map((v) => v + 1)].every((q) => {
      const normal = x.map((_, a) =>
        outward.reduce((sum, n, k) => sum + n * inverse[3 * k + a][q * stride], 0)
      );
      const arm = origin.map((o, a) => x[a][q] - o);
      const rise = arm.reduce((sum, c, a) => sum + c * normal[a], 0);
      return !(rise <= 1e-6 * Math.hypot(...arm) * Math.hypot(...normal));
    });
    const returns = [1.25, 2, 4].some((w) =>
      locatePoint(mesh, origin.map((o, a) => o + w * (centre[a] - o)))
    );
    if (leaves && !returns) continue;
    refuse(
      "",
      `rays from the origin ${formatPoint(mesh, origin)} do not leave the mesh for good through ` +
        `${place}; move the origin, or leave holes and planes of symmetry out of "on"`,
    );
  }
}

/** The keys of a side's own sides: its ends in 2D, its edges in 3D. */
function ridgesOf(mesh: Mesh, side: number): string[] {
  const { forest, dimension } = mesh,
    vertices = entityVertices(forest, side >> 3, dimension - 1, side & 7);
  const facet = SHAPES[SHAPES[forest.shapes[side >> 3]].facets[side & 7].shape];
  return facet.facets.map((ridge) => ridge.vertices.map((v) => vertices[v]).sort().join());
}

/** The flanks of infinite cells that meet no other, by the ridge that they rise from. */
function openFlanks(mesh: Mesh, bases: Int32Array): Map<string, number> {
  const flanks = new Map<string, number>();
  bases.forEach((side, k) =>
    ridgesOf(mesh, side).forEach((ridge, r) => {
      if (!flanks.delete(ridge)) flanks.set(ridge, 8 * (mesh.forest.roots + k) + TOP + 1 + r);
    })
  );
  return flanks;
}

/** An infinite cell is in the regions of its base, and an open flank continues a boundary. */
function extendedNames(
  mesh: Mesh,
  bases: Int32Array,
  flanks: Map<string, number>,
): { regions: Map<string, number[]>; sides: Map<string, number[]> } {
  const { roots, regions, boundaries, outer, shapes } = mesh.forest;
  const added = Array.from(bases, (_, k) => roots + k),
    left = new Set(outer).difference(new Set(bases));
  const own = [...shapes.keys()].filter((r) => SHAPES[shapes[r]].dimension === mesh.dimension);
  const above = (members: Set<number>): number[] =>
    added.filter((_, k) => members.has(bases[k] >> 3));
  const beyond = (side: number): number[] =>
    left.has(side) ? ridgesOf(mesh, side).flatMap((ridge) => flanks.get(ridge) ?? []) : [];
  const extended = new Map(
    [...regions].map(([name, list]) => [name, [...list, ...above(new Set(list))]]),
  );
  if (!regions.has("finite")) extended.set("finite", own);
  if (!regions.has("infinite")) extended.set("infinite", added);
  return {
    regions: extended,
    sides: new Map(
      [...boundaries].map(([name, list]) => [name, [...list, ...[...list].flatMap(beyond)]]),
    ),
  };
}

/** The mesh with an infinite cell on each side of some boundaries. */
export function attachInfiniteCells(given: Mesh, settings: InfiniteSettings): Mesh {
  const { dimension } = given, { order = USUAL_ORDER, family = "jacobi-20" } = settings;
  if (dimension < given.spaceDimension || given.polytopes || hangingOf(given).masters.length > 0) {
    refuse("", "the mesh must fill its space with ordinary cells, and have no hanging nodes");
  }
  if (family === "lagrange" && order > HIGHEST_LAGRANGE) {
    refuse(
      ".order",
      `"lagrange" loses its digits above ${HIGHEST_LAGRANGE}; choose another family`,
    );
  }
  if (settings.origin?.slice(dimension).some((c) => c !== 0)) {
    refuse(".origin", `it lies off the mesh's space; give ${dimension} coordinates`);
  }
  const mesh = given.forest.shapes.length > given.forest.roots ? flattenMesh(given).mesh : given;
  const { forest } = mesh, { roots, curved } = forest, sides = sidesOn(mesh, settings.on);
  if (sides.length === 0) refuse(".on", "these boundaries have no sides; name the outer one");
  const bases = sides.map((side) => 8 * mesh.member[side >> 3] + (side & 7));
  const flanks = openFlanks(mesh, bases), { from, to } = boundingBox(mesh.coordinates);
  if (flanks.size > 0 && !settings.origin) {
    refuse(
      ".origin",
      '"on" does not enclose the mesh, so give the origin, on any planes of symmetry',
    );
  }
  const origin = [0, 1, 2].map((a) =>
    settings.origin ? settings.origin[a] ?? 0 : (from[a] + to[a]) / 2
  );
  checkRays(mesh, sides, origin);

  const coordinates = [...mesh.coordinates], vertices = [...forest.vertices];
  const shapes = [...forest.shapes], outerNodes = new Map<number, number>();
  const outerNode = (v: number): number => {
    if (!outerNodes.has(v)) {
      const count = coordinates.push(...origin.map((o, a) => 2 * coordinates[3 * v + a] - o));
      outerNodes.set(v, count / 3 - 1);
    }
    return outerNodes.get(v)!;
  };
  for (const side of bases) {
    const base = entityVertices(forest, side >> 3, dimension - 1, side & 7);
    vertices.push(...base, ...base.map(outerNode));
    shapes.push(
      SHAPES.findIndex((s) => s.vertices.length === 2 * base.length && s.dimension === dimension),
    );
  }
  // Infinite roots count as curved, which gives them the richer quadrature that they need.
  const parts = shapes.map((_, root) => ({
    root,
    order: root < roots
      ? curved?.order[root] ?? 0
      : Math.max(2, curved?.order[bases[root - roots] >> 3] ?? 0),
    terms: curved && root < roots
      ? curved.terms.subarray(curved.start[root], curved.start[root + 1])
      : [],
  }));
  const layered = createMesh({
    coordinates: Float64Array.from(coordinates),
    shapes: Uint8Array.from(shapes),
    vertices: Int32Array.from(vertices),
    curved: packCurved(shapes.length, parts),
    extras: forest.extras,
    ...extendedNames(mesh, bases, flanks),
  });
  const outer = layered.forest.outer.filter((side) => side >> 3 < roots || (side & 7) !== TOP);
  const decay = settings.decay ?? (dimension - 1) / 2;
  const infinite = { first: roots, bases: toShared(bases), origin, order, family, decay };
  return { ...layered, forest: { ...layered.forest, outer: toShared(outer), infinite } };
}
