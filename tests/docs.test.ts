// Runs every TypeScript block and every whole problem in the manual, and reads every other TOML block.
import { assert, assertEquals } from "@std/assert";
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

const read = (page) => Deno.readTextFileSync(join(root, page));
const anchorsOf = (text) =>
  [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title.toLowerCase().replace(/[^\p{L}\d -]/gu, "").replaceAll(" ", "-")
  );

Deno.test("the README lists every page, and the library's page every export", async () => {
  assertEquals(pages.slice(1).filter((page) => !read("README.md").includes(`(${page})`)), []);
  const words = new Set(read("docs/library.md").match(/(?<=`)\w+/g));
  for (const entry of ["streamfem", "streamfem/mesh", "streamfem/algebra"]) {
    assertEquals(Object.keys(await import(entry)).filter((name) => !words.has(name)), []);
  }
});

for (const page of pages) {
  Deno.test(`${page}: its blocks run and its links lead somewhere`, async () => {
    const text = read(page);
    for (const [, language, code] of text.matchAll(/^```(\w*)\n(.*?)^```/gms)) {
      if (language === "ts") await runProgram(code);
      const problem = language === "toml" ? parse(code) : {};
      if (problem.equation && problem.fields && problem.mesh?.domain) {
        assert((await lastStep(problem)).dofs > 0);
      }
    }
    const prose = text.replace(/^```.*?^```|`[^`]*`/gms, "");
    for (const [, link, anchor] of prose.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)/g)) {
      const target = link ? join(dirname(page), link) : page;
      await Deno.stat(join(root, target));
      if (anchor) assert(anchorsOf(read(target)).includes(anchor), `${link}#${anchor}`);
    }
  });
}
