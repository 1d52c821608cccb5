// The service on loopback: its answers during a large solve, cancelling, and many small runs.
//   deno run --allow-all tests/bench/service.ts [DIVISIONS [RUNS]]
import { childrenOf, folders, lastStepOf, program, ROOT, SERVE } from "../service/support.ts";
import { median, printTable } from "./timing.ts";

const [divisions = 50, runs = 200] = Deno.args.map(Number);
const CLIENTS = 20, ROUNDS = 3, LONGEST_SOLVE_SECONDS = 120;
/** V8 enlarges its heap in steps of about a quarter, so only more growth than that is a leak. */
const GOALS = { healthzMilliseconds: 50, cancelMilliseconds: 1000, growth: 1.5 };

const poisson = (mesh, source, value) => ({
  equation: `dot(grad(u), grad(v))*dx = ${source}*v*dx`,
  mesh,
  fields: { u: { test: "v", degree: 2 } },
  dirichlet: [{ field: "u", on: "boundary", value }],
  quantities: { integral: "u*dx" },
});
const large = poisson({ domain: "box", cell: "hexahedron", divisions }, 1, 0);
/** u = k x (1 − x) has the integral k / 6, so no run can pass with another's answer. */
const small = (k) => poisson({ domain: "rectangle", divisions: 16 }, 2 * k, `${k}*x*(1 - x)`);

async function millisecondsOf(action) {
  const began = performance.now();
  await action();
  return performance.now() - began;
}

/** Resident MiB, where the system tells. */
function memoryOf(pids) {
  const status = (pid) => Deno.readTextFileSync(`/proc/${pid}/status`);
  try {
    return pids().reduce((sum, pid) => sum + /VmRSS:\s*(\d+)/.exec(status(pid))[1] / 1024, 0);
  } catch {
    return NaN;
  }
}

function miss(what) {
  console.log(`Missed: ${what}\n`);
  Deno.exitCode = 1;
}

await using place = await folders();
const flags = ["--port", "0", "--out", place.out, "--max-seconds", `${LONGEST_SOLVE_SECONDS}`];

async function duringLargeSolve() {
  await using s = await program([...SERVE, ...flags]);
  const times = [];
  let events;
  s.solve(large).then((all) => events = all);
  while (!events) {
    times.push(await millisecondsOf(() => s.ask("healthz")));
    await new Promise((resolve) => setTimeout(resolve, 10));
  }
  if (events.at(-1).event !== "done") throw new Error(events.at(-1).message);
  const id = await s.start(large);
  await s.until(id, "assembly");
  const cancel = await millisecondsOf(() => s.cancel(id));
  times.sort((a, b) => a - b);
  const p99 = times[Math.ceil(0.99 * times.length) - 1];
  printTable([
    ["Unknowns", "/healthz requests", "Median ms", "99th percentile ms", "Worst ms", "Cancel ms"],
    [`${lastStepOf(events).dofs}`, `${times.length}`, median(times), p99, times.at(-1), cancel],
  ]);
  if (p99 > GOALS.healthzMilliseconds) miss(`/healthz within ${GOALS.healthzMilliseconds} ms`);
  if (cancel > GOALS.cancelMilliseconds) miss("cancelling within a second");
}

async function manySmallRuns() {
  await using s = await program([...SERVE, ...flags]);
  const rows = [];
  for (let round = 1; round <= ROUNDS; round++) {
    let taken = 0, correct = 0;
    const client = async () => {
      while (taken < runs) {
        const k = ++taken, step = lastStepOf(await s.solve(small(k)));
        if (Math.abs(6 * step?.quantities.integral / k - 1) < 1e-8) correct++;
      }
    };
    const time = await millisecondsOf(() => Promise.all(Array.from({ length: CLIENTS }, client)));
    const memory = [memoryOf(() => [s.pid]), memoryOf(() => childrenOf(s.pid))];
    rows.push([`${round}`, `${correct} of ${runs}`, time / 1000, ...memory]);
    if (correct < runs) miss("all runs correct");
  }
  printTable([
    [`Round (${CLIENTS} clients)`, "Correct", "Seconds", "Service MiB", "Runners MiB"],
    ...rows,
  ]);
  if (rows.at(-1)[3] > GOALS.growth * rows[0][3]) miss("level memory");
}

/** Both write the whole output folder. */
async function oneSmallRun() {
  const file = `${place.root}/small.json`, cold = [], warm = [], command = [];
  const args = ["task", "--quiet", "run", file, "--out", `${place.top}/direct`];
  await Deno.writeTextFile(file, JSON.stringify(small(1)));
  for (let k = 0; k < 3; k++) {
    await using s = await program([...SERVE, ...flags]);
    for (const times of [cold, warm]) times.push(await millisecondsOf(() => s.solve(small(1))));
    const run = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" });
    command.push(await millisecondsOf(async () => (await run.output()).success || miss("run")));
  }
  printTable([
    ["A small run", "Median ms"],
    ["Command line", median(command)],
    ["Service, new runner", median(cold)],
    ["Service, runner used before", median(warm)],
  ]);
}

await duringLargeSolve();
await manySmallRuns();
await oneSmallRun();
