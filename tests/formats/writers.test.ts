import { assertAlmostEquals, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { LINE, PYRAMID, QUADRILATERAL, REGULAR, SHAPES } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { writeMesh } from "../../src/formats/mod.ts";
import { refineMesh, sidesOn, vertexValues, withExtras, withNames } from "../../src/mesh/mod.ts";
import { measureOf, sampleMesh } from "../mesh/samples.ts";
import { bentMesh, boundaryOf, inFolder, regionOf, roundTrip } from "./support.ts";

for (const extension of [".msh", ".vtu", ".xda", ".xdr"]) {
  Deno.test(`${extension} keeps cells, regions and boundaries of every shape`, async () => {
    for (let shape = LINE; shape <= PYRAMID; shape++) {
      const mesh = sampleMesh(shape, 2, { seed: shape }), back = await roundTrip(mesh, extension);
      assertEquals([back.leftOut, back.warnings], [[], []]);
      assertEquals(regionOf(back.mesh), regionOf(mesh));
      assertEquals(regionOf(back.mesh, "low"), regionOf(mesh, "low"));
      assertEquals(boundaryOf(back.mesh, "right"), boundaryOf(mesh, "right"));
    }
  });

  Deno.test(`${extension} keeps curved cells, or says that it cannot`, async () => {
    for (let shape = LINE; shape < PYRAMID; shape++) {
      for (const order of [2, 3]) {
        const mesh = bentMesh(shape, order), back = await roundTrip(mesh, extension);
        const exact = order === 2 || !extension.startsWith(".xd");
        assertEquals(back.leftOut.length, exact ? 0 : 1, SHAPES[shape].name);
        assertAlmostEquals(measureOf(back.mesh), measureOf(mesh), exact ? 1e-12 : 1e-2);
        assertEquals(sidesOn(back.mesh, []).length, sidesOn(mesh, []).length);
      }
    }
  });
}

for (const extension of [".msh", ".vtu"]) {
  Deno.test(`${extension} keeps overlapping regions, odd names and nodal data`, async () => {
    const plain = sampleMesh(QUADRILATERAL), name = "<a & 'b'> ü";
    const values = Float64Array.from({ length: 9 }, (_, v) => v / 7);
    const mesh = withExtras(withNames(plain, { regions: new Map([[name, [0, 1]]]) }), {
      vertexData: new Map([["heat", { values, fallback: 0 }]]),
    });
    const back = (await roundTrip(mesh, extension)).mesh;
    for (const region of [name, "low"]) {
      assertEquals(regionOf(back, region), regionOf(mesh, region));
    }
    assertEquals([...vertexValues(back, "heat")], [...values]);
  });

  Deno.test(`${extension} warns of hanging nodes on writing and on reading`, async () => {
    const { mesh } = refineMesh(sampleMesh(QUADRILATERAL), [REGULAR, 0, 0, 0]);
    const { leftOut, warnings } = await roundTrip(mesh, extension);
    assertMatch(leftOut.join(), /refinement tree.*cracks/);
    assertMatch(warnings.join(), /hangs on the side/);
  });
}

Deno.test("a refused file leaves nothing behind", () =>
  inFolder(async (folder) => {
    const mesh = sampleMesh(LINE);
    await assertRejects(() => writeMesh(`${folder}/mesh.stl`, mesh), InputError, ".msh, .vtu");
    await Deno.mkdir(`${folder}/taken.msh`);
    await assertRejects(() => writeMesh(`${folder}/taken.msh`, mesh), InputError, "taken.msh");
    assertEquals([...Deno.readDirSync(folder)].map(({ name }) => name), ["taken.msh"]);
  }));
