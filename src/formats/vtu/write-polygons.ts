import { loopOf, type Mesh, outlinesOf, POLYTOPE } from "../../mesh/mod.ts";
import type { VtuGrid } from "./encode.ts";

const VTK_POLYGON = 7;

/**
 * A grid that starts with the mesh's cells, with these joined into polygons. Where VTK has no such
 * polygon, as for curved sides, holes or solids, the cells stay and get their polytope's number.
 */
export function withPolygons(grid: VtuGrid, mesh: Mesh): { grid: VtuGrid; joined: boolean } {
  const { of, start, cells } = mesh.polytopes!,
    { connectivity, offsets, types, cellData = [] } = grid;
  const plane = mesh.dimension === 2 && mesh.spaceDimension === 2 && !mesh.forest.curved;
  const loops = plane ? outlinesOf(mesh).edges.map((edges) => loopOf(mesh, edges)) : [undefined];
  if (!loops.every((loop) => loop !== undefined)) {
    const values = new Int32Array(types.length).fill(-1);
    values.set(of);
    return {
      grid: { ...grid, cellData: [...cellData, { name: POLYTOPE, values }] },
      joined: false,
    };
  }
  const others = [...types.keys()].slice(mesh.cellCount);
  const kept = [...loops.map((_, k) => cells[start[k]]), ...others];
  const lists = [
    ...loops,
    ...others.map((e) => [...connectivity.subarray(offsets[e - 1], offsets[e])]),
  ];
  let end = 0;
  return {
    joined: true,
    grid: {
      ...grid,
      connectivity: Int32Array.from(lists.flat()),
      offsets: Int32Array.from(lists, ({ length }) => end += length),
      types: Uint8Array.from(kept, (e, k) => k < loops.length ? VTK_POLYGON : types[e]),
      cellData: cellData.map(({ name, values }) => ({
        name,
        values: values.slice(0, kept.length).map((_, k) => values[kept[k]]),
      })),
    },
  };
}
