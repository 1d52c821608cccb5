// Attaches numbers to cells and vertices.
import { InputError } from "../../errors.ts";
import { shared } from "../../parallel/mod.ts";
import { uniqueIdsOf, withExtras } from "../extras.ts";
import type { Mesh } from "../mesh.ts";

export function checkLength(values: ArrayLike<number>, count: number, what: string): void {
  if (values.length === count) return;
  throw new InputError(`${what}: ${values.length} numbers were given; give exactly ${count}`);
}

/**
 * The mesh with one value per cell under `name`. A parent gets its first child's value, and later
 * children their parent's. Added cells get `fallback`, as do all if there are no values.
 */
export function withCellData(
  mesh: Mesh,
  name: string,
  perCell?: ArrayLike<number>,
  fallback = 0,
): Mesh {
  const { firstChild, extras } = mesh.forest;
  const values = shared(Float64Array, perCell ? firstChild.length : 0);
  if (perCell) {
    checkLength(perCell, mesh.cellCount, `The cell data "${name}"`);
    for (let cell = 0; cell < mesh.cellCount; cell++) values[mesh.member[cell]] = perCell[cell];
    for (let m = values.length - 1; m >= 0; m--) {
      if (firstChild[m] !== 0) values[m] = values[firstChild[m]];
    }
  }
  return withExtras(mesh, { cellData: new Map(extras?.cellData).set(name, { values, fallback }) });
}

/** The mesh with one value per vertex under `name`. Later vertices get `fallback`. */
export function withVertexData(
  mesh: Mesh,
  name: string,
  perVertex?: ArrayLike<number>,
  fallback = 0,
): Mesh {
  if (perVertex) checkLength(perVertex, mesh.coordinates.length / 3, `The vertex data "${name}"`);
  const values = shared(Float64Array, perVertex?.length ?? 0);
  values.set(perVertex ?? []);
  const vertexData = new Map(mesh.forest.extras?.vertexData).set(name, { values, fallback });
  return withExtras(mesh, { vertexData });
}

/** The mesh with ids on all its vertices and cells, which no later operation changes or reuses. */
export function withUniqueIds(mesh: Mesh): Mesh {
  return withExtras(mesh, { uniqueIds: uniqueIdsOf(mesh) });
}
