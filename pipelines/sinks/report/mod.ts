// A run on one page, which needs no other file and has no scripts.
import { stringify } from "smol-toml";
import { escapeXml } from "../../../src/formats/vtu/encode.ts";
import { memoized } from "../../../src/mesh/mod.ts";
import {
  gallery,
  type Picture,
  picturesOf,
  shortNumber,
} from "../../../src/results/drawing/mod.ts";
import type { SimulationEvent } from "../../events.ts";
import { describeEnd } from "../../outcome.ts";
import type { Problem } from "../../problem/problem.ts";
import { resultOf, type Snapshot } from "../../stages/snapshot.ts";
import { chartsOf, type Step, stepsTable, valuesTable } from "./history.ts";
import { STYLE } from "./style.ts";

const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

const section = (title: string, body: string): string => body && `<h2>${title}</h2>\n${body}\n`;
const figures = (pictures: readonly Picture[]): string =>
  pictures.length > 0 ? `<div class="figures">${gallery(pictures)}</div>` : "";
const alert = (words: string): string => `<p class="alert">${escapeXml(words)}</p>`;

function status(end?: SimulationEvent): string {
  if (end?.event === "error") return alert(`The run failed. ${end.message}`);
  if (end?.event !== "done") {
    return alert("The run is under way, or was interrupted. If so, --resume goes on with it.");
  }
  return `<p>${describeEnd(end.reason)}.</p>`;
}

function headline({ step, time, cells, dofs, estimate, seconds }: Step): string {
  const items = {
    Steps: (step + 1).toLocaleString("en-US"),
    Time: time === undefined ? undefined : shortNumber(time, 6),
    Cells: cells.toLocaleString("en-US"),
    Unknowns: dofs.toLocaleString("en-US"),
    "Estimated relative error": estimate?.toExponential(2),
    "Wall time": `${seconds.toFixed(2)} s`,
  };
  const entries = Object.entries(items).filter(([, value]) => value)
    .map(([name, value]) => `<div><dt>${name}</dt><dd>${value}</dd></div>`);
  return `<dl>${entries.join("")}</dl>`;
}

function problemText(problem: Problem): string {
  const plain = JSON.stringify(problem, (_, v) => typeof v === "function" ? String(v) : v);
  return `<pre>${stringify(JSON.parse(plain)).split("\n").map(escapeXml).join("\n")}</pre>`;
}

/** The last step may be drawn while the run goes on, and is then wanted again at its end. */
const pictures = memoized(async (snapshot: Snapshot): Promise<{ fields: string; mesh: string }> => {
  const result = resultOf(snapshot), all = await picturesOf(result);
  const fields = all.filter(({ ofMesh }) => !ofMesh), { length } = result.variables;
  const note = fields.length < length
    ? `<p>These are the first ${fields.length} of ${length}; the .vtu files have all.</p>`
    : "";
  return { fields: note + figures(fields), mesh: figures(all.filter(({ ofMesh }) => ofMesh)) };
});

/** The page for the events so far, with pictures of the latest step. */
export async function reportOf(
  title: string,
  problem: Problem,
  events: readonly SimulationEvent[],
  latest?: Snapshot,
): Promise<string> {
  const steps: Step[] = events.filter((event) => event.event === "step"), last = steps.at(-1);
  const warnings = events.filter((event) => event.event === "warning")
    .map(({ message }) => alert(`Warning: ${message}`));
  // No rank holds the whole of a distributed mesh.
  const drawn = latest && !latest.solution.space.mesh.part;
  const { fields, mesh } = drawn ? await pictures(latest) : { fields: "", mesh: "" };
  const { convergence, quantities } = chartsOf(steps, problem.sweep?.parameter);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeXml(title)}</title>
<style>${STYLE}</style>
<h1>${escapeXml(title)}</h1>
${status(events.at(-1))}${warnings.join("")}
${last ? headline(last) : ""}
` + section("Solution", fields) + section("Mesh", mesh) +
    section("Convergence", figures(convergence)) +
    section("Quantities", last ? valuesTable(last) + figures(quantities) : "") +
    section("Steps", stepsTable(steps)) + section("Problem", problemText(problem)) +
    "<footer>Written by streamfem</footer>\n</html>\n";
}
