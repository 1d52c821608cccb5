import { SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { formatPoint, squaredDistance } from "../geometry.ts";
import type { Mesh } from "../mesh.ts";
import { entitiesOf } from "../topology.ts";
import { withUniqueIds } from "./data.ts";
import {
  type Draft,
  draftOf,
  finishDraft,
  joinDrafts,
  pickVertices,
  positionsIn,
  requireConforming,
} from "./draft.ts";
import type { Edited } from "./edit.ts";
import {
  removeFromSets,
  renameSet,
  setId,
  type SetKey,
  setName,
  setNames,
  sidesOfSets,
  verticesOfSides,
} from "./sets.ts";

/** How the names of two meshes combine. */
export interface MergeOptions {
  /** Whether regions are the same if their names are, which is the default, or their ids. */
  readonly regionsBy?: "name" | "id";
}

function mergedDraft(first: Mesh, second: Mesh, { regionsBy }: MergeOptions): Draft {
  for (const mesh of [first, second]) requireConforming(mesh, "merge or stitch");
  for (const name of regionsBy === "id" ? setNames(second, "regions") : []) {
    const id = setId(second, "regions", name) ?? NaN;
    const same = setNames(first, "regions").find((own) => setId(first, "regions", own) === id);
    if (same !== undefined) second = renameSet(second, "regions", id, same);
  }
  const ids = first.forest.extras?.uniqueIds ?? second.forest.extras?.uniqueIds;
  const [a, b] = [first, second].map((mesh) => draftOf(ids ? withUniqueIds(mesh) : mesh));
  return joinDrafts(a, b);
}

/** Two meshes as one, not connected. The second's cells, vertices and ids follow the first's. */
export function mergeMeshes(first: Mesh, second: Mesh, options: MergeOptions = {}): Edited {
  return finishDraft(mergedDraft(first, second, options), first);
}

/** How two boundaries are matched. */
export interface StitchOptions extends MergeOptions {
  /** The mesh that has the second boundary; by default, the first mesh has both. */
  readonly other?: Mesh;
  /** How far apart two vertices may be, as a share of the shortest edge at the seam: 10⁻⁶. */
  readonly tolerance?: number;
  /** If a vertex has no partner: throw (the default), join all others, or join none. */
  readonly unmatched?: "refuse" | "join the rest" | "join none";
  /** Keeps the two names on the facets that are now inside. */
  readonly keepNames?: boolean;
}

function shortestEdge(mesh: Mesh, sides: Int32Array): number {
  let least = Infinity;
  for (const side of sides) {
    const at = mesh.start[side >> 3];
    for (const { vertices: [a, b] } of SHAPES[mesh.shapes[side >> 3]].entities[1]) {
      const square = squaredDistance(
        mesh.coordinates,
        mesh.vertices[at + a],
        mesh.vertices[at + b],
      );
      least = Math.min(least, square);
    }
  }
  return Math.sqrt(least);
}

/** For each of `seekers`, the nearest of `candidates` within `reach`, or -1. */
function partners(
  coordinates: Float64Array,
  candidates: Int32Array,
  seekers: Int32Array,
  reach: number,
): Int32Array {
  // Near points are near along any direction, and few points of a mesh line up across this one.
  const height = (v: number): number =>
    0.5257 * coordinates[3 * v] + 0.6881 * coordinates[3 * v + 1] + 0.4999 * coordinates[3 * v + 2];
  const sorted = candidates.toSorted((a, b) => height(a) - height(b));
  return seekers.map((v) => {
    let from = 0, nearest = -1, least = reach * reach;
    for (let to = sorted.length; from < to;) {
      const middle = from + to >> 1;
      if (height(sorted[middle]) < height(v) - reach) from = middle + 1;
      else to = middle;
    }
    for (let i = from; i < sorted.length && height(sorted[i]) <= height(v) + reach; i++) {
      const square = squaredDistance(coordinates, v, sorted[i]);
      if (square <= least) [nearest, least] = [sorted[i], square];
    }
    return nearest;
  });
}

/**
 * Joins the boundary `first` of a mesh to the boundary `second` of the same or another mesh.
 * `merged` counts the vertices of the second that have become those of the first.
 */
export function stitch(
  mesh: Mesh,
  first: SetKey,
  second: SetKey,
  options: StitchOptions = {},
): Edited & { readonly merged: number } {
  const { other, tolerance = 1e-6, unmatched = "refuse" } = options, far = other ?? mesh;
  if (!(tolerance >= 0 && tolerance < 0.5)) {
    throw new InputError(`A tolerance of ${tolerance} edges is ambiguous; choose 0 to below 0.5`);
  }
  requireConforming(mesh, "stitch");
  const draft = other ? mergedDraft(mesh, other, options) : draftOf(mesh), { coordinates } = draft;
  const here = sidesOfSets(mesh, [first]), there = sidesOfSets(far, [second]);
  const shift = other ? mesh.coordinates.length / 3 : 0;
  const ours = verticesOfSides(mesh, here);
  const theirs = verticesOfSides(far, there).map((v) => v + shift);
  const reach = tolerance * Math.min(shortestEdge(mesh, here), shortestEdge(far, there));
  const partner = partners(coordinates, ours, theirs, reach), found = new Set(partner);
  const lonely = theirs.find((_, i) => partner[i] < 0) ?? ours.find((v) => !found.has(v));
  if (lonely !== undefined && unmatched === "refuse") {
    const place = formatPoint(mesh, coordinates.subarray(3 * lonely, 3 * lonely + 3));
    throw new InputError(
      `Cannot stitch "${first}" to "${second}": the vertex at ${place} has no partner; ` +
        `make the two surfaces match, raise the tolerance, or choose to join the rest`,
    );
  }
  const becomes = Int32Array.from({ length: coordinates.length / 3 }, (_, v) => v);
  if (lonely === undefined || unmatched === "join the rest") {
    theirs.forEach((v, i) => becomes[v] = partner[i] < 0 ? v : partner[i]);
  }
  const kept = becomes.filter((to, v) => to === v), position = positionsIn(kept, becomes.length);
  const change = finishDraft(pickVertices(draft, kept, becomes.map((v) => position[v])), mesh);

  let result = change.mesh;
  const seam = [[mesh, first, here], [
    far,
    second,
    there.map((s) => s + (other ? 8 * mesh.cellCount : 0)),
  ]] as const;
  const { ids, start } = entitiesOf(result, result.dimension - 1);
  const facetOf = (side: number): number => ids[start[side >> 3] + (side & 7)];
  const [a, b] = seam.map(([, , sides]) => new Set(sides.map(facetOf))), closed = a.intersection(b);
  if (unmatched === "refuse" && closed.size < Math.max(a.size, b.size)) {
    throw new InputError(
      `Cannot stitch "${first}" to "${second}": their vertices match but their facets do not, ` +
        `which would leave a crack; mesh both surfaces alike`,
    );
  }
  const names = seam.flatMap(([owner, key]) =>
    key === "boundary" ? [] : setName(owner, "boundaries", key)
  );
  for (const key of options.keepNames ? [] : new Set(names)) {
    const sides = sidesOfSets(result, [key]), items = sides.filter((s) => closed.has(facetOf(s)));
    result = removeFromSets(
      result,
      "boundaries",
      items.length < sides.length ? { key, items } : { key },
    );
  }
  return { ...change, mesh: result, merged: becomes.length - kept.length };
}
