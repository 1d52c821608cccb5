// Compares the graph partitioner with METIS (Debian's `metis`) on the same dual graphs:
//   deno run -A tests/bench/partition.ts [MESH FILE …]
// Fails if it cuts over 1.3 times as many edges, or a part is over 3 % heavier than the mean.
import {
  HEXAHEDRON,
  PRISM,
  QUADRILATERAL,
  REGULAR,
  TETRAHEDRON,
  TRIANGLE,
} from "../../src/elements/mod.ts";
import { BISECT, cellCentre, cellDiameter, type Mesh, refineMesh } from "../../src/mesh/mod.ts";
import { dualGraph, edgeCut, partitionMesh } from "../../src/mesh/partition/mod.ts";
import { sampleMesh } from "../mesh/samples.ts";

/** Refines towards a circle or sphere about the origin. */
function graded(mesh: Mesh, action: number, steps: number): Mesh {
  for (let step = 0; step < steps; step++) {
    const near = (cell: number) =>
      Math.abs(Math.hypot(...cellCentre(mesh, cell)) - 0.6) < 2 * cellDiameter(mesh, cell);
    mesh = refineMesh(mesh, mesh.shapes.map((_, cell) => near(cell) ? action : 0)).mesh;
  }
  return mesh;
}

const cases: [string, () => Mesh | Promise<Mesh>, boolean?][] = [
  ["triangles", () => sampleMesh(TRIANGLE, 150)],
  ["quadrilaterals", () => sampleMesh(QUADRILATERAL, 200)],
  ["tetrahedra", () => sampleMesh(TETRAHEDRON, 22)],
  ["hexahedra", () => sampleMesh(HEXAHEDRON, 35)],
  ["prisms, weighted by degree", () => sampleMesh(PRISM, 26), true],
  ["graded triangles", () => graded(sampleMesh(TRIANGLE, 20, { seed: 1 }), BISECT, 11)],
  ["graded tetrahedra", () => graded(sampleMesh(TETRAHEDRON, 6, { seed: 1 }), BISECT, 4)],
  ["hanging hexahedra", () => graded(sampleMesh(HEXAHEDRON, 6), REGULAR, 3)],
  ...Deno.args.map((path): [string, () => Promise<Mesh>] => [
    path,
    async () => (await import("../../src/formats/mod.ts")).readMesh(path),
  ]),
];

const folder = Deno.makeTempDirSync(), file = `${folder}/dual.graph`;
let failed = false;
try {
  console.log("mesh\tcells\tparts\tcut\tMETIS\tratio\tbalance\tms");
  for (const [name, create, weighted] of cases) {
    const mesh = await create(), graph = dualGraph(mesh), { size, start, neighbour } = graph;
    const weights = graph.weight.map((_, cell) =>
      weighted ? Math.floor(2 + 4 * cellCentre(mesh, cell)[0]) ** 3 : 1
    );
    const lines = Array.from(
      weights,
      (weight, v) =>
        `${weight} ${neighbour.subarray(start[v], start[v + 1]).map((u) => u + 1).join(" ")}`,
    );
    Deno.writeTextFileSync(file, `${size} ${neighbour.length / 2} 010\n${lines.join("\n")}\n`);
    for (const count of [2, 3, 8, 24, 128]) {
      new Deno.Command("gpmetis", { args: [file, String(count)] }).outputSync();
      const theirs = edgeCut(
        graph,
        Deno.readTextFileSync(`${file}.part.${count}`).split("\n").map(Number),
      );
      const begin = performance.now(), parts = partitionMesh(mesh, count, { weights });
      const time = performance.now() - begin,
        ours = edgeCut(graph, parts),
        loads = new Float64Array(count);
      parts.forEach((part, cell) => loads[part] += weights[cell]);
      const balance = count * Math.max(...loads) / loads.reduce((a, b) => a + b);
      failed ||= ours > 1.3 * theirs || balance > 1.03;
      const figures = [(ours / theirs).toFixed(2), balance.toFixed(3), time.toFixed(0)];
      console.log([name, size, count, ours, theirs, ...figures].join("\t"));
    }
  }
} finally {
  Deno.removeSync(folder, { recursive: true });
}
Deno.exit(Number(failed));
