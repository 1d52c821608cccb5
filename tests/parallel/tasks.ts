import { InputError } from "../../src/errors.ts";
import { defineTask, parallelFor, shared } from "../../src/parallel/mod.ts";

export const addPhase = defineTask<Int32Array>("add-phase", (sums) => (chunk, phase) => {
  sums[chunk] += chunk + phase;
});

export const nested = defineTask<Int32Array>("nested", (sums) => (chunk) => {
  const inner = new Int32Array(4);
  parallelFor(addPhase, inner, 4);
  sums[chunk] = inner[3];
});

type Action = "nothing" | "throw" | "exit";

/** Both chunks wait for each other, so they run on different threads. */
const meet = defineTask<{ arrived: Int32Array; action: Action; load?: Float64Array }>(
  "meet",
  ({ arrived, action }) => () => {
    if (Atomics.add(arrived, 0, 1) === 0) Atomics.wait(arrived, 0, 1, 20_000);
    else Atomics.notify(arrived, 0);
    if (!("WorkerGlobalScope" in globalThis)) return;
    arrived[1] = 1;
    if (action === "throw") throw new InputError("bad cell 7");
    if (action === "exit") Deno.exit(1);
  },
);

/** Does something on a worker, and tells whether a worker took part. */
export function onWorker(action: Action, load?: Float64Array): boolean {
  const arrived = shared(Int32Array, 2);
  parallelFor(meet, { arrived, action, load }, 2);
  return arrived[1] === 1;
}
