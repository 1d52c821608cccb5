import { assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { InputError } from "../../src/errors.ts";
import { loadBytes } from "../../src/formats/load.ts";
import { boxMesh } from "../../src/mesh/domains/mod.ts";
import { entityVertices } from "../../src/mesh/mod.ts";
import { randomNumbers } from "../mesh/samples.ts";
import { bytesOf, inFolder, readContent } from "./support.ts";

const BOX = boxMesh(3, { cell: "tetrahedron", divisions: 3 }), NODES = BOX.coordinates.length / 3;
const CELLS = Array.from(BOX.shapes, (_, c) => [...BOX.vertices.subarray(4 * c, 4 * c + 4)]);

/** MSH 4.1 with the box's nodes under some labels, and blocks of elements by those labels. */
function binary(labels: number[], blocks: number[][][], width = 8, little = true): Uint8Array {
  const bytes: number[] = [], view = new DataView(new ArrayBuffer(8));
  const put = (count: number) => bytes.push(...new Uint8Array(view.buffer, 0, count));
  const text = (line: string) => bytes.push(...bytesOf(line));
  const ints = (...all: number[]) => all.forEach((n) => (view.setInt32(0, n, little), put(4)));
  const sizes = (...all: number[]) =>
    width === 4
      ? ints(...all)
      : all.forEach((n) => (view.setBigInt64(0, BigInt(n), little), put(8)));
  text(`$MeshFormat\n4.1 1 ${width}\n`), ints(1), text("\n$EndMeshFormat\n$Nodes\n");
  sizes(1, NODES, Math.min(...labels), Math.max(...labels)), ints(3, 1, 0), sizes(NODES, ...labels);
  for (const x of BOX.coordinates) view.setFloat64(0, x, little), put(8);
  text("\n$EndNodes\n$Elements\n");
  sizes(blocks.length, blocks.flat().length, 1, blocks.flat().length);
  let label = 0;
  for (const rows of blocks.filter((rows) => rows.length > 0)) {
    ints(rows[0].length - 1, 1, rows[0].length === 4 ? 4 : 2), sizes(rows.length);
    for (const row of rows) sizes(++label, ...row);
  }
  text("\n$EndElements\n");
  return Uint8Array.from(bytes);
}

const labelled = (rows: number[][], labels: number[]) => rows.map((r) => r.map((v) => labels[v]));
const PLAIN = Array.from({ length: NODES }, (_, node) => node + 1);

Deno.test("binary Gmsh reads alike with any labels, number width and byte order", () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom([4, 100], [4, 2 ** 31 - 1], [8, 100], [8, 2 ** 32], [8, 2 ** 40]).chain((
        [width, max],
      ) =>
        fc.tuple(
          fc.constant(width),
          fc.uniqueArray(fc.integer({ min: 1, max }), { minLength: NODES, maxLength: NODES }),
        )
      ),
      fc.boolean(),
      async ([width, labels], little) => {
        const { mesh } = await readContent(
          binary(labels, [labelled(CELLS, labels)], width, little),
        );
        assertEquals([mesh.vertices, mesh.coordinates], [BOX.vertices, BOX.coordinates]);
      },
    ),
    { seed: 1, numRuns: 40 },
  ));

Deno.test("binary Gmsh: an unknown or repeated node is named", async () => {
  for (const wrong of [0, NODES + 1, 2 ** 31, 2 ** 32 + 1, -1]) {
    for (const cell of [0, 100, CELLS.length - 1]) {
      const rows = labelled(CELLS, PLAIN);
      rows[cell][cell % 4] = wrong;
      const cause = `element ${cell + 1} uses node ${wrong},`;
      await assertRejects(() => readContent(binary(PLAIN, [rows])), InputError, cause);
    }
  }
  const twice = binary(PLAIN.with(40, 7), [labelled(CELLS, PLAIN)]);
  await assertRejects(() => readContent(twice), InputError, "node 7 is given twice");
});

Deno.test("triangles on outer or inner faces, even repeated, leave the outer sides as they are", async () => {
  const faceOf = (side: number) => [...entityVertices(BOX, side >> 3, 2, side & 7)];
  const outer = Array.from(BOX.forest.outer, faceOf), random = randomNumbers(1);
  const all = CELLS.flatMap((_, cell) => [0, 1, 2, 3].map((facet) => faceOf(8 * cell + facet)));
  const some = all.filter(() => random() < 0.3);
  for (const faces of [outer, outer.slice(1), [...outer, ...outer], some, all]) {
    const blocks = [faces, CELLS].map((rows) => labelled(rows, PLAIN));
    for (const order of [blocks, blocks.toReversed()]) {
      const { mesh } = await readContent(binary(PLAIN, order));
      assertEquals([...mesh.forest.outer], [...BOX.forest.outer].sort((a, b) => a - b));
    }
  }
});

Deno.test("a file that is read in parts arrives whole", () =>
  inFolder(async (folder) => {
    const words = new Uint32Array(2_500_000).map((_, k) => Math.imul(k + 1, 0x9e3779b1));
    const bytes = new Uint8Array(words.buffer, 0, words.byteLength - 3);
    await Deno.writeFile(`${folder}/long`, bytes);
    const loaded = await loadBytes(`${folder}/long`);
    assertEquals([loaded.length, loaded.findIndex((byte, k) => byte !== bytes[k])], [
      bytes.length,
      -1,
    ]);
  }));
