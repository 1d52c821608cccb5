import { InputError } from "../errors.ts";
import { shared } from "../parallel/mod.ts";
import { packCurved } from "./curved.ts";
import { patchOf, ringsOf } from "./limit-surface.ts";
import type { Mesh } from "./mesh.ts";

/** The degree that quadrature allows for: quartics, but gently bent ones. */
const ORDER = 3;

/** The limit surface of Loop's scheme, with the vertices of `net` as its control points. */
export function limitMesh(net: Mesh): Mesh {
  const { forest, coordinates: control } = net, { roots, vertices } = forest;
  if (forest.curved || forest.shapes.length > roots || net.polytopes) {
    throw new InputError(
      "mesh.surface: a control net has flat, unrefined triangles; save it with three nodes each",
    );
  }
  const limit = { ...ringsOf(forest, control), control };
  const coordinates = shared(Float64Array, control.length);
  vertices.forEach((v, at) => coordinates.set(patchOf(limit, at / 3 | 0).limit(at % 3), 3 * v));
  const parts = Array.from({ length: roots }, (_, root) => ({ root, order: ORDER, terms: [] }));
  const affine = shared(Uint8Array, roots), curved = packCurved(roots, parts);
  return { ...net, coordinates, forest: { ...forest, affine, curved, limit } };
}
