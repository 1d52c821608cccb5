// Forks from a Web Worker, and prints how far the memory grew.
import { acquireThreads, shared } from "../../src/parallel/mod.ts";
import { onWorker } from "./tasks.ts";

if (self.name === "caller") {
  acquireThreads(2, new URL("./worker.ts", import.meta.url));
  onWorker("nothing");
  const before = Deno.memoryUsage().rss, report = { forks: 0, allocated: 0, grown: 0 };
  for (let round = 0; round < 50; round++) {
    const load = shared(Float64Array, 2e6).fill(1);
    if (onWorker("nothing", load)) report.forks++;
    report.allocated += load.byteLength;
    report.grown = Math.max(report.grown, Deno.memoryUsage().rss - before);
  }
  console.log(JSON.stringify(report));
  self.close();
} else new Worker(import.meta.url, { type: "module", name: "caller" });
