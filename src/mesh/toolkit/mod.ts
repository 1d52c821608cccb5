// Functions that make new meshes from old ones, and queries on them.
export * from "./boundary.ts";
export * from "./cut.ts";
export { withCellData, withUniqueIds, withVertexData } from "./data.ts";
export {
  type Edited,
  editMesh,
  flattenMesh,
  type MeshEdit,
  type NewCell,
  renumberMesh,
  submesh,
} from "./edit.ts";
export * from "./inspect.ts";
export { interiorParents, type Neighbours, neighboursOf } from "./neighbours.ts";
export { type Nodes, nodesOf, splitForPlot, withOrder } from "./order.ts";
export * from "./select.ts";
export {
  addToSet,
  removeFromSets,
  renameSet,
  setId,
  setItems,
  type SetKey,
  setName,
  setNames,
  setsAt,
  sidesWithin,
  verticesOfSides,
} from "./sets.ts";
export * from "./stitch.ts";
export * from "./vertex-rows.ts";
