import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { join } from "@std/path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../../", import.meta.url));

/** The command line as `deno task` starts it for a user who is in `folder`. */
function command(folder, ...words) {
  return new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-all", "pipelines/cli/main.ts", ...words],
    cwd: root,
    env: { INIT_CWD: folder },
    stdout: "piped",
    stderr: "piped",
  });
}

async function finish(folder, ...words) {
  const { code, stdout, stderr } = await command(folder, ...words).output();
  const decoder = new TextDecoder();
  return { code, out: decoder.decode(stdout), errors: decoder.decode(stderr) };
}

/** Runs a test in a new folder that holds the problem that init writes. */
function withProblem(name, body) {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    try {
      assertEquals((await finish(folder, "init")).code, 0);
      await body(folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}

Deno.test("help and version", async () => {
  assertStringIncludes((await finish(root, "--help")).out, "convert IN OUT");
  assertStringIncludes((await finish(root, "run", "--help")).out, "--set KEY=VALUE");
  assertMatch((await finish(root, "--version")).out, /^streamfem \d+\.\d+\.\d+/);
});

Deno.test("a Deno that is too old is named, with the remedy", async () => {
  const code = `Object.defineProperty(Deno, "version", { value: { deno: "2.7.14" } });
    await import("./pipelines/cli/main.ts");`;
  const result = await new Deno.Command(Deno.execPath(), { args: ["eval", code, "run"], cwd: root })
    .output();
  assertEquals(result.code, 2);
  assertStringIncludes(
    new TextDecoder().decode(result.stderr),
    "this is 2.7.14; run: deno upgrade",
  );
});

withProblem("bad words give one message and exit code 2", async (folder) => {
  const cases = {
    "rnu": 'did you mean "run"',
    "run --thread 2": 'did you mean "--threads"',
    "run --threads=0": "at least 1",
    "run --out --json": "needs a value",
    "run a b": "too many",
    "convert a.msh": "OUT is missing",
    "init": "exists already",
  };
  for (const [words, cause] of Object.entries(cases)) {
    const { code, out, errors } = await finish(folder, ...words.split(" "));
    assertEquals([code, out, errors.trim().split("\n").length], [2, "", 1], errors);
    assertStringIncludes(errors, cause);
  }
});

withProblem("the problem from init is solved, with results beside the user", async (folder) => {
  const { code, out, errors } = await finish(folder, "run", "problem.toml");
  assertEquals([code, errors], [0, ""]);
  assertStringIncludes(out, "Reached the tolerance");
  assert(Deno.statSync(join(folder, "out", "problem", "events.ndjson")).size > 0);
});

const RUN_JSON = ["run", "problem.toml", "--json", "--no-out", "--set"];
const eventsOf = (out) => out.trim().split("\n").map((line) => JSON.parse(line));

withProblem("a run that stops on a limit says so", async (folder) => {
  const { code, out, errors } = await finish(folder, ...RUN_JSON, "adapt.maxSteps=1");
  assertEquals([code, eventsOf(out).at(-1).reason], [0, "maxSteps"]);
  assertStringIncludes(errors, "raise adapt.maxSteps");
});

withProblem("a failure is one error event and one message", async (folder) => {
  for (const setting of ["adapt.maxDof=1", "define.f=sorce"]) {
    const { code, out, errors } = await finish(folder, ...RUN_JSON, setting);
    const failures = eventsOf(out).filter(({ event }) => event === "error");
    assertEquals([code, failures.length], [2, 1]);
    assertStringIncludes(errors, failures[0].message);
  }
});

withProblem("a closed pipe and an interrupt end the run quietly", async (folder) => {
  for (const interrupt of [false, true]) {
    const child = command(folder, ...RUN_JSON, "adapt.tolerance=0").spawn();
    const reader = child.stdout.getReader();
    await reader.read();
    if (interrupt) child.kill("SIGINT");
    else await reader.cancel();
    const [{ code }, errors] = await Promise.all([child.status, new Response(child.stderr).text()]);
    await reader.cancel();
    assertEquals([code, errors], [interrupt ? 130 : 0, ""]);
  }
});

withProblem("convert writes a mesh that info describes", async (folder) => {
  const triangle = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 2 0 0\n3 0 3 0\n" +
    "$EndNodes\n$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n";
  await Deno.writeTextFile(join(folder, "a.msh"), triangle);
  assertEquals((await finish(folder, "convert", "a.msh", "b c.msh")).code, 0);
  const { cellTypes, measure } = JSON.parse(
    (await finish(folder, "info", "b c.msh", "--json")).out,
  );
  assertEquals(cellTypes, { triangle: 1 });
  assertAlmostEquals(measure, 3);
  assertMatch((await finish(folder, "info", "a.msh")).out, /^cell types +triangle 1$/m);
});
