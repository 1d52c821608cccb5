// Sides as cells of their own.
import { mapOnto, SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { mapValues, NODE_COUNT, sortedSet } from "../extras.ts";
import { CellGeometry } from "../geometry.ts";
import type { Mesh } from "../mesh.ts";
import { inRegions } from "../names.ts";
import { FACET_SIGNS } from "../sides.ts";
import { type Draft, draftOf, finishDraft, joinDrafts, pickCells } from "./draft.ts";
import { type Edited, newCells } from "./edit.ts";
import { sidesSeenFrom } from "./neighbours.ts";
import { typeWith } from "./order.ts";
import { type SetKey, setName, sidesOfSets, verticesOfSide } from "./sets.ts";

/** Which sides to take. */
export interface BoundaryChoice {
  /** By default, the whole outer boundary. */
  readonly boundaries?: readonly SetKey[];
  /** Takes only the sides of cells in these regions, and an inner facet from their side. */
  readonly from?: readonly SetKey[];
}

/** By the number of a facet's vertices, an order that turns it over. */
const MIRRORS = [[], [0], [1, 0], [0, 2, 1], [0, 2, 1, 3]];

/** The chosen sides, and the mesh's draft with a cell added for each. `alone` drops its sets. */
function draftWithSides(
  mesh: Mesh,
  choice: BoundaryChoice,
  alone: boolean,
): { draft: Draft; sides: Int32Array } {
  const inside = choice.from &&
    inRegions(mesh, choice.from.map((k) => setName(mesh, "regions", k)));
  const seen = (keys: readonly SetKey[]): number[] =>
    sidesSeenFrom(mesh, sidesOfSets(mesh, keys), (cell) => !inside || inside[cell] > 0);
  const geometry = new CellGeometry(mesh), cellAt = new Map<string, number>();
  const keyOf = (side: number): string => verticesOfSide(mesh, side).sort().join();
  const sides = sortedSet(seen(choice.boundaries ?? []))
    .filter((side) => !cellAt.has(keyOf(side)) && cellAt.set(keyOf(side), cellAt.size));
  if (sides.length === 0) {
    throw new InputError("The chosen boundaries have no sides; choose others");
  }
  // The outward normal and then a new cell's own axes make a right-handed frame.
  const facets = Array.from(sides, (side) => {
    const cell = side >> 3, shape = SHAPES[mesh.shapes[cell]], facet = shape.facets[side & 7];
    const { determinant } = geometry.load([cell], 0, 1, Float64Array.from(shape.centre));
    const mirrored = determinant[0] * FACET_SIGNS[shape.id][side & 7] < 0;
    const local = facet.vertices.map((v, i, all) => mirrored ? all[MIRRORS[all.length][i]] : v);
    return {
      shape: facet.shape,
      vertices: local.map((v) => mesh.vertices[mesh.start[cell] + v]),
      corners: local.map((v) => shape.vertices[v]),
    };
  });
  const whole = draftOf(mesh), added = newCells(whole, facets, []);
  const regions = mapValues(
    whole.sets.boundaries,
    (_, name) => sortedSet(seen([name]).flatMap((side) => cellAt.get(keyOf(side)) ?? [])),
  );
  for (const [name, cells] of regions) if (cells.length === 0) regions.delete(name);
  const ids = [...whole.setIds.boundaries ?? []].filter(([name]) => regions.has(name));
  const sets = { ...added.sets, vertexSets: whole.sets.vertexSets };
  const setIds = { vertexSets: whole.setIds.vertexSets };
  const draft = joinDrafts(alone ? { ...whole, sets, setIds } : whole, {
    ...added,
    sets: { ...added.sets, regions },
    setIds: { regions: new Map(ids) },
    pieceOf: whole.pieceOf && ((k) => {
      const { shape, corners } = facets[k];
      return { mesh, cell: sides[k] >> 3, map: mapOnto(SHAPES[shape], corners) };
    }),
  }, 0);
  // The new cells take over their parents' data, and the nodes that those have on the side.
  const nodesOnSide = (side: number): number => {
    const count = whole.cellData.get(NODE_COUNT)!.values[side >> 3];
    const { shape, entities } = typeWith(mesh.shapes[side >> 3], count);
    const { vertices } = shape.facets[side & 7];
    return entities.filter(([d, e]) =>
      shape.entities[d][e].vertices.every((v) => vertices.includes(v))
    ).length;
  };
  for (const [key, { values }] of draft.cellData) {
    if (typeof key === "symbol") continue;
    sides.forEach((side, k) => {
      values[mesh.cellCount + k] = key === NODE_COUNT ? nodesOnSide(side) : values[side >> 3];
    });
  }
  return { draft, sides };
}

/**
 * The mesh of some sides, in which the boundaries that they are on become regions. Cell k is the
 * side `sides[k]` of the old mesh, so `sides[k] >> 3` is its interior parent.
 */
export function boundaryMesh(
  mesh: Mesh,
  choice: BoundaryChoice = {},
): Edited & { readonly sides: Int32Array } {
  const { draft, sides } = draftWithSides(mesh, choice, true);
  const cells = sides.map((_, k) => mesh.cellCount + k);
  return { ...finishDraft(pickCells(draft, cells), mesh), sides };
}

/** The mesh with the cells of `boundaryMesh` after its own. */
export function addBoundaryCells(
  mesh: Mesh,
  choice: BoundaryChoice = {},
): Edited & { readonly sides: Int32Array } {
  const { draft, sides } = draftWithSides(mesh, choice, false);
  return { ...finishDraft(draft, mesh), sides };
}
