// A synchronous fork-join pool over shared memory.
export { collectGarbage, shared, toShared } from "./memory.ts";
export {
  acquireThreads,
  bindTask,
  type BoundTask,
  expectWork,
  parallelFor,
  threadCount,
} from "./pool.ts";
export * from "./ranks.ts";
export { defineTask, type Task } from "./task.ts";
