export { type VtkCell, vtkCell } from "./cell-types.ts";
export { encodeVtu, escapeXml, type VtuArray, type VtuGrid } from "./encode.ts";
