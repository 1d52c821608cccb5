// The queue of runs, and the finished ones that are kept.
import { foldersIn, isWithin, removeFolder } from "./folders.ts";
import { busy, Refusal } from "./http.ts";
import type { Settings } from "./options.ts";
import { type LastEvent, Run, STOPPED } from "./run.ts";
import { Runners } from "./runners.ts";
import type { Submission } from "./submission.ts";

/** A run that waits or executes. */
interface Pending extends Pick<Submission, "problem" | "plots"> {
  readonly stop: AbortController;
  /** Once it has started: resolves when it has left the cores. */
  over?: Promise<void>;
}

export class Runs {
  readonly #all = new Map<string, Run>();
  readonly #pending = new Map<Run, Pending>();
  /** In the order in which they ended. */
  readonly #finished: Run[] = [];
  readonly #runners: Runners;
  #removals: Promise<void> = Promise.resolve();
  #executing = 0;
  #closed = false;

  constructor(private readonly settings: Settings) {
    this.#runners = new Runners(settings);
    for (const run of foldersIn(settings.out).map(Run.load)) {
      if (!run) continue;
      this.#all.set(run.record.id, run);
      this.#retire(run);
    }
  }

  /** Newest first. */
  list(): Run[] {
    return [...this.#all.values()].reverse();
  }

  find(id: string): Run {
    const run = this.#all.get(id);
    if (run) return run;
    throw new Refusal(404, `There is no such run; the last ${this.settings.keep} are kept`);
  }

  /** Whether an unfinished run's mesh lies in a folder, given by its real path. */
  readsFrom(folder: string): boolean {
    return this.#pending.values().some(({ problem: { mesh } }) =>
      mesh.file !== undefined && isWithin(folder, mesh.file)
    );
  }

  submit(submission: Submission): Run {
    const { concurrent, queue, out } = this.settings, { problem, plots } = submission;
    if (this.#closed) throw new Refusal(503, "The service is closing");
    if (this.#pending.size >= concurrent + queue) throw busy("The queue is full");
    const run = Run.create(out, submission);
    this.#all.set(run.record.id, run);
    this.#pending.set(run, { problem, plots, stop: new AbortController() });
    this.#dispatch();
    return run;
  }

  /** Resolves when the run's process is gone. A finished run stays as it is. */
  cancel(run: Run): Promise<void> {
    return this.#stop(run, { event: "error", message: "The run was cancelled" }, "cancelled");
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#pending.keys()].map((run) => this.#stop(run, STOPPED)));
    await this.#runners.close();
    await this.#removals;
  }

  async #stop(run: Run, event: LastEvent, state?: "cancelled"): Promise<void> {
    const pending = this.#pending.get(run);
    if (!pending) return;
    run.end(event, state);
    pending.stop.abort();
    if (pending.over) await pending.over;
    else this.#retire(run);
  }

  #dispatch(): void {
    for (const [run, pending] of this.#pending) {
      if (this.#closed || this.#executing >= this.settings.concurrent) return;
      pending.over ??= this.#execute(run, pending);
    }
  }

  async #execute(run: Run, { problem, plots, stop }: Pending): Promise<void> {
    this.#executing++;
    run.record.state = "running";
    const sharing = Math.min(this.#pending.size, this.settings.concurrent);
    const job = {
      problem,
      out: run.results,
      plots: plots ? run.plots : undefined,
      threads: Math.ceil(navigator.hardwareConcurrency / sharing),
    };
    run.end(await this.#runners.execute(job, run, stop.signal));
    this.#executing--;
    this.#retire(run);
    this.#dispatch();
  }

  #retire(run: Run): void {
    this.#pending.delete(run);
    if (this.#finished.push(run) <= this.settings.keep) return;
    const { record, folder } = this.#finished.shift()!;
    this.#all.delete(record.id);
    this.#removals = this.#removals.then(() => removeFolder(folder));
  }
}
