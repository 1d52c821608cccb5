// Queue, limits, failures, clients and restarts.
import { assert, assertAlmostEquals, assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import {
  childrenOf,
  eventsIn,
  folders,
  lastStepOf,
  program,
  SERVE,
  service,
  small,
  stepping,
} from "./support.ts";

const LINUX = Deno.build.os === "linux";

async function assertAlive(client) {
  assertAlmostEquals(lastStepOf(await client.solve(small(12))).quantities.integral, 1);
}

const exists = (path) => Deno.stat(path).then(() => true, () => false);

Deno.test("the queue is bounded, and cancelling makes room", async () => {
  await using s = await service({ concurrent: 1, queue: 2 });
  const [running, dropped, waiting] = [
    await s.start(stepping()),
    await s.start(stepping()),
    await s.start(small()),
  ];
  const { status, headers } = await s.post(small());
  assertEquals([status, headers.get("retry-after")], [429, "1"]);
  assertEquals((await s.ask("runs")).body.map(({ state }) => state), [
    "queued",
    "queued",
    "running",
  ]);

  assertEquals((await s.cancel(dropped)).body.state, "cancelled");
  assertEquals(await s.events(dropped), [{
    id: 1,
    event: "error",
    message: "The run was cancelled",
  }]);
  const late = await s.start(small());
  await s.cancel(running);
  for (const id of [waiting, late]) assertEquals((await s.events(id)).at(-1).event, "done");
});

Deno.test("too many unknowns, or a fault in a problem, end that run only", async () => {
  await using s = await service({ maxDofs: 100 });
  const cases = [
    [{ mesh: { domain: "interval", divisions: 60 } }, /unknowns is 121.* 100; .*--max-dofs/],
    [{ mesh: { domain: "box", divisions: 300 } }, /cells .*--max-dofs/],
    [{ dirichlet: [{ field: "u", on: "rim", value: 0 }] }, /^dirichlet.0.on.*"rim"/],
  ];
  for (const [change, pattern] of cases) {
    const id = await s.start({ ...small(), ...change }),
      { event, message } = (await s.events(id)).at(-1);
    assertEquals([event, (await s.record(id)).state], ["error", "failed"]);
    assertMatch(message, pattern);
  }
  await assertAlive(s);
});

Deno.test("a run is ended at the limit on time", async () => {
  await using s = await service({ maxSeconds: 0.3 });
  assertMatch((await s.solve(stepping())).at(-1).message, /longer than .* 0.3 s/);
});

Deno.test("a run is ended at the limit on memory, and the next one is served", async () => {
  await using s = await service({ maxMemory: 450, maxDofs: 1e8 });
  const huge = { ...small(), mesh: { domain: "rectangle", divisions: 4000 } };
  assertMatch((await s.solve(huge)).at(-1).message, /more memory .* 450 MiB/);
  await assertAlive(s);
});

Deno.test("slow, vanished and returning clients miss nothing, and hold nothing up", async () => {
  await using s = await service();
  const id = await s.start(stepping(60), "?plots=false");
  const slow = await s.handler(new Request(`${s.url}runs/${id}/events`));
  // This client drops its connection after every seventh event.
  const pieced = [];
  while (pieced.at(-1)?.event !== "done") {
    const headers = { "last-event-id": pieced.at(-1)?.id ?? 0 };
    for await (const event of eventsIn(await s.request(`runs/${id}/events`, { headers }))) {
      assert(event.event !== "error", event.message);
      if (pieced.push(event) % 7 === 0) break;
    }
  }
  assertEquals(pieced.map(({ id }) => id), pieced.map((_, k) => k + 1));
  assertEquals(lastStepOf(pieced).time, 60);
  assertEquals(await Array.fromAsync(eventsIn(slow)), pieced);

  // Unread streams are bounded in number, and one that is dropped frees its place.
  const open = () => s.handler(new Request(`${s.url}runs/${id}/events`)), unread = [];
  while (unread.at(-1)?.status !== 429 && unread.length < 1000) unread.push(await open());
  assertEquals(unread.at(-1).status, 429);
  await Promise.all(unread.map(({ body }) => body.cancel()));
  assertEquals(await s.events(id), pieced);
});

Deno.test("only the newest finished runs are kept, and other folders are left alone", async () => {
  await using place = await folders();
  const { out } = place, ids = [];
  await Deno.mkdir(join(out, "mine"), { recursive: true });
  const listed = async (s) => (await s.ask("runs")).body.map(({ id }) => id).reverse();
  {
    await using s = await service({ out, keep: 2 });
    for (let k = 0; k < 3; k++) await s.events(ids[k] = await s.start(small()));
    assertEquals(await listed(s), ids.slice(1));
  }
  {
    await using s = await service({ out, keep: 1 });
    assertEquals(await listed(s), ids.slice(2));
  }
  assertEquals([...Deno.readDirSync(out)].map(({ name }) => name).sort(), [ids[2], "mine"]);
});

Deno.test("the serve command outlives its runs, and its runs outlive it", {
  ignore: !LINUX,
}, async (t) => {
  await using place = await folders();
  const args = [...SERVE, "--port", "0", "--out", place.out, "--concurrent", "2"];
  await using s = await program(args);
  const startAlone = async () => {
    const known = childrenOf(s.pid), id = await s.start(stepping(), "?plots=false");
    return { id, pid: childrenOf(s.pid).find((pid) => !known.includes(pid)) };
  };
  assertMatch(s.url, /^http:\/\/127\.0\.0\.1:\d+\/$/);
  let finished, unfinished;

  await t.step("a run whose process is killed fails", async () => {
    const { id, pid } = await startAlone();
    Deno.kill(pid, "SIGKILL");
    assertMatch((await s.events(id)).at(-1).message, /process was killed/);
  });
  await t.step("a run that hangs holds up no other, and cancelling ends its process", async () => {
    const { id, pid } = await startAlone();
    Deno.kill(pid, "SIGSTOP");
    await s.events(finished = await s.start(small(12)));
    assertEquals((await s.record(id)).state, "running");
    assertEquals((await s.cancel(id)).body.state, "cancelled");
    assert(!await exists(`/proc/${pid}`));
  });
  await t.step("when the service is killed, its runners end", async () => {
    await s.until(unfinished = await s.start(stepping(), "?plots=false"), "step");
    const [pid] = childrenOf(s.pid);
    await s.end("SIGKILL");
    const state = () => Deno.readTextFile(`/proc/${pid}/status`).catch(() => "zombie");
    for (let k = 0; k < 600 && !/zombie/.test(await state()); k++) {
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
    assertMatch(await state(), /zombie/);
  });
  await t.step("after a restart, finished runs are whole and the others have failed", async () => {
    await using again = await service({ out: place.out });
    const states = (await again.ask("runs")).body.map(({ state }) => state);
    assertEquals(states, ["failed", "done", "cancelled", "failed"]);
    assertAlmostEquals(lastStepOf(await again.events(finished)).quantities.integral, 1);
    assert((await again.record(finished)).files.includes("solution.pvd"));
    const events = await again.events(unfinished);
    assert(lastStepOf(events));
    assertMatch(events.at(-1).message, /service stopped/);
  });
});
