// How the time changes with threads and with size, and what the start and the earlier steps cost.
import { lastStepOf, ours, printTable, timed, turnAbout } from "./timing.ts";

const threads = [["Workload", "One thread, s", "Two threads, s", "Ratio"]];
for (const name of ["poisson-2d", "poisson-3d", "diffusion-tet", "eigen-large"]) {
  const [one, two] = await turnAbout(
    ["1", "2"].map((n) => () => lastStepOf(ours(name, [], ["--threads", n]))),
    1,
  );
  threads.push([name, one.seconds, two.seconds, one.seconds / two.seconds]);
}
printTable(threads);

const sizes = [[
  "Workload",
  "Unknowns",
  "µs per unknown",
  "Bytes per unknown",
  "Whole run / last step",
]];
const LARGER = [
  ["poisson-2d", "mesh.divisions=1000"],
  ["poisson-2d", "mesh.divisions=3163"],
  ["l-shape", "adapt.maxDofs=90000"],
  ["l-shape", "adapt.maxDofs=900000"],
];
for (const [name, setting] of LARGER) {
  const { steps, megabytes } = await timed(ours(name, [setting])), { dofs, elapsed } = steps.at(-1);
  const whole = steps.length > 1 ? elapsed / (elapsed - steps.at(-2).elapsed) : "";
  sizes.push([name, dofs, 1e6 * elapsed / dofs, 1e6 * megabytes / dofs, whole]);
}
printTable(sizes);

const small = async () => ({
  seconds: (await timed(ours("poisson-2d", ["mesh.divisions=8"]))).seconds,
});
printTable([["A small problem, start to exit, s"], [(await turnAbout([small], 7))[0].seconds]]);
