import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { filter, firstValueFrom, lastValueFrom, of, pipe, tap } from "rxjs";
import * as fem from "../../pipelines/mod.ts";
import { threadCount } from "../../src/parallel/mod.ts";
import { eventsOf, manufactured } from "../support/solve.ts";

const problem = (maxSteps) =>
  manufactured("exp(x*y)", { domain: "l-shape", divisions: 2 }, 1, {
    adapt: { maxSteps, share: 0.1 },
  });
const wait = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

Deno.test("events come in order, survive JSON, and never change afterwards", async () => {
  const copies = [], sinks = [(event) => void copies.push(event.solution?.values.slice())];
  const events = await eventsOf(problem(2), { sinks });
  const cycle = ["mesh", "dofs", "assembly", "solve", "estimate", "step"];
  assertEquals(events.map(({ event }) => event), [...cycle, ...cycle, "done"]);
  assertEquals(events.at(-1).reason, "maxSteps");
  for (const event of events) assertEquals(JSON.parse(JSON.stringify(event)), { ...event });
  assertEquals([...events[5].solution.values], [...copies[5]]);
  assertEquals(events[6].kept + events[6].split, events[6].cells);
});

Deno.test("a DoF change carries the last solution over exactly", async () => {
  const model = await fem.compileProblem(problem(2));
  const solved = await lastValueFrom(
    of(fem.firstState(model)).pipe(fem.dofs(), fem.assemble(), fem.solve(), fem.estimate()),
  );
  const next = await lastValueFrom(of(solved).pipe(fem.mark(), fem.refine(), fem.dofs()));
  const carried = { ...solved, solution: next.transfer(solved.solution) };
  assert(next.constraints.space.size > solved.solution.space.size);
  assertEquals(next.start.values, carried.solution.values);
  assertAlmostEquals(fem.evaluate(carried, "u^2*dx"), fem.evaluate(solved, "u^2*dx"), 1e-13);
});

Deno.test("unsubscribing stops the work and frees the threads", async () => {
  let seen = 0;
  const event$ = fem.simulate(problem(100), { threads: 2, sinks: [() => void seen++] });
  await firstValueFrom(event$.pipe(filter(({ event }) => event === "step")));
  await wait(40);
  assert(seen <= 6, `${seen} events`);
  assertEquals(threadCount(), 1);
});

Deno.test("a slow sink holds the loop back", async () => {
  let written = 0, lead = 0;
  const slow = async ({ event }) => {
    if (event !== "step") return;
    await wait(15);
    written++;
  };
  await fem.simulate(problem(8), { threads: 1, sinks: [slow] }).forEach((event) => {
    if (event.event === "step") lead = Math.max(lead, event.step + 1 - written);
  });
  assertEquals([written, lead <= 2], [8, true]);
});

Deno.test("a failure is an error event and then the stream's error", async () => {
  const events = [], singular = { ...problem(1), dirichlet: [] };
  const run = () => fem.simulate(singular, { threads: 2 }).forEach((event) => events.push(event));
  const { message } = await assertRejects(run, fem.ComputationError, "singular");
  assertEquals([events.at(-1), threadCount()], [{ event: "error", message }, 1]);
  const broken = () => Promise.reject(new Error("no room"));
  await assertRejects(() => eventsOf(problem(5), { sinks: [broken] }), Error, "no room");
});

Deno.test("an exception in a user's stage ends the loop", async () => {
  const failing = tap(() => {
    throw new RangeError("mine");
  });
  const forward = pipe(fem.dofs(), fem.assemble(), fem.solve(), fem.estimate());
  const step$ = of(fem.firstState(await fem.compileProblem(problem(5))))
    .pipe(fem.feedback(forward, pipe(failing, fem.mark(), fem.refine())));
  await assertRejects(() => lastValueFrom(step$), RangeError, "mine");
});

Deno.test("the example of one's own loop converges", async () => {
  const { integral } = await import("../../examples/own-loop.ts");
  assertAlmostEquals(integral, 0.2140758, 2e-6);
});
