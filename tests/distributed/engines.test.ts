import { assertEquals, assertMatch } from "@std/assert";
import { type Problem, simulate } from "../../pipelines/mod.ts";
import { assertAlike } from "./alike.ts";
import { FAILING_CASES, FURTHER_CASES, MAIN_CASES } from "./cases.ts";
import { launch, testOnRanks } from "./launch.ts";

const SCRIPT = new URL("run-problems.ts", import.meta.url).pathname;

const embedded = new Map<Problem, object[]>();

async function eventsOf(problem: Problem): Promise<object[]> {
  if (!embedded.has(problem)) {
    const events: object[] = [];
    await simulate(problem, { threads: 1 }).forEach((event) => events.push({ ...event }));
    embedded.set(problem, events);
  }
  return embedded.get(problem)!;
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
