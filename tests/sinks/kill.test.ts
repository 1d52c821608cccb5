// Runs of the command line that are killed, interrupted, or left with no room on the disk.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { fileURLToPath } from "node:url";
import { randomNumbers } from "../mesh/samples.ts";
import { eventsOf } from "../support/solve.ts";
import {
  assertSameEvents,
  filesIn,
  HEAT,
  logOf,
  POISSON,
  testInFolder,
  textOf,
} from "./support.ts";

const main = fileURLToPath(new URL("../../pipelines/cli/main.ts", import.meta.url));
const STEADY = { ...POISSON, adapt: { maxSteps: 12, share: 0.4 } };
const TRANSIENT = {
  ...HEAT,
  time: { end: 1, step: 0.02 },
  adapt: { tolerance: 0.2, coarsen: true },
};

/** Starts a run that writes to FOLDER/out. `through` is a command that starts it in turn. */
function start(folder, problem, flags, through = []) {
  const file = join(folder, "problem.json");
  Deno.writeTextFileSync(file, JSON.stringify(problem));
  const words = ["run", file, "--json", "--threads", "1", "--out", join(folder, "out"), ...flags];
  const [command, ...args] = [...through, Deno.execPath(), "run", "--allow-all", main, ...words];
  return new Deno.Command(command, { args, stdout: "piped", stderr: "piped" }).spawn();
}

/** Reads all that a run prints, and calls `act` once the text so far matches `sign`. */
async function watch(child, sign, act) {
  let printed = "", acting;
  const errors = new Response(child.stderr).text();
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    if (sign?.test(printed += text)) acting ??= act();
  }
  await acting;
  return { code: (await child.status).code, errors: await errors };
}

async function assertResumes(folder, problem) {
  const [whole, out] = [join(folder, "whole"), join(folder, "out")];
  await eventsOf(problem, { out: whole });
  await eventsOf(problem, { out, resume: true });
  const withoutWarnings = (log) => log.filter(({ event }) => event !== "warning");
  assertSameEvents(withoutWarnings(logOf(out)), withoutWarnings(logOf(whole)));
  assertEquals(filesIn(out), filesIn(whole));
  assertEquals(textOf(out, "solution.pvd"), textOf(whole, "solution.pvd"));
}

function assertWhole(out) {
  for (const name of filesIn(out).filter((name) => /\.(vtu|pvd)$/.test(name))) {
    assert(textOf(out, name).endsWith("</VTKFile>\n"), name);
  }
}

for (const [name, problem] of Object.entries({ steady: STEADY, transient: TRANSIENT })) {
  testInFolder(`a ${name} run that is killed at random moments loses nothing`, async (folder) => {
    const random = randomNumbers(7);
    let kills = 0;
    for (const sign of [/"mesh"/, /"estimate"/, /"seconds"/, /"seconds"/, /"seconds"/]) {
      const child = start(folder, problem, ["--resume"]);
      const { code } = await watch(child, sign, async () => {
        await new Promise((resolve) => setTimeout(resolve, 30 * random()));
        try {
          child.kill("SIGKILL");
        } catch { /* It has finished. */ }
      });
      if (code !== 0) assertEquals([code, ++kills], [137, kills]);
      assertWhole(join(folder, "out"));
    }
    assert(kills > 0);
    await assertResumes(folder, problem);
  });
}

testInFolder("Ctrl-C says how to go on, and exits with 130", async (folder) => {
  const child = start(folder, { ...HEAT, time: { end: 1e4, step: 0.1 } }, []);
  const { code, errors } = await watch(child, /"step":40,/, () => child.kill("SIGINT"));
  assertEquals(code, 130);
  assertStringIncludes(errors, "--resume");
  assertWhole(join(folder, "out"));
  assertStringIncludes(textOf(join(folder, "out"), "report.html"), "interrupted");
});

testInFolder("with no room for a file the run says so, and can be resumed", async (folder) => {
  // A limit of 40 blocks on the size of files stands in for a full disk.
  const limited = ["sh", "-c", 'trap "" XFSZ; ulimit -f 40; exec "$@"', "sh"];
  const { code, errors } = await watch(start(folder, STEADY, [], limited));
  assertEquals(code, 1, errors);
  assertStringIncludes(errors, "the disk is full");
  const out = join(folder, "out");
  assertWhole(out);
  assertEquals(filesIn(out).filter((name) => name.endsWith(".part")), []);
  assert(filesIn(out).includes("checkpoint.sfc"));
  await assertResumes(folder, STEADY);
});
