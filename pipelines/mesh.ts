/**
 * Meshes by themselves: files, domains, refinement, geometry, editing, partitioning and quadrature.
 * A mesh never changes; `simulate` takes one as its `mesh` option.
 *
 * @module
 */
export { cutRules } from "../src/elements/cut-quadrature.ts";
export { type Rule, type Shape, SHAPES } from "../src/elements/mod.ts";
export { namedRule, rescaleRule, tensorRule } from "../src/elements/named-rules.ts";
export { nodalRule, nodalType } from "../src/elements/nodal.ts";
export { readMesh, writeMesh } from "../src/formats/mod.ts";
export { arc, CurvedBuilder, nurbs } from "../src/mesh/curved-builder.ts";
export * from "../src/mesh/domains/mod.ts";
export {
  BISECT,
  cellMeasures,
  cellValues,
  coarsenMesh,
  createMesh,
  describeMesh,
  edgeFrame,
  extraQuadratureOrder,
  facetFrame,
  locatePoint,
  mapCellPoint,
  type Mesh,
  type MeshChange,
  type MeshData,
  refineMesh,
  refineUniformly,
  uniqueIdsOf,
  unmapPoints,
  vertexValues,
} from "../src/mesh/mod.ts";
export {
  dualGraph,
  edgeCut,
  interfacesOf,
  partitionMesh,
  partsOf,
  repartitionMesh,
  vertexOwners,
  withParts,
} from "../src/mesh/partition/mod.ts";
export * from "../src/mesh/toolkit/mod.ts";
