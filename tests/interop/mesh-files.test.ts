// Gmsh, meshio and VTK read what we write, and we read what they write.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { LINE, PYRAMID, SHAPES } from "../../src/elements/mod.ts";
import { readMesh, writeMesh } from "../../src/formats/mod.ts";
import { CellGeometry, describeMesh, type Mesh, sidesOn } from "../../src/mesh/mod.ts";
import { NodeList } from "../../src/formats/node-list.ts";
import { bentMesh, inFolder } from "../formats/support.ts";
import { measureOf, sampleMesh, sideMeasure } from "../mesh/samples.ts";

const PYTHON = Deno.env.get("PYTHON") ?? "/usr/bin/python3";

async function python(...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(PYTHON, { args }).output();
  assert(success, new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout).trim().split("\n").at(-1)!;
}

const probe =
  "from importlib.util import find_spec; assert all(map(find_spec, ['gmsh', 'meshio', 'vtk']))";
const ignore = await python("-c", probe).then(() => false, () => true);
const ask = async (task: string, folder: string) =>
  JSON.parse(await python(`${import.meta.dirname}/mesh-files.py`, task, folder));

Deno.test(
  "Gmsh, meshio and VTK read our files (needs them in Python)",
  { ignore },
  () =>
    inFolder(async (folder) => {
      const meshes = new Map<string, Mesh>();
      for (let shape = LINE; shape <= PYRAMID; shape++) {
        meshes.set(`${SHAPES[shape].name}-1`, sampleMesh(shape, 2, { seed: 3 }));
        for (const order of shape === PYRAMID ? [] : [2, 3]) {
          meshes.set(`${SHAPES[shape].name}-${order}`, bentMesh(shape, order));
        }
      }
      meshes.delete("prism-3"); // Gmsh 4.8 cannot integrate over these.
      for (const [name, mesh] of meshes) {
        for (const extension of [".msh", ".vtu"]) {
          await writeMesh(`${folder}/${name}${extension}`, mesh);
        }
      }
      const seen = await ask("read", folder);
      for (const [name, mesh] of meshes) {
        const gmsh = seen[`${name}.msh`], vtk = seen[`${name}.vtu`];
        const elements = mesh.cellCount + sidesOn(mesh, ["left", "right"]).length;
        assertEquals([gmsh.elements, vtk.elements], [elements, elements], name);
        assertEquals(gmsh.names, ["left", "low", "right"], name);
        assertEquals(vtk.names, ["boundary:left", "boundary:right", "region:low"], name);
        // Gmsh's determinants have signs, so this fails for an inverted cell.
        assertAlmostEquals(gmsh.measure, measureOf(mesh), 1e-9, name);
        const mirrored = new NodeList(mesh).isMirrored(mesh.member[0]) !== (name === "prism-1");
        const [a, b] = mirrored ? [0.2, 0.1] : [0.1, 0.2];
        const shrink = mesh.shapes[0] === PYRAMID ? 0.7 : 1;
        const point = Float64Array.of(a * shrink, b * shrink, 0.3).fill(0, mesh.dimension);
        new CellGeometry(mesh).load([0], 0, 1, point).x
          .forEach((x, k) => assertAlmostEquals(vtk.point[k], x[0], 1e-12, name));
      }
    }),
);

Deno.test(
  "we read the files of Gmsh, meshio and VTK (needs them in Python)",
  { ignore },
  () =>
    inFolder(async (folder) => {
      await ask("write", folder);
      const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
      assert(names.length > 50);
      for (const name of names) {
        const warnings: string[] = [];
        const mesh = await readMesh(`${folder}/${name}`, { warn: (text) => warnings.push(text) });
        assertEquals(warnings, []);
        // The cube's cells are straight, so a node in the wrong order would make one curved.
        assert(!mesh.forest.curved, `${name} is curved`);
        assertAlmostEquals(describeMesh(mesh).measure, 1, 1e-12, name);
        assertAlmostEquals(sideMeasure(mesh, sidesOn(mesh, [])), 6, 1e-12, name);
        const floor = name.endsWith(".vtu") ? "2" : "floor";
        assertAlmostEquals(sideMeasure(mesh, sidesOn(mesh, [floor])), 1, 1e-12, name);
      }
    }),
);
