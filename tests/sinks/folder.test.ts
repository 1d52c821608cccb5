import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { join } from "@std/path";
import { InputError, simulate } from "../../pipelines/mod.ts";
import { eventsOf, lastStep, manufactured } from "../support/solve.ts";
import { filesIn, HEAT, logOf, POISSON, testInFolder, textOf } from "./support.ts";

const WHOLE_RUN = ["checkpoint.sfc", "events.ndjson", "report.html", "solution.pvd"];
const grids = (...steps) => steps.map((step) => `solution-000${step}.vtu`);

const collected = (out) =>
  [...textOf(out, "solution.pvd").matchAll(/timestep="(.*)" file="(.*)"/g)]
    .map(([, time, name]) => [Number((+time).toFixed(9)), name]);

testInFolder("a step's files are there when its event arrives", async (out) => {
  const events = [];
  await simulate(POISSON, { out, threads: 1 }).forEach((event) => {
    events.push(JSON.parse(JSON.stringify(event)));
    assertEquals(logOf(out), events);
    if (event.event !== "step") return;
    const names = grids(...Array(event.step + 1).keys());
    assertEquals(filesIn(out), [...WHOLE_RUN, ...names].sort());
    assertEquals(collected(out), [...names.entries()]);
  });
  assertEquals(events.at(-1), { event: "done", reason: "maxSteps" });
});

testInFolder("output.every thins the steps but keeps the last, each at its time", async (out) => {
  await eventsOf({ ...HEAT, output: { every: 3 } }, { out });
  assertEquals(filesIn(out), [...WHOLE_RUN, ...grids(0, 3, 4)].sort());
  assertEquals(collected(out).map(([time]) => time), [0.1, 0.4, 0.5]);
});

testInFolder(
  "a line lists fields and derived fields, and nothing outside the mesh",
  async (out) => {
    const output = {
      fields: { flux: "-grad(u)" },
      lines: { cut: { from: [0, 0.5], to: [2, 0.5], points: 9 } },
    };
    await eventsOf(manufactured("x^2 + y", { domain: "rectangle" }, 2, { output }), { out });
    const [head, ...rows] = textOf(out, "cut-0000.csv").trim().split("\n");
    assertEquals(head, "distance,x,y,u,flux:0,flux:1,flux:2");
    assertEquals(rows.length, 9);
    rows.slice(0, 5).forEach((row, k) => {
      const x = k / 4, expected = [x, x, 0.5, x * x + 0.5, -2 * x, -1, 0];
      row.split(",").forEach((value, i) => assertAlmostEquals(+value, expected[i], 1e-9));
    });
    assertEquals(rows[8], "2,2,0.5,,,,");
  },
);

testInFolder("a bad [output] is refused, and earlier results stay", async (out) => {
  await eventsOf(POISSON, { out });
  const before = logOf(out), line = { from: [0, 0], to: [1, 1] };
  for (
    const [output, words] of [
      [{ fields: { q: "grad(w)" } }, "output.fields.q"],
      [{ fields: { q: "u*v" } }, "output.fields.q"],
      [{ fields: { q: "u*dx" } }, "output.fields.q"],
      [{ fields: { q: "n[0]" } }, "no value inside cells"],
      [{ fields: { u: "2*u" } }, "choose another name"],
      [{ lines: { "../a": line } }, "this names a file"],
      [{ lines: { a: line, A: line } }, "differ only in case"],
      [{ lines: { a: { ...line, to: [1] } } }, "give 2 coordinates"],
    ]
  ) await assertRejects(() => eventsOf({ ...POISSON, output }, { out }), InputError, words);
  assertEquals(logOf(out), before);
});

testInFolder("a new run removes its own stale files, and no others", async (out) => {
  const foreign = ["notes.txt", "report.html", "solution-0009.vtu", ".notes.txt.0123abcd.part"];
  for (const name of foreign) Deno.writeTextFileSync(join(out, name), name);
  const output = { lines: { a: { from: [-1, 0], to: [0, 1] } } };
  const warnings = (await eventsOf({ ...POISSON, output }, { out })).filter((e) =>
    e.event === "warning"
  );
  assertStringIncludes(warnings[0].message, "report.html.old");
  Deno.writeTextFileSync(join(out, ".solution-0003.vtu.0123abcd.part"), "left by a kill");
  await eventsOf({ ...POISSON, adapt: { maxSteps: 2 } }, { out });
  assertEquals(
    filesIn(out),
    [...new Set([...WHOLE_RUN, ...grids(0, 1), ...foreign, "report.html.old"])].sort(),
  );
  assertEquals(textOf(out, "report.html.old"), "report.html");
  // A name that a run has given up is free for the user.
  Deno.writeTextFileSync(join(out, "solution-0003.vtu"), "mine");
  await eventsOf({ ...POISSON, adapt: undefined }, { out });
  assertEquals(textOf(out, "solution-0003.vtu"), "mine");
});

testInFolder("two runs do not share a folder", async (out) => {
  let second;
  const sinks = [
    () => second ??= assertRejects(() => eventsOf(POISSON, { out }), InputError, "another run"),
  ];
  await eventsOf(POISSON, { out, sinks });
  assertEquals(logOf(out).filter(({ event }) => event === "step").length, 4);
});

testInFolder("the report stands alone, and users' words stay text", async (out) => {
  const regions = { "<script>alert(1)</script>": "x < 0" };
  await eventsOf({
    ...POISSON,
    mesh: { ...POISSON.mesh, regions },
    adapt: { maxSteps: 3, tolerance: 1e-9 },
  }, { out });
  const page = textOf(out, "report.html");
  const titles = [...page.matchAll(/<h2>(.*?)<\/h2>/g)].map(([, title]) => title);
  assertEquals(titles, ["Solution", "Mesh", "Convergence", "Quantities", "Steps", "Problem"]);
  assert(!/<script|NaN|undefined|(src|href)="(?!data:)/.test(page.replace(/base64,[^"]*/g, "")));
  assertStringIncludes(page, "&#60;script&#62;");
  assertStringIncludes(page, "stopped before its tolerance");
  assertStringIncludes(
    page,
    logOf(out).findLast((e) => e.quantities).quantities.integral.toFixed(14).slice(0, 10),
  );
});

testInFolder("the report of a failed run gives the cause", async (out) => {
  const equation = HEAT.equation.replace("cos(9*t)", "sqrt(0.25 - t)");
  const { message } = await assertRejects(() => eventsOf({ ...HEAT, equation }, { out }));
  assertEquals(logOf(out).at(-1), { event: "error", message });
  assertStringIncludes(textOf(out, "report.html"), "The run failed.");
  assertEquals(collected(out).length, 2);
});

Deno.test("a step and its solution show as pictures in Jupyter", async () => {
  const step = await lastStep({ ...POISSON, adapt: { maxSteps: 1 } });
  for (const [item, count] of [[step, 3], [step.solution, 2]]) {
    const bundle = await item[Symbol.for("Jupyter.display")]();
    assertEquals(bundle["text/html"].match(/<svg /g).length, count);
    assertStringIncludes(bundle["image/svg+xml"], "data:image/png;base64,");
  }
});
