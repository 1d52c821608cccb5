import { assert, assertAlmostEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { progress } from "../../pipelines/outcome.ts";
import { liveTable } from "../../pipelines/cli/table.ts";

const problem = { adapt: { tolerance: 1e-4 } };

function shown(width) {
  let text = "";
  const show = liveTable(problem, "out/a", { write: (more) => text += more, width });
  for (const step of [0, 1]) {
    show({ event: "assembly" });
    const quantities = { flux: { re: 1, im: -2e-5 }, tip: [0.25, 1e9] };
    show({
      event: "step",
      step,
      cells: 4,
      dofs: 1200,
      seconds: 0.5,
      estimate: 0.01 / 10 ** step,
      quantities,
    });
  }
  show({ event: "done", reason: "maxSteps" });
  return text;
}

Deno.test("the plain table has one header, a row per step and the final values", () => {
  const text = shown(undefined);
  const lines = text.split("\n");
  assertMatch(lines[0], /^step +cells +unknowns +seconds +estimate +flux +tip\[0\] +tip\[1\]$/);
  assertMatch(
    lines[2],
    /^ +1 +4 +1,200 +0.50 +1.00e-3 +1.0000-2.0000e-5j +0.250000000 +1.00000000e\+9$/,
  );
  assertStringIncludes(text, "Stopped at adapt.maxSteps");
  assertStringIncludes(text, "Results are in out/a");
  assert(!text.includes("\x1b"));
});

Deno.test("on a terminal the table fits, and progress is erased at the end", () => {
  const text = shown(60);
  assertMatch(text, /█{10}░{10} 50 % +next step/);
  const left = text.split("\n").map((line) => line.split("\r\x1b[K").at(-1));
  assert(left.every((line) => line.length < 60 && !line.includes("░")));
  assert(left.some((line) => line.includes("tip[1]")));
});

Deno.test("progress is measured against the tolerance", () => {
  const at = (estimate) => ({ step: 0, dofs: 10, estimate });
  assertAlmostEquals(progress(problem, at(1e-2), at(1e-3)), 0.5);
});
