import { concatMap, defer, Observable, ReplaySubject } from "rxjs";
import { InputError } from "../src/errors.ts";
import { acquireThreads } from "../src/parallel/mod.ts";
import { Audit } from "./audit.ts";
import type { DoneEvent, SimulationEvent } from "./events.ts";
import type { Reporter, Resumed } from "./loops/reporting.ts";
import { steadyLoop } from "./loops/steady.ts";
import type { Change } from "./loops/sweep.ts";
import { compileProblem, type ModelOptions } from "./problem/model.ts";
import type { Problem } from "./problem/schema.ts";
import type { OutputFolder } from "./sinks/folder.ts";
import { type Sink, SinkQueue } from "./sinks/queue.ts";
import type { StepWriter } from "./sinks/writer.ts";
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

type Loop = (
  first: MeshState,
  reporter: Reporter,
  resumed?: Resumed,
) => Observable<DoneEvent["reason"]>;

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
  return simulateWith(problem, options);
}

function checkResume({ resume, out, changes }: SimulateOptions): void {
  if (!resume || out !== undefined && !changes) return;
  throw new InputError("resume: it needs the folder `out`, and cannot be combined with `changes`");
}

/** As `simulate`, with another way to write the steps. */
export function simulateWith(
  problem: Problem,
  options: SimulateOptions,
  writer?: StepWriter,
): Observable<SimulationEvent> {
  return new Observable<SimulationEvent>((subscriber) => {
    const began = performance.now(),
      queues = (options.sinks ?? []).map((sink) => new SinkQueue(sink));
    subscriber.add(acquireThreads(options.threads));
    subscriber.add(() => queues.forEach((queue) => queue.close()));
    let folder: OutputFolder | undefined;
    const audit = new Audit(problem);
    const tell = (event: SimulationEvent): Promise<unknown> => {
      subscriber.next(event);
      return Promise.all(queues.map((queue) => queue.push(event)));
    };
    const reporter: Reporter = {
      seconds: () => (performance.now() - began) / 1000 + (folder?.secondsBefore ?? 0),
      restored(state) {
        audit.see({ estimate: folder!.worstEstimate, solution: state.solution });
        audit.see(state);
        folder!.keep(state);
      },
      emit: async (event) => {
        if (event.event === "step") audit.see(event);
        // Whoever sees a step finds its files, and can resume from it.
        if (folder) await folder.record(event);
        await tell(event);
        for (const message of folder?.warnings.splice(0) ?? []) {
          await reporter.emit({ event: "warning", message });
        }
      },
    };
    // The last event reaches subscribers only when the sinks have taken everything.
    const deliver = (event: SimulationEvent): Promise<void>[] =>
      queues.map((queue) => queue.push(event).then(() => queue.drained()));
    // Changes that come while the problem is compiled must wait for the loop.
    const changes$ = options.changes && new ReplaySubject<Change>();
    subscriber.add(options.changes?.subscribe(changes$));
    const prepare = async (): Promise<Observable<DoneEvent["reason"]>> => {
      checkResume(options);
      const model = await compileProblem(problem, options),
        loop = await loopFor(model.problem, changes$);
      if (options.out !== undefined && !subscriber.closed) {
        const { OutputFolder } = await import("./sinks/folder.ts");
        folder = await OutputFolder.open(options.out, model, options.resume, writer);
        subscriber.add(() => folder!.close());
      }
      const resumed = folder?.takeResumed(), loop$ = loop(firstState(model), reporter, resumed);
      // The folder of a resumed run has these already.
      const warn = resumed ? tell : reporter.emit;
      for (const message of model.warnings) await warn({ event: "warning", message });
      return loop$;
    };
    const finish = async (reason: DoneEvent["reason"]): Promise<void> => {
      for (const message of audit.warnings(reason)) {
        await reporter.emit({ event: "warning", message });
      }
      await folder?.record({ event: "done", reason });
      await Promise.all(deliver({ event: "done", reason }));
      subscriber.next({ event: "done", reason });
    };
    const fail = async (error: unknown): Promise<void> => {
      const message = error instanceof Error ? error.message : String(error);
      const event = { event: "error", message } as const;
      await Promise.allSettled([folder?.record(event), ...deliver(event)]);
      subscriber.next(event);
      subscriber.error(error);
    };
    return defer(prepare).pipe(concatMap((loop$) => loop$), concatMap(finish))
      .subscribe({ error: fail, complete: () => subscriber.complete() });
  });
}
