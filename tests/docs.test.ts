// Runs every TypeScript block and every whole problem in the manual, and reads every other TOML block.
import { assert } from "@std/assert";
import { dirname, join, resolve } from "@std/path";
import { parse } from "smol-toml";
import { lastStep } from "./support/solve.ts";

const root = resolve(import.meta.dirname, "..");
const pages = [
  "README.md",
  ...[...Deno.readDirSync(join(root, "docs"))].map(({ name }) => `docs/${name}`),
]
  .filter((page) => page.endsWith(".md")).sort();

async function runProgram(code) {
  const cwd = await Deno.makeTempDir();
  try {
    await Deno.symlink(join(root, "examples"), join(cwd, "examples"));
    await Deno.writeTextFile(join(cwd, "block.ts"), code);
    const args = ["run", "--allow-all", "--config", join(root, "deno.json"), "block.ts"];
    const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd }).output();
    assert(success, `${code}\n${new TextDecoder().decode(stderr)}`);
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
}

for (const page of pages) {
  Deno.test(`${page}: its blocks run and its links lead somewhere`, async () => {
    const text = await Deno.readTextFile(join(root, page));
    for (const [, language, code] of text.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      if (language === "ts") await runProgram(code);
      const problem = language === "toml" ? parse(code) : {};
      if (problem.equation && problem.fields && problem.mesh?.domain) {
        assert((await lastStep(problem)).dofs > 0);
      }
    }
    for (
      const [, link] of text.replace(/^```.*?^```|`[^`]*`/gms, "").matchAll(
        /\]\((?!http|#)([^)#]+)/g,
      )
    ) {
      await Deno.stat(join(root, dirname(page), link));
    }
  });
}
