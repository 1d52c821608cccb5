import { assert, assertEquals, assertMatch } from "@std/assert";
import { type Problem, simulate } from "../../pipelines/mod.ts";
import { FAILING_CASES, FURTHER_CASES, MAIN_CASES } from "./cases.ts";
import { launch, testOnRanks } from "./launch.ts";

const SCRIPT = new URL("run-problems.ts", import.meta.url).pathname;
/** These tell how an engine got there, or how long it took. */
const OWN = ["seconds", "method", "iterations", "residual", "residuals", "correction"];

const embedded = new Map<Problem, object[]>();

async function eventsOf(problem: Problem): Promise<object[]> {
  if (!embedded.has(problem)) {
    const events: object[] = [];
    await simulate(problem, { threads: 1 }).forEach((event) => events.push({ ...event }));
    embedded.set(problem, events);
  }
  return embedded.get(problem)!;
}

// deno-lint-ignore no-explicit-any
function assertAlike(found: any, expected: any, place: string, scale = 0): void {
  if (typeof expected === "number") {
    const near = Math.abs(found - expected) <= 1e-7 * Math.max(scale, Math.abs(expected));
    return assert(near, `${place}: ${found}, not ${expected}`);
  }
  if (typeof expected !== "object") return assertEquals(found, expected, place);
  assertEquals(Object.keys(found), Object.keys(expected), `${place}: ${JSON.stringify(found)}`);
  for (const key of Object.keys(expected).filter((key) => !OWN.includes(key))) {
    assertAlike(found[key], expected[key], `${place}.${key}`, Math.abs(expected.re ?? 0));
  }
}

for (const ranks of [1, 2, 3]) {
  testOnRanks(`PETSc on ${ranks} ranks gives the events of the embedded engine`, async (t) => {
    const cases = Object.entries({ ...MAIN_CASES, ...ranks === 3 && FURTHER_CASES });
    const failing = ranks === 3 ? FAILING_CASES : [];
    const file = await Deno.makeTempFile({ suffix: ".json" });
    await Deno.writeTextFile(file, JSON.stringify([...cases, ...failing].map(([, p]) => p)));
    const { code, lines, errors } = await launch(ranks, [SCRIPT, file]);
    await Deno.remove(file);
    assertEquals(code, 0, errors);
    for (const [k, [name, problem]] of cases.entries()) {
      await t.step(name, async () => {
        assertEquals(lines[k].at(-1).message, undefined);
        assertAlike(lines[k], await eventsOf(problem), "events");
      });
    }
    failing.forEach(([message], k) => assertMatch(lines[cases.length + k].at(-1).message, message));
  });
}
