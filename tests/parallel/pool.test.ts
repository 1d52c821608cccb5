import { assert, assertEquals, assertThrows } from "@std/assert";
import { ComputationError, InputError } from "../../src/errors.ts";
import {
  acquireThreads,
  bindTask,
  parallelFor,
  shared,
  threadCount,
  toShared,
} from "../../src/parallel/mod.ts";
import { addPhase, nested, onWorker } from "./tasks.ts";

const entry = new URL("./worker.ts", import.meta.url);

function poolTest(name, body, threads = 2) {
  Deno.test({ name, sanitizeOps: false, sanitizeResources: false }, () => {
    const release = acquireThreads(threads, entry);
    try {
      body();
    } finally {
      release();
    }
  });
}

Deno.test("without a pool, chunks run in place on plain arrays", () => {
  const sums = new Int32Array(3);
  parallelFor(addPhase, sums, 3);
  assertEquals([...sums], [0, 1, 2]);
  assertEquals(threadCount(), 1);
  assertThrows(() => acquireThreads(0), InputError, "threads");
});

Deno.test("toShared copies a view once", () => {
  const copy = toShared(Float32Array.of(1, 2, 3).subarray(1));
  assert(copy.buffer instanceof SharedArrayBuffer);
  assertEquals([...copy], [2, 3]);
  assert(toShared(copy) === copy);
});

poolTest("every chunk of every fork runs once, also after workers forget their arguments", () => {
  assert(onWorker("nothing"));
  const sums = shared(Int32Array, 7), fork = bindTask(addPhase, sums);
  for (let round = 0; round < 3000; round++) {
    fork(7, 2);
    if (round % 5 === 0) bindTask(addPhase, shared(Int32Array, 2))(2);
  }
  assertEquals([...sums], [...sums.keys()].map((chunk) => 3000 * (chunk + 2)));
  const outer = shared(Int32Array, 5);
  parallelFor(nested, outer, 5);
  assertEquals([...outer], [3, 3, 3, 3, 3]);
}, 3);

poolTest("a worker's error or exit reaches the caller, and the pool goes on", () => {
  assertThrows(() => onWorker("throw"), InputError, "bad cell 7");
  assertThrows(() => onWorker("exit"), ComputationError, "worker");
  assert(onWorker("nothing"));
});

poolTest("holders share one pool", () => {
  const release = acquireThreads(5);
  assertEquals(threadCount(), 2);
  release();
  release();
  assertEquals(threadCount(), 2);
});

Deno.test("in a Web Worker, forks reach the pool, and dropped shared arrays are freed", async () => {
  const script = new URL("./caller.ts", import.meta.url).pathname;
  const { stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--allow-read", "--no-check", script],
  }).output();
  const { forks, allocated, grown } = JSON.parse(new TextDecoder().decode(stdout));
  assertEquals(forks, 50);
  assert(grown < allocated / 2, `${grown} of ${allocated} bytes were held at once`);
});
