import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
} from "node:worker_threads";
import { ComputationError, InputError } from "../errors.ts";
import {
  awaitChange,
  claimChunk,
  type Failure,
  finishChunk,
  type Message,
  Slot,
} from "./protocol.ts";

export type Binding = Extract<Message, { kind: "bind" }>;

/** Workers keep at most this many sets of arguments; a forgotten one is sent again when needed. */
const MOST_BINDINGS = 256;

/** Starting a worker blocks for some milliseconds, so each further one must be earned by work. */
const MILLISECONDS_PER_WORKER = 10;

function revive({ name, message, stack }: Failure): Error {
  const type = [InputError, ComputationError, RangeError, TypeError].find((t) => t.name === name);
  return Object.assign(new (type ?? Error)(message), { stack });
}

/** The calling thread's side of the workers. They start when there is work for them. */
export class Team {
  readonly #control = new Int32Array(new SharedArrayBuffer(4 * Slot.length));
  readonly #members: { worker: Worker; port: MessagePort }[] = [];
  readonly #known = new Set<number>();
  #busyMilliseconds = 0;

  constructor(readonly threads: number, private readonly entry: URL) {}

  /** Runs all chunks, taking some with `runHere`, and rethrows the first error. */
  fork(binding: Binding, chunks: number, phase: number, runHere: (chunk: number) => void): void {
    const control = this.#control;
    if (!this.#known.has(binding.id)) {
      if (this.#known.size >= MOST_BINDINGS) this.forgetAll(false);
      this.#send(binding);
      this.#known.add(binding.id);
    }
    if (this.#members.length === 0) this.#recruit(binding);
    control[Slot.binding] = binding.id;
    control[Slot.phase] = phase;
    control[Slot.chunks] = chunks;
    control[Slot.failed] = 0;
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
    if (!Atomics.load(control, Slot.failed)) return;
    for (const { port } of this.#members) {
      for (let mail; (mail = receiveMessageOnPort(port));) errors.push(revive(mail.message));
    }
    throw errors[0];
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
    Atomics.store(this.#control, Slot.stopped, 1);
    this.#wake();
    for (const { worker, port } of this.#members.splice(0)) {
      port.close();
      worker.terminate();
    }
  }

  #runAndGrow(binding: Binding, chunk: number, runHere: (chunk: number) => void): void {
    const start = performance.now();
    runHere(chunk);
    this.#busyMilliseconds += performance.now() - start;
    if (this.#busyMilliseconds < MILLISECONDS_PER_WORKER * this.#members.length) return;
    this.#recruit(binding);
    this.#busyMilliseconds = 0;
  }

  #recruit(binding: Binding): void {
    const { port1, port2 } = new MessageChannel();
    port1.postMessage(binding);
    const worker = new Worker(this.entry, {
      workerData: { port: port2, control: this.#control },
      transferList: [port2],
    });
    // A worker that fails to load takes no chunk, so the others do its share.
    worker.on("error", (error) => console.error(`A worker thread failed: ${error}`));
    worker.unref();
    this.#members.push({ worker, port: port1 });
    // The newcomer knows this binding only.
    this.#known.clear();
    this.#known.add(binding.id);
  }

  #send(message: Message): void {
    for (const { port } of this.#members) port.postMessage(message);
    Atomics.add(this.#control, Slot.mail, 1);
  }

  #wake(): void {
    Atomics.add(this.#control, Slot.signal, 1);
    Atomics.notify(this.#control, Slot.signal);
  }
}
