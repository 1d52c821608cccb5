// The output folder of a run. The checkpoint is a step's last file, so all before it is there, and
// a resumed run drops whatever came after it.
import { basename, join, resolve } from "@std/path";
import { writeWhole } from "../../src/atomic-file.ts";
import type { SimulationEvent, StepEvent } from "../events.ts";
import type { Resumed } from "../loops/reporting.ts";
import type { Model } from "../problem/model.ts";
import {
  CHECKPOINT,
  type Checkpoint,
  type Identity,
  identityOf,
  readCheckpoint,
  writeCheckpoint,
} from "./checkpoint.ts";
import { type Entry, exists, Ledger } from "./ledger.ts";
import { type NdjsonFile, openNdjson, readNdjson } from "./ndjson.ts";
import { reportOf } from "./report/mod.ts";
import { derivedFields, linesOf, resultOf, type Snapshot } from "../stages/snapshot.ts";
import { type StepWriter, wholeWriter } from "./writer.ts";

const EVENTS = "events.ndjson", COLLECTION = "solution.pvd", REPORT = "report.html";
/** A collection of more steps than this is written once a second, or its cost would be quadratic. */
const SHORT_COLLECTION = 200;
/** While a run goes on, its report is renewed after so many milliseconds, or times its own cost. */
const REPORT_PAUSE = 10_000, REPORT_RATIO = 20;

function collection(entries: readonly Entry[]): string {
  const sets = entries.map(({ name, time }) => `<DataSet timestep="${time}" file="${name}"/>\n`);
  return `<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n` +
    `${sets.join("")}</Collection>\n</VTKFile>\n`;
}

export class OutputFolder {
  /** The wall time up to the step that the run goes on from. */
  secondsBefore = 0;
  worstEstimate = 0;
  /** For the caller to take and pass on. */
  readonly warnings: string[] = [];
  #resumed?: Resumed;
  #latest?: Snapshot;
  #checkpoint?: Checkpoint;
  #ledger?: Ledger;
  #log?: NdjsonFile;
  #begun = false;
  #pieces: string[] = [];
  #collected = 0;
  #reportDue = 0;
  #writing: Promise<unknown> = Promise.resolve();
  #closed = false;

  private constructor(
    private readonly path: string,
    private readonly writer: StepWriter,
    private readonly problem: Model["problem"],
    private readonly identity: Identity,
  ) {}

  /**
   * Checks [output], the folder and with `resume` the checkpoint. Earlier results stay as they are
   * until the first event.
   */
  static async open(
    path: string,
    model: Model,
    resume = false,
    writer: StepWriter = wholeWriter,
  ): Promise<OutputFolder> {
    derivedFields(model), linesOf(model);
    const folder = new OutputFolder(path, writer, model.problem, await identityOf(model));
    if (writer.leads) folder.#ledger = await Ledger.open(path);
    try {
      writer.meet();
      if (resume) await folder.#takeUp(model);
    } catch (error) {
      folder.close();
      throw error;
    }
    return folder;
  }

  /** The step to go on from, if there is one. */
  takeResumed(): Resumed | undefined {
    const resumed = this.#resumed;
    this.#resumed = undefined;
    return resumed;
  }

  /** Remembers the latest step, without the solvers and reference solutions of its state. */
  keep({ model, step, solution, known, cellErrors, modes, progress }: Snapshot): Snapshot {
    return this.#latest = { model, step, solution, known, cellErrors, modes, progress };
  }

  /** When this resolves, the event's line and files are in the folder. */
  record(event: SimulationEvent): Promise<void> {
    const written = this.#writing.then(() => this.#closed ? undefined : this.#write(event));
    this.#writing = written.catch(() => {});
    return written;
  }

  /** Lets go of the folder, once the event under way is written. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#writing.then(() => (this.#log?.close(), this.#ledger?.close()));
  }

  async #takeUp(model: Model): Promise<void> {
    const { path, writer, identity } = this;
    if (!exists(join(path, CHECKPOINT))) {
      this.warnings.push(`${path} has no checkpoint, so the run starts anew`);
      return;
    }
    const { checkpoint, resumed } = await readCheckpoint(path, writer, model, identity);
    this.#resumed = resumed;
    this.secondsBefore = checkpoint.seconds;
    this.worstEstimate = checkpoint.worstEstimate;
    this.#checkpoint = { ...checkpoint, stored: undefined };
  }

  async #write(event: SimulationEvent): Promise<void> {
    if (!this.#begun && event.event === "error") return;
    if (!this.#begun) await this.#begin();
    if (event.event === "step") {
      await this.#step(event);
      if (performance.now() > this.#reportDue) await this.#writeReport();
      return;
    }
    if (event.event === "done" && this.#latest && !this.#isDue(this.#latest)) {
      await this.#writeResults(this.#latest);
    }
    this.#log?.write(event);
    if (event.event !== "done" && event.event !== "error") return;
    await this.#writeCollection();
    await this.#writeReport();
  }

  /** Clears what is stale, the checkpoint first. */
  async #begin(): Promise<void> {
    const ledger = this.#ledger, kept = this.#checkpoint;
    this.#begun = true;
    if (!ledger) return;
    ledger.removePartials();
    const entries = [...ledger.entries.values()];
    const stale = entries.filter(({ step = -1 }) => !kept || step > kept.step);
    ledger.remove([...kept ? [] : [CHECKPOINT], ...stale.map(({ name }) => name)]);
    for (const name of [EVENTS, CHECKPOINT, COLLECTION, REPORT]) {
      ledger.claim({ name }, this.warnings, !!kept);
    }
    this.#log = openNdjson(join(this.path, EVENTS), { append: true });
    this.#reportDue = performance.now() + REPORT_PAUSE;
    if (!kept) return await this.#writeReport();
    if (kept.logged < this.#log.length) this.#log.cut(kept.logged);
    this.#pieces = entries.filter(({ name }) => name.startsWith("checkpoint-")).map((e) => e.name);
    await this.#writeCollection();
  }

  async #step(event: StepEvent): Promise<void> {
    const { path, writer, identity } = this, { step, seconds } = event;
    const snapshot = this.keep(event.state), { model } = snapshot;
    if (this.#isDue(snapshot)) {
      await this.#writeResults(snapshot);
      const long = step / (model.problem.output?.every ?? 1) > SHORT_COLLECTION;
      if (!long || performance.now() - this.#collected > 1000) await this.#writeCollection();
    }
    this.#log?.write(event);
    if ("failed" in event.state) return;
    const pieces = writer.pieceFiles(step), logged = this.#log?.length ?? 0;
    this.#claim(pieces.map((name) => ({ name, step })));
    const worstEstimate = this.worstEstimate = Math.max(this.worstEstimate, event.estimate ?? 0);
    await writeCheckpoint(path, writer, snapshot, { identity, seconds, worstEstimate, logged });
    this.#ledger?.remove(this.#pieces.filter((name) => !pieces.includes(name)));
    this.#pieces = pieces;
  }

  #isDue({ step, model }: Snapshot): boolean {
    return step % (model.problem.output?.every ?? 1) === 0;
  }

  #claim(entries: readonly Entry[]): void {
    for (const entry of entries) this.#ledger?.claim(entry, this.warnings);
    this.writer.meet();
  }

  async #writeResults(snapshot: Snapshot): Promise<void> {
    const { path, writer } = this, { model, step } = snapshot, result = resultOf(snapshot);
    const number = `${step}`.padStart(4, "0"), stem = `solution-${number}`;
    const time = model.problem.time ? model.scalars.t[0] : step;
    const lines = linesOf(model).map(([name, line]) => ({ name: `${name}-${number}.csv`, line }));
    this.#claim([
      ...writer.gridFiles(stem).map((name, k) => ({ name, step, ...k === 0 && { time } })),
      ...lines.map(({ name }) => ({ name, step })),
    ]);
    await writer.writeGrid(path, stem, result);
    for (const { name, line } of lines) {
      const table = writer.lineTable(result, line);
      if (writer.leads) await writeWhole(join(path, name), table);
    }
    writer.meet();
  }

  async #writeReport(): Promise<void> {
    if (!this.#ledger) return;
    const began = performance.now(), { path, problem } = this;
    const events = readNdjson<SimulationEvent>(join(path, EVENTS));
    const page = await reportOf(basename(resolve(path)), problem, events, this.#latest);
    await writeWhole(join(path, REPORT), page);
    const now = performance.now();
    this.#reportDue = now + Math.max(REPORT_PAUSE, REPORT_RATIO * (now - began));
  }

  async #writeCollection(): Promise<void> {
    if (!this.#ledger) return;
    const listed = [...this.#ledger.entries.values()].filter(({ name, step, time }) =>
      time !== undefined && (step !== this.#latest?.step || exists(join(this.path, name)))
    );
    await writeWhole(join(this.path, COLLECTION), collection(listed));
    this.#collected = performance.now();
  }
}
