import { ComputationError, InputError } from "../errors.ts";
import {
  awaitChange,
  claimChunk,
  createBoard,
  finishChunk,
  type Greeting,
  type Message,
  readFailure,
  Slot,
} from "./protocol.ts";

export type Binding = Extract<Message, { kind: "bind" }>;

/** Workers keep at most this many sets of arguments; a forgotten one is sent again when needed. */
const MOST_BINDINGS = 256;

/** Starting a worker blocks for some milliseconds, so each further one must be earned by work. */
const MILLISECONDS_PER_WORKER = 10;

/**
 * A worker loads and compiles its code on a core that the calling thread's compiler needs too, so a
 * short run is sooner done without one. Unasked, the first starts after this much work in forks.
 */
const MILLISECONDS_ALONE = 600;

/** The calling thread's side of the workers. They start when there is work for them. */
export class Team {
  readonly #board = createBoard();
  readonly #members: Worker[] = [];
  readonly #known = new Set<number>();
  #busyMilliseconds = 0;

  /** @param eager Whether the first fork starts a worker. */
  constructor(readonly threads: number, private readonly entry: URL, readonly eager: boolean) {}

  /** Starts the first worker now, so that it loads while this thread goes on. */
  start(): void {
    if (this.#members.length === 0) this.#recruit();
  }

  /** Runs all chunks, taking some with `runHere`, and rethrows the first error. */
  fork(binding: Binding, chunks: number, phase: number, runHere: (chunk: number) => void): void {
    const { control } = this.#board;
    if (this.eager) this.start();
    this.#announce(binding);
    control[Slot.binding] = binding.id;
    control[Slot.phase] = phase;
    control[Slot.chunks] = chunks;
    control[Slot.failed] = control[Slot.failureLength] = 0;
    Atomics.store(control, Slot.unfinished, chunks);
    Atomics.store(control, Slot.unclaimed, chunks);
    this.#wake();

    const errors: unknown[] = [];
    for (let chunk; (chunk = claimChunk(control)) >= 0; finishChunk(control)) {
      if (Atomics.load(control, Slot.failed)) continue;
      try {
        if (this.#members.length < this.threads - 1) this.#runAndGrow(binding, chunk, runHere);
        else runHere(chunk);
      } catch (error) {
        errors.push(error);
        Atomics.store(control, Slot.failed, 1);
      }
    }
    for (let left; (left = Atomics.load(control, Slot.unfinished)) > 0;) {
      awaitChange(control, Slot.unfinished, left);
    }
    if (errors.length > 0) throw errors[0];
    if (!Atomics.load(control, Slot.failed)) return;
    const { name, message, stack } = readFailure(this.#board);
    const type = [InputError, ComputationError, RangeError, TypeError].find((t) => t.name === name);
    throw Object.assign(new (type ?? Error)(message), { stack });
  }

  forget(id: number): void {
    if (this.#known.delete(id)) this.#send({ kind: "forget", id });
  }

  forgetAll(collect: boolean): void {
    this.#known.clear();
    this.#send({ kind: "forget-all", collect });
    this.#wake();
  }

  stop(): void {
    Atomics.store(this.#board.control, Slot.stopped, 1);
    this.#wake();
    for (const worker of this.#members.splice(0)) worker.terminate();
  }

  #announce(binding: Binding): void {
    if (this.#known.has(binding.id) || this.#members.length === 0) return;
    if (this.#known.size >= MOST_BINDINGS) this.forgetAll(false);
    this.#send(binding);
    this.#known.add(binding.id);
  }

  #runAndGrow(binding: Binding, chunk: number, runHere: (chunk: number) => void): void {
    const start = performance.now(), { length } = this.#members;
    runHere(chunk);
    this.#busyMilliseconds += performance.now() - start;
    if (this.#busyMilliseconds < (MILLISECONDS_PER_WORKER * length || MILLISECONDS_ALONE)) return;
    this.#recruit(binding);
    this.#busyMilliseconds = 0;
  }

  /** `current` is the binding of the fork under way, which is all that the newcomer will know. */
  #recruit(current?: Binding): void {
    const worker = new Worker(this.entry, { type: "module" });
    // A worker that fails to load takes no chunk, so the others do its share.
    worker.onerror = (event) => {
      event.preventDefault();
      console.error(`A worker thread failed: ${event.message}`);
    };
    const mail = this.#board.control[Slot.mail];
    worker.postMessage(
      new Map([["greeting", { board: this.#board, mail, current }]]) satisfies Greeting,
    );
    this.#members.push(worker);
    this.#known.clear();
    if (current) this.#known.add(current.id);
  }

  #send(message: Message): void {
    for (const worker of this.#members) worker.postMessage(message);
    Atomics.add(this.#board.control, Slot.mail, 1);
  }

  #wake(): void {
    const { control } = this.#board;
    Atomics.add(control, Slot.signal, 1);
    Atomics.notify(control, Slot.signal);
  }
}
