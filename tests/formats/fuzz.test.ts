// A damaged file gives a mesh or an InputError, and nothing else.
import { assert } from "@std/assert";
import { TETRAHEDRON, TRIANGLE } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { readMesh } from "../../src/formats/mod.ts";
import { refineUniformly } from "../../src/mesh/mod.ts";
import { randomNumbers, sampleMesh } from "../mesh/samples.ts";
import { ABAQUS, exodus, GMSH_2, GMSH_4, vtu, xda } from "./samples.ts";
import { bentMesh, bytesOf, inFolder, roundTrip } from "./support.ts";

const RUNS = Number(Deno.env.get("FUZZ_RUNS") ?? 150);
const WORDS = ["-1", "0", "1", "2", "3", "7", "4294967296", "1e300", "nan", "0.5", "", "\n", "x"];

function mutate(bytes: Uint8Array, random: () => number): Uint8Array {
  const pick = (count: number): number => Math.floor(count * random()), at = pick(bytes.length);
  const splice = (end: number, middle: Uint8Array): Uint8Array =>
    Uint8Array.from([...bytes.subarray(0, at), ...middle, ...bytes.subarray(end)]);
  const way = pick(10);
  if (way === 0) return bytes.slice(0, at);
  if (way === 1) return splice(at + pick(30), bytesOf(""));
  if (way === 2) return splice(at, bytes.subarray(at, at + pick(60)));
  if (way < 6) return bytes.with(at, [0, 1, 2, 127, 255, pick(256)][pick(6)]);
  const digit = bytes.findIndex((byte, k) => k >= at && byte >= 48 && byte <= 57);
  const word = bytesOf(WORDS[pick(WORDS.length)]);
  return splice(
    digit + 1 || at,
    Uint8Array.of(...bytes.subarray(at, Math.max(at, digit)), ...word),
  );
}

const written = async (...args: Parameters<typeof roundTrip>) => (await roundTrip(...args)).bytes;
const refined = refineUniformly(sampleMesh(TETRAHEDRON, 1)).mesh;
const SEEDS = {
  "Gmsh 2": GMSH_2,
  "Gmsh 4": GMSH_4,
  "curved Gmsh": await written(bentMesh(TRIANGLE, 2), ".msh"),
  "XDA": xda("1.8.0"),
  "XDR": await written(refined, ".xdr"),
  "text VTU": vtu(),
  "raw VTU": await written(sampleMesh(TRIANGLE), ".vtu"),
  "Abaqus": ABAQUS,
  "Exodus": exodus(2),
  "64-bit Exodus": exodus(5),
};

for (const [name, content] of Object.entries(SEEDS)) {
  Deno.test(`damaged ${name} files are read or refused`, () =>
    inFolder(async (folder) => {
      const random = randomNumbers(name.length), path = `${folder}/mesh`;
      let refused = 0;
      for (let run = 0; run < RUNS; run++) {
        const once = mutate(bytesOf(content), random);
        Deno.writeFileSync(path, run % 3 || once.length === 0 ? once : mutate(once, random));
        try {
          assert((await readMesh(path, { warn() {} })).coordinates.every(Number.isFinite));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          assert(error.message.includes(path), error.message);
          refused++;
        }
      }
      assert(refused > RUNS / 10);
    }));
}
