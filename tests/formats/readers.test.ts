import { assert, assertAlmostEquals, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Buffer } from "node:buffer";
import { deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import h5wasm from "h5wasm";
import { InputError } from "../../src/errors.ts";
import { readMesh } from "../../src/formats/mod.ts";
import { Scanner } from "../../src/formats/scanner.ts";
import { limits } from "../../src/limits.ts";
import { describeMesh, sidesOn, vertexValues } from "../../src/mesh/mod.ts";
import { ABAQUS, exodus, GMSH_2, GMSH_4, vtu, xda } from "./samples.ts";
import { boundaryOf, bytesOf, inFolder, readContent, regionOf } from "./support.ts";

const refuses = async (content: string | Uint8Array, pattern: RegExp, name?: string) =>
  assertMatch((await assertRejects(() => readContent(content, name), InputError)).message, pattern);

Deno.test("reals are rounded as the language rounds them", () => {
  const spell = fc.tuple(fc.double({ noNaN: true, min: -1e20, max: 1e20 }), fc.nat(20));
  fc.assert(
    fc.property(
      spell,
      ([value, digits]) =>
        [`${value}`, value.toFixed(digits), value.toExponential(digits)].every((text) =>
          new Scanner({ path: "", bytes: bytesOf(text) }).real() === Number(text)
        ),
    ),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("Gmsh 2: gaps, unused nodes, and cells in several groups or none", async () => {
  const { mesh, warnings } = await readContent(GMSH_2);
  assertEquals(describeMesh(mesh).cellTypes, { quadrilateral: 1, triangle: 2 });
  assertAlmostEquals(describeMesh(mesh).measure, 2, 1e-14);
  assertEquals([regionOf(mesh, "Stahl für").length, regionOf(mesh, "all").length], [1, 2]);
  assertEquals(boundaryOf(mesh, "left wall"), ["0,0,0 0,1,0"]);
  assertEquals(boundaryOf(mesh, "5"), ["2,0,0 2,1,0"]);
  assertEquals([...vertexValues(mesh, "heat")], [0, 1.5, 0, 0, -2, 0]);
  assertEquals(warnings, []);
});

Deno.test("Gmsh 4: a curve off the surface stays a cell, and says so", async () => {
  const { mesh, warnings } = await readContent(GMSH_4);
  assertEquals(describeMesh(mesh).regions, ["1", "1 (1D)"]);
  assertEquals(regionOf(mesh, "1 (1D)"), ["2,0,0 3,0,0"]);
  assertEquals(boundaryOf(mesh, "bottom"), ["0,0,0 2,0,0"]);
  assertEquals([...mesh.forest.extras!.vertexSets!.get("pin")!], [0]);
  assertMatch(warnings.join(), /no side of any cell/);
});

Deno.test("text reads alike in any encoding, with any line ends, packed or not", async () => {
  for (const text of [GMSH_2, GMSH_4, xda("1.8.0"), vtu(), ABAQUS]) {
    const expected = describeMesh((await readContent(text)).mesh);
    for (
      const variant of [
        `\ufeff${text}`,
        text.replaceAll("\n", "\r\n"),
        text.replaceAll("\n", "\r"),
        text.trimEnd(),
        Buffer.from(text, "latin1"),
        Buffer.from(`\ufeff${text}`, "utf16le"),
        Buffer.from(text, "utf16le").swap16(),
        gzipSync(text),
      ]
    ) assertEquals(describeMesh((await readContent(variant, "misnamed.vtu")).mesh), expected);
  }
});

Deno.test("faults are named with their file, place and cause", async () => {
  await refuses(GMSH_2.replace("20 1 0 0", "20 1,5 0 0"), /a\.msh, line 13: .*"1,5"/, "a.msh");
  await refuses(GMSH_2.replace("10 20 50 40", "10 20 50 41"), /line 25: element 4 uses node 41/);
  await refuses(GMSH_2.replace("$Nodes\n7", "$Nodes\n7000000000"), /line 11: 7000000000 nodes/);
  await refuses(GMSH_2.replace("5 2 2 0", "5 34 2 0"), /element type 34/);
  await refuses(GMSH_2.replace("50 1 1 0", "50 1.5 .5 0"), /element 6, is degenerate/);
  await refuses(GMSH_4.slice(0, -20), /cut short/);
  await refuses(GMSH_4.replace("4.1", "5"), /version 5/);
  await refuses("DEAL 003:003\n", /0\.7\.0 or later/);
  await refuses(xda("0.7.0").replace("5 1 2 3", "20 1 2 3"), /infinite element/);
  await refuses(xda("0.7.0").replace("6 1 7 10", "1 6 7 10"), /children of element 0/);
  await refuses(vtu().replace('"ascii">9<', '"ascii">42<'), /VTK type 42/);
  await refuses(ABAQUS.replace("cps4r", "U7"), /line 10: the element type U7/);
  await refuses(ABAQUS.replace("_HIDDEN", "other"), /no element set "other"/);
  await refuses(exodus(1, "NFACED"), /connect1: the element type NFACED/);
  await refuses(exodus(2).slice(0, -8), /byte \d+: .*cut short/);
  await refuses(gzipSync(GMSH_2).subarray(0, 60), /cut short/);
  await refuses("hello", /no mesh file of a known format/);
  await refuses("", /empty/);
  await assertRejects(() => readMesh("absent.msh"), InputError, "no such file");
});

Deno.test("unpacking stops at the limit", async () => {
  const before = limits.unpackedBytes;
  limits.unpackedBytes = 100;
  await refuses(gzipSync(GMSH_2), /STREAMFEM_MAX_UNPACKED_BYTES/)
    .finally(() => limits.unpackedBytes = before);
});

Deno.test("VTU: pieces are joined, whatever the encoding of their arrays", async () => {
  const typed = (type: string, values: number[]): Buffer =>
    Buffer.from((type === "Int32" ? Int32Array : Float64Array).from(values).buffer);
  const plain = vtu((type, values) => {
    const data = typed(type, values);
    return `format="binary">${
      Buffer.concat([typed("Int32", [data.length]), data]).toString("base64")
    }`;
  });
  const packed = vtu((type, values) => {
    const data = typed(type, values), block = deflateSync(data);
    const header = typed("Int32", [1, data.length, 0, block.length]);
    return `format="binary">\n${header.toString("base64")}${block.toString("base64")}\n`;
  }).replace("<VTKFile", '<VTKFile compressor="vtkZLibDataCompressor"');
  for (const text of [vtu(), plain, packed]) {
    const { mesh } = await readContent(text);
    assertEquals(sidesOn(mesh, []).length, 6);
    assertEquals(regionOf(mesh, "2"), ["1,0,0 1,1,0 2,0,0 2,1,0"]);
    assert(vertexValues(mesh, "a & b").every((x, v) => x === mesh.coordinates[3 * v]));
  }
});

Deno.test("Abaqus: parts, instances, sets, surfaces and continued lines", async () => {
  const { mesh, warnings } = await readContent(ABAQUS);
  assertEquals(describeMesh(mesh).regions, ["One", "One.Steel", "Two", "Two.Steel"]);
  assertEquals(boundaryOf(mesh, "Left side"), ["0,0,0 0,1,0"]);
  assertEquals(boundaryOf(mesh, "One.Base"), ["0,0,0 1,0,0"]);
  assertEquals(boundaryOf(mesh, "Two.Base"), ["2,0,0 2,1,0"]);
  assertEquals(boundaryOf(mesh, "Rim").length, 4);
  assertMatch(warnings.join(), /MASS are left out.*share no nodes/);
});

Deno.test("Abaqus: includes come from the file's own folder only", () =>
  inFolder(async (folder) => {
    const path = `${folder}/job.inp`, tail = "\n*ELEMENT, TYPE=T2D3\n1, 1, 3, 2\n";
    await Deno.writeTextFile(`${folder}/nodes.txt`, "1, 0\n2, 4\n3, 2\n");
    await Deno.writeTextFile(path, `*NODE\n*INCLUDE, INPUT=nodes.txt${tail}`);
    assertAlmostEquals(describeMesh(await readMesh(path)).measure, 4, 1e-14);
    await Deno.writeTextFile(path, `*NODE\n*INCLUDE, INPUT=../nodes.txt${tail}`);
    await assertRejects(() => readMesh(path), InputError, "outside the folder");
    await Deno.writeTextFile(path, "*INCLUDE, INPUT=job.inp");
    await assertRejects(() => readMesh(path), InputError, "includes itself");
  }));

Deno.test("Exodus: all three classic layouts", async () => {
  for (const version of [1, 2, 5]) {
    const { mesh } = await readContent(exodus(version));
    assertEquals(regionOf(mesh, "10").length, 1);
    assertEquals(boundaryOf(mesh, "inlet"), ["0,0,0 0,0,1 0,1,0 0,1,1"]);
    assertEquals(boundaryOf(mesh, "6"), ["0,0,1 0,1,1 2,0,1 2,1,1"]);
  }
});

Deno.test("Exodus: HDF5", async () => {
  const { FS } = await h5wasm.ready, file = new h5wasm.File("/sample.h5", "w");
  file.create_dataset({ name: "coordx", data: Float64Array.of(0, 2, 0) });
  file.create_dataset({ name: "coordy", data: Float32Array.of(0, 0, 1) });
  file.create_dataset({ name: "eb_prop1", data: BigInt64Array.of(4n) });
  file.create_dataset({ name: "eb_names", data: ["o", "i", "l", ""], shape: [1, 4], dtype: "S1" });
  file.create_dataset({ name: "connect1", data: Int32Array.of(1, 2, 3), shape: [1, 3] })
    .create_attribute("elem_type", "tri3", null, "S4");
  file.close();
  const bytes = FS.readFile("/sample.h5");
  await refuses(bytes.slice(0, 900), /cut short or damaged/);
  assertEquals(regionOf((await readContent(bytes)).mesh, "oil"), ["0,0,0 0,1,0 2,0,0"]);
});

Deno.test("hexahedra and quadrilaterals with repeated nodes take their real shape", async () => {
  const nodes = "1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n";
  for (
    const [type, list, shape, measure, face] of [
      ["CPS4", "1,2,3,3", "triangle", 1 / 2, "S4"],
      ["C3D8", "1,2,3,3,5,6,7,7", "prism", 1 / 2, "S1"],
      ["C3D8", "1,2,3,4,5,5,5,5", "pyramid", 1 / 3, "S1"],
      ["C3D8", "1,2,3,3,5,5,5,5", "tetrahedron", 1 / 6, "S1"],
    ] as const
  ) {
    const text = `*NODE\n${nodes}*ELEMENT,TYPE=${type}\n1,${list}\n*SURFACE,NAME=s\n1,${face}\n`;
    const { mesh } = await readContent(text);
    assertEquals(describeMesh(mesh).cellTypes, { [shape]: 1 });
    assertAlmostEquals(describeMesh(mesh).measure, measure, 1e-14);
    assertMatch(boundaryOf(mesh, "s").join("|"), /^0,0,0 (0,1,0 )?(1,0,0 )?1,1,0$/);
  }
});

Deno.test("cells that touch without sharing nodes are reported", async () => {
  const apart = GMSH_2.replace("70 5 5 0", "70 1 1 0").replace("9000000000 50", "9000000000 70");
  assertMatch((await readContent(apart)).warnings.join(), /two nodes lie at \(1, 1\)/);
});

Deno.test("damaged Gmsh data does not stop the mesh from being read", async () => {
  const { mesh, warnings } = await readContent(GMSH_2.replace("50 -2", "50 what"));
  assertEquals([mesh.cellCount, mesh.forest.extras?.vertexData?.size], [3, 0]);
  assertMatch(warnings.join(), /NodeData is left out.*"what"/);
});

Deno.test("Gmsh 4: a block is read alike where its quick loop gives up", () =>
  inFolder(async (folder) => {
    const path = `${folder}/a.msh`;
    for (const last of ["4", "+4", "900000000", "12345678901"]) {
      Deno.writeTextFileSync(
        path,
        `$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4 1 ${last}\n2 1 0 4\n1\n2\n3\n${last}\n` +
          `0 0 0\n1 0 0\n0 1 0\n2 2 0\n$EndNodes\n` +
          `$Elements\n1 2 1 2\n2 1 2 2\n1 1 2 3\n2 2 ${last} 3\n$EndElements\n`,
      );
      assertEquals([...(await readMesh(path)).vertices], [0, 1, 2, 1, 3, 2]);
    }
  }));
