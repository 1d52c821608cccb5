// Times whole commands, from the start of the process to a line of JSON.
import { resolve } from "@std/path";

export const ROOT = resolve(import.meta.dirname, "../..");

export function ours(workload, settings = [], flags = []) {
  const file = `${ROOT}/tests/bench/workloads/${workload}.toml`;
  const sets = settings.flatMap((setting) => ["--set", setting]);
  return [Deno.execPath(), "task", "--quiet", "run", file, "--json", "--no-out", ...sets, ...flags];
}

export async function works(...command) {
  try {
    return (await new Deno.Command(command[0], { args: command.slice(1), cwd: ROOT }).output())
      .success;
  } catch {
    return false;
  }
}

const GNU_TIME = await works("/usr/bin/time", "-f", "%M", "true");

/** The rows with their `elapsed` seconds, and the peak memory in MB where GNU time is installed. */
export async function timed(command, env = {}) {
  const [program, ...args] = GNU_TIME ? ["/usr/bin/time", "-f", "%M", ...command] : command;
  const began = performance.now(), rows = [];
  const child = new Deno.Command(program, {
    args,
    env,
    cwd: ROOT,
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const errors = new Response(child.stderr).text();
  let rest = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n"), elapsed = (performance.now() - began) / 1000;
    rest = lines.pop();
    rows.push(...lines.map((line) => ({ ...JSON.parse(line), elapsed })));
  }
  if (!(await child.status).success) {
    throw new Error(`${command.join(" ")} failed: ${await errors}`);
  }
  const steps = rows.filter(({ event = "step" }) => event === "step");
  return {
    steps,
    seconds: (performance.now() - began) / 1000,
    megabytes: +(await errors).trim().split("\n").at(-1) / 1000,
  };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs the measurements turn about, once untimed and then `runs` times; medians of their numbers. */
export async function turnAbout(measurements, runs = 3) {
  const results = measurements.map(() => []);
  for (let run = 0; run <= runs; run++) {
    for (const [k, measure] of measurements.entries()) results[k].push(await measure());
  }
  return results.map(([first, ...rest]) =>
    Object.fromEntries(Object.keys(first).map((key) => [key, median(rest.map((row) => row[key]))]))
  );
}

/** The time to the last step of a command, its unknowns and its memory. */
export async function lastStepOf(command, env) {
  const { steps, megabytes } = await timed(command, env), { elapsed, dofs } = steps.at(-1);
  return { seconds: elapsed, dofs, megabytes };
}

export function printTable(rows) {
  const shown = (cell) => typeof cell === "number" ? cell.toFixed(cell < 100 ? 2 : 0) : cell ?? "";
  const lines = [rows[0], rows[0].map(() => "---"), ...rows.slice(1)];
  console.log(lines.map((row) => `| ${row.map(shown).join(" | ")} |`).join("\n") + "\n");
}
