// Draws docs/eddy-current.svg, error against unknowns, and prints the last step of each run.
import { filter, lastValueFrom, toArray } from "rxjs";
import { readProblem, simulate } from "../pipelines/mod.ts";
import { chart, type Series } from "../src/results/drawing/chart.ts";

/** By run: the unknowns and estimated error that Hermes publishes, which is our tolerance. */
const RUNS = [
  { name: "h, linear", strategy: "h", degree: 1, dofs: 18694, error: 1.02e-2 },
  { name: "h, quadratic", strategy: "h", degree: 2, dofs: 46038, error: 1.8e-4 },
  { name: "hp", strategy: "hp", degree: 1, dofs: 4787, error: 9.18e-5 },
];

const series: Series[] = [];
for (const { name, strategy, degree, error } of RUNS) {
  const problem = await readProblem(new URL("../examples/eddy-current.toml", import.meta.url), [
    `fields.A.degree=${degree}`,
    `adapt={strategy="${strategy}", estimator="reference", tolerance=${error}}`,
  ]);
  const steps = await lastValueFrom(
    simulate(problem).pipe(filter((event) => event.event === "step"), toArray()),
  );
  const x = steps.map(({ dofs }) => dofs), y = steps.map(({ estimate }) => estimate!);
  series.push({ name, x, y });
  console.log(
    `${name}: ${y.at(-1)!.toExponential(2)} with ${x.at(-1)} unknowns, ${x.length} steps`,
  );
}
// A point that is no number breaks the line, so these stand apart.
series.push({
  name: "Hermes's results",
  x: RUNS.flatMap(({ dofs }) => [dofs, NaN]),
  y: RUNS.flatMap(({ error }) => [error, NaN]),
});
const title = "Estimated relative error on the eddy-current problem";
const drawing = chart(series, { title, xTitle: "unknowns", logX: true, logY: true });
const onWhite = drawing.replace(">", ' style="background:white;color:black">');
await Deno.writeTextFile(new URL("../docs/eddy-current.svg", import.meta.url), `${onWhite}\n`);
