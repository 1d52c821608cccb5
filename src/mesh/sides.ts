// How the cells of a coarse mesh meet, and the ways in which they must not.
import { entityMap, frameOf, IDENTITY, referenceNormal, SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { IntList } from "./lists.ts";
import type { Cells, Mesh } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";
import { type Entities, entityVertices } from "./topology.ts";

/** By the number of a facet's vertices and its frame: −1 if the frame mirrors it. */
const FRAME_SIGNS = [[], [1], [1, -1], [1, -1, -1, 1, 1, -1], [1, -1, -1, 1, -1, 1, 1, -1]];

/** By shape and facet: the sign of det(outward normal, the facet's own axes). */
export const FACET_SIGNS: readonly (readonly number[])[] = SHAPES.map((shape) =>
  shape.facets.map((_, f) => {
    const n = referenceNormal(shape, f), m = entityMap(shape, shape.dimension - 1, f);
    const a = shape.dimension > 1 ? m.subarray(3) : [0, 1, 0];
    const b = shape.dimension > 2 ? m.subarray(6) : [0, 0, 1];
    return tripleSign(n, a, b);
  })
);

function tripleSign(a: ArrayLike<number>, b: ArrayLike<number>, c: ArrayLike<number>): number {
  const term = (i: number, j: number, k: number): number => a[i] * (b[j] * c[k] - b[k] * c[j]);
  return Math.sign(term(0, 1, 2) + term(1, 2, 0) + term(2, 0, 1));
}

/** Enters the sign of det J at the centre of each curved root. */
export function signCurvedCells(mesh: Mesh, handedness: Int8Array): void {
  const mapped = new Float64Array(MAP_STRIDE), { curved, shapes } = mesh.forest;
  const centres = SHAPES.map((shape) => Float64Array.from(shape.centre));
  const [a, b, c] = [0, 1, 2].map((k) =>
    (k < mesh.dimension ? mapped : IDENTITY).subarray(3 + 3 * k)
  );
  for (let root = 0; root < shapes.length; root++) {
    if (!curved?.order[root]) continue;
    mapRoot(mesh, root, centres[shapes[root]], 1, mapped, false);
    handedness[root] = tripleSign(a, b, c);
  }
}

/**
 * Finds the outer sides, and for each facet its first side, or -1.
 *
 * @param handedness Per cell, the sign of det J, or 0 if that is unknown. Absent on curves and
 * surfaces, where any number of cells may meet at any angle.
 */
export function findSides(
  cells: Cells,
  facets: Entities,
  dimension: number,
  nameCell: (cell: number) => string,
  handedness?: Int8Array,
): { outer: Int32Array; sideOf: Int32Array } {
  const uses = new Uint8Array(facets.count), sideOf = new Int32Array(facets.count).fill(-1);
  const facing = new Int8Array(facets.count), { ids } = facets, { shapes, start, vertices } = cells;
  const both = (id: number, cell: number): string =>
    `${nameCell(sideOf[id] >> 3)} and ${nameCell(cell)}`;
  for (let cell = 0; cell < shapes.length; cell++) {
    const shape = SHAPES[shapes[cell]], signs = FACET_SIGNS[shape.id];
    if (shape.dimension < dimension) continue;
    for (let at = facets.start[cell], f = 0; f < signs.length; at++, f++) {
      const id = ids[at], local = shape.facets[f].vertices;
      if (uses[id] === 0) sideOf[id] = 8 * cell + f;
      if (uses[id] < 3) uses[id]++;
      if (!handedness) continue;
      if (uses[id] > 2) {
        throw new InputError(
          `Three cells share one side, among them ${both(id, cell)}, so cells overlap; ` +
            `remove those that were meshed twice`,
        );
      }
      // Which side of the facet's canonical frame the cell lies on.
      const sign = handedness[cell] * signs[f] *
        FRAME_SIGNS[local.length][frameOf(vertices, start[cell], local)];
      if (sign * facing[id] > 0) {
        throw new InputError(
          `The mesh is tangled: ${both(id, cell)} overlap, lying on the same side of the facet ` +
            `that they share, so one is inverted; check the coordinates of their nodes`,
        );
      }
      facing[id] = sign;
    }
  }
  const list = new IntList();
  for (let id = 0; id < facets.count; id++) if (uses[id] === 1) list.push(sideOf[id]);
  const outer = list.finish();
  for (const side of dimension === 3 ? outer : []) {
    if (SHAPES[shapes[side >> 3]].facets[side & 7].vertices.length < 4) continue;
    const corners = entityVertices(cells, side >> 3, 2, side & 7);
    for (const half of [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]) {
      const id = facets.table.find(corners, 0, half);
      if (id < 0 || uses[id] === 0) continue;
      throw new InputError(
        `A triangular face meets a quadrilateral one between ${both(id, side >> 3)}, which ` +
          `would leave a crack; join them with a pyramid, or mesh with one kind of cell`,
      );
    }
  }
  return { outer, sideOf };
}
