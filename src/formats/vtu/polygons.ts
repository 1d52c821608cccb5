// Polytopes in VTU files: as VTK polygons, or as ordinary cells with the cell data "polytope".
import { type PlanePoint, signedArea, turn } from "../../mesh/domains/plane.ts";
import { Triangulation } from "../../mesh/domains/triangulation.ts";
import { domainFault } from "../../mesh/domains/validity.ts";
import { cellValues, type Mesh, POLYTOPE, withExtras, withPolytopes } from "../../mesh/mod.ts";
import { Divider } from "../../mesh/polytopes/divide.ts";

/** Whether every corner turns the same way by more than round-off. */
function isStrictlyConvex(corners: readonly PlanePoint[]): boolean {
  const area = signedArea(corners);
  return corners.every((corner, k) =>
    turn(corners.at(k - 2)!, corners.at(k - 1)!, corner) / area > 1e-8
  );
}

/**
 * A polygon as triangles, three of its corners each; or nothing if it is an ordinary cell as it is.
 * Corners in the middle of a side stay corners.
 */
export function cutPolygon(
  points: readonly PlanePoint[],
  fail: (cause: string) => never,
): number[] | undefined {
  const flat = points.every((point) => point[2] === points[0][2]);
  const corners = points.map((point) => point.slice(0, 2));
  if (corners.length <= 3 || corners.length === 4 && (!flat || isStrictlyConvex(corners))) {
    return undefined;
  }
  if (!flat) {
    fail('is a polygon outside the xy plane; in ParaView apply "Triangulate" and save again');
  }
  const fault = domainFault({ outline: corners, holes: [] });
  if (fault) fail(`is no simple polygon: ${fault}`);
  const order = [...corners.keys()], [origin] = corners;
  if (signedArea(corners) < 0) order.reverse();
  const width = corners.reduce(
    (most, p) => Math.max(most, ...p.map((c, a) => 2 * Math.abs(c - origin[a]))),
    0,
  );
  const { data, length } =
    new Triangulation([order.map((k) => corners[k].map((c, a) => 0.5 + (c - origin[a]) / width))])
      .origin;
  return Array.from(data.subarray(0, length), (vertex) => order[vertex]);
}

/** Makes a polytope of each connected set of cells that agree in the cell data "polytope". */
export function joinPolytopes(mesh: Mesh): Mesh {
  const labels = cellValues(mesh, POLYTOPE), cellData = new Map(mesh.forest.extras!.cellData);
  cellData.delete(POLYTOPE);
  const divider = new Divider(
    mesh,
    undefined,
    (plus, minus) => labels[plus >> 3] === labels[minus >> 3],
  );
  const parts = new Int32Array(mesh.cellCount);
  divider.components().forEach((cells, k) => cells.forEach((cell) => parts[cell] = k));
  return withPolytopes(withExtras(mesh, { cellData }), parts);
}
