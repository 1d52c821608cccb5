// The cost per unknown on a Gmsh mesh, with shuffled numbering and a varying coefficient, beside
// that on the built-in grid. Reading the file counts.
import { readMesh, renumberMesh, writeMesh } from "../../pipelines/mesh.ts";
import { randomNumbers, shuffled } from "../mesh/samples.ts";
import { lastStepOf, ours, printTable, turnAbout, works } from "./timing.ts";

const SQUARE = "Rectangle(1) = {0, 0, 0, 1, 1};", CUBE = "Box(1) = {0, 0, 0, 1, 1, 1};";
const ANGLE = "Rectangle(1) = {-1, -1, 0, 2, 2}; Rectangle(2) = {0, -1, 0, 1, 1};" +
  "BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }";
const QUADRILATERALS = "Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1;";
const VARYING = "(1 + 0.9*sin(5*x)*sin(7*y))*dot(grad(u), grad(v))*dx";
const CASES = [
  ["adapt-h", "l-shape", ANGLE + QUADRILATERALS, 1, "v*dx", ["adapt.maxDofs=60000"]],
  ["adapt-hp", "l-shape", ANGLE + QUADRILATERALS, 1, "v*dx", [
    "adapt.strategy=hp",
    "adapt.maxDofs=8000",
  ]],
  ["poisson-2d", "poisson-2d", SQUARE, 1 / 700, "v*dx", []],
  ["poisson-3d", "poisson-3d", CUBE + "Mesh.SubdivisionAlgorithm = 2;", 1 / 14, "v*dx", []],
  ["diffusion-tet", "diffusion-tet", CUBE, 1 / 38, "v*dx", []],
  ["eigen-large", "eigen-large", ANGLE, 1 / 140, "lambda*u*v*dx", []],
];

const folder = await Deno.makeTempDir(), random = randomNumbers(1);
const rows = [["Workload", "Unknowns", "Grid, µs per unknown", "Gmsh mesh", "Ratio"]];
for (
  const [name, workload, geometry, size, right, settings] of await works("gmsh", "--version")
    ? CASES
    : []
) {
  const [source, file] = ["shape.geo", "shape.msh"].map((base) => `${folder}/${base}`);
  const sizes = `Mesh.CharacteristicLengthMin = ${size}; Mesh.CharacteristicLengthMax = ${size};`;
  await Deno.writeTextFile(source, `SetFactory("OpenCASCADE"); ${geometry} ${sizes}\n`);
  await works("gmsh", geometry.includes("Box") ? "-3" : "-2", "-bin", source, "-o", file);
  const mesh = await readMesh(file);
  const order = {
    cells: shuffled(mesh.cellCount, random),
    vertices: shuffled(mesh.coordinates.length / 3, random),
  };
  await writeMesh(file, renumberMesh(mesh, order).mesh);
  const changed = [...settings, `mesh={ file = "${file}" }`, `equation=${VARYING} = ${right}`];
  const results = await turnAbout(
    [settings, changed].map((list) => () => lastStepOf(ours(workload, list))),
    1,
  );
  const [grid, free] = results.map(({ seconds, dofs }) => 1e6 * seconds / dofs);
  rows.push([name, results[1].dofs, grid, free, free / grid]);
}
await Deno.remove(folder, { recursive: true });
if (rows.length > 1) printTable(rows);
else console.log("Left out: Gmsh is not installed.\n");
