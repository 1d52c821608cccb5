// Compiles assembly/ to kernels.wasm, and writes the same bytes as a module, which loads
// synchronously, needs no permission and survives bundling.
import asc from "assemblyscript/asc";
import { fileURLToPath } from "node:url";

const path = (name: string) => fileURLToPath(new URL(name, import.meta.url));

const { error, stderr } = await asc.main([
  "assembly/mod.ts",
  ...["--baseDir", path("."), "--outFile", "kernels.wasm", "--runtime", "stub"],
  ...["-O3", "--noAssert", "--importMemory", "--enable", "simd,relaxed-simd"],
], {
  // The compiler adds the extension that Deno wants written out.
  readFile: (name: string) =>
    Deno.readTextFile(path(name)).then(
      (text) => text.replaceAll('.ts";', '";'),
      () => null,
    ),
});
if (error) throw new Error(`${error.message}\n${stderr}`);

const text = Deno.readFileSync(path("kernels.wasm")).toBase64();
Deno.writeTextFileSync(
  path("binary.ts"),
  `// kernels.wasm in base 64, written by build.ts.\n// deno-fmt-ignore\nexport default "${text}" as string;\n`,
);
