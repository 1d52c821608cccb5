/** Does one chunk. `phase` is the number given to a bound task's fork, and otherwise 0. */
export type ChunkRunner = (chunk: number, phase: number) => void;

/** Work that any thread can do, found by its name. */
export interface Task<A> {
  name: string;
  prepare: (args: A) => ChunkRunner;
}

const tasks = new Map<string, Task<never>>();

/** Registers a task. Call it at the top level of a module that src/worker.ts imports. */
export function defineTask<A>(name: string, prepare: (args: A) => ChunkRunner): Task<A> {
  if (tasks.has(name)) throw new Error(`Two tasks are named "${name}"; rename one`);
  const task = { name, prepare };
  tasks.set(name, task);
  return task;
}

export function findTask(name: string): Task<never> {
  const task = tasks.get(name);
  if (!task) throw new Error(`The workers have no task "${name}"; import its module in worker.ts`);
  return task;
}
