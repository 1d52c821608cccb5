/**
 * Built-in domains: grids, plane domains meshed by Delaunay refinement, and extrusion.
 *
 * @module
 */
export {
  boxMesh,
  type BoxSettings,
  lShapeMesh,
  type LShapeSettings,
  obstacleMesh,
  type ObstacleSettings,
} from "./boxes.ts";
export { extrudeMesh, type Extrusion } from "./extrude.ts";
export {
  type Circle,
  domainArea,
  domainBounds,
  domainContains,
  isAxisAligned,
  leastDivisions,
  type Loop,
  lShapeDomain,
  obstacleDomain,
  type PlaneDomain,
  type PlanePoint,
  rectangleDomain,
  smallestGaps,
} from "./plane.ts";
export { diskMesh, type MeshingSettings, planeMesh, polygonMesh } from "./polygon.ts";
export { domainFault } from "./validity.ts";
