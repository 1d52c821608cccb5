import { concatMap, defer, Observable, ReplaySubject } from "rxjs";
import { acquireThreads } from "../src/parallel/mod.ts";
import type { DoneEvent, SimulationEvent } from "./events.ts";
import type { Reporter } from "./loops/reporting.ts";
import { steadyLoop } from "./loops/steady.ts";
import type { Change } from "./loops/sweep.ts";
import { compileProblem, type ModelOptions } from "./problem/model.ts";
import type { Problem } from "./problem/schema.ts";
import { type Sink, SinkQueue } from "./sinks/queue.ts";
import { firstState, type MeshState } from "./stages/mod.ts";

/** How `simulate` runs, and where its results go. */
export interface SimulateOptions extends ModelOptions {
  /** By default, all cores. */
  readonly threads?: number;
  /** The folder for result files. Without one, nothing is written. */
  readonly out?: string;
  /** Goes on from the checkpoint in `out`. */
  readonly resume?: boolean;
  /** Each change gives a new step, and drops the work under way. The run ends after these do. */
  readonly changes?: Observable<Change>;
  /** Each gets every event. A slow one holds the run back, so that events never pile up. */
  readonly sinks?: readonly Sink[];
}

type Loop = (first: MeshState, reporter: Reporter) => Observable<DoneEvent["reason"]>;

async function loopFor(problem: Problem, changes$?: Observable<Change>): Promise<Loop> {
  if (changes$) {
    const { liveLoop } = await import("./loops/sweep.ts");
    return (first, reporter) => liveLoop(first, reporter, changes$);
  }
  if (problem.time) return (await import("./loops/transient.ts")).transientLoop;
  if (problem.sweep) return (await import("./loops/sweep.ts")).sweepLoop;
  if (problem.eigen) return (await import("./loops/eigen.ts")).eigenLoop;
  return steadyLoop;
}

/**
 * Solves a problem, and emits each event as soon as it is known. Nothing runs before a
 * subscription, and ending it stops the work and frees the threads. A failure comes as an `error`
 * event and then as the stream's error.
 */
export function simulate(
  problem: Problem,
  options: SimulateOptions = {},
): Observable<SimulationEvent> {
  return new Observable<SimulationEvent>((subscriber) => {
    const began = performance.now(),
      queues = (options.sinks ?? []).map((sink) => new SinkQueue(sink));
    subscriber.add(acquireThreads(options.threads));
    subscriber.add(() => queues.forEach((queue) => queue.close()));
    const reporter: Reporter = {
      seconds: () => (performance.now() - began) / 1000,
      emit: async (event) => {
        subscriber.next(event);
        await Promise.all(queues.map((queue) => queue.push(event)));
      },
    };
    // The last event reaches subscribers only when the sinks have taken everything.
    const deliver = (event: SimulationEvent): Promise<void>[] =>
      queues.map((queue) => queue.push(event).then(() => queue.drained()));
    // Changes that come while the problem is compiled must wait for the loop.
    const changes$ = options.changes && new ReplaySubject<Change>();
    subscriber.add(options.changes?.subscribe(changes$));
    const prepare = async (): Promise<Observable<DoneEvent["reason"]>> => {
      const model = await compileProblem(problem, options),
        loop = await loopFor(model.problem, changes$);
      return loop(firstState(model), reporter);
    };
    const finish = async (reason: DoneEvent["reason"]): Promise<void> => {
      await Promise.all(deliver({ event: "done", reason }));
      subscriber.next({ event: "done", reason });
    };
    const fail = async (error: unknown): Promise<void> => {
      const message = error instanceof Error ? error.message : String(error);
      await Promise.allSettled(deliver({ event: "error", message }));
      subscriber.next({ event: "error", message });
      subscriber.error(error);
    };
    return defer(prepare).pipe(concatMap((loop$) => loop$), concatMap(finish))
      .subscribe({ error: fail, complete: () => subscriber.complete() });
  });
}
