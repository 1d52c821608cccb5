export { gridOf } from "./grid.ts";
export { type Line, lineTable } from "./lines.ts";
export { type Plot, plotOf, type PlotOptions } from "./plot.ts";
export {
  type CellColumn,
  createResult,
  fieldValue,
  type Result,
  type Variable,
  variablesOf,
  vertexVariables,
} from "./result.ts";
