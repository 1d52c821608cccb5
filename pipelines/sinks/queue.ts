import type { SimulationEvent } from "../events.ts";

/** Takes the events of a run in order. While its promise is pending, it gets no other. */
export type Sink = (event: SimulationEvent) => void | Promise<void>;

/** Steps that a sink may lag behind before it holds the loop back. */
const CAPACITY = 2;

/** A bounded queue in front of a sink. */
export class SinkQueue {
  #last: Promise<void> = Promise.resolve();
  readonly #steps: Promise<void>[] = [];
  #closed = false;

  constructor(readonly sink: Sink) {}

  /** Resolves when there is room for more, and rejects once the sink has failed. */
  async push(event: SimulationEvent): Promise<void> {
    this.#last = this.#last.then(() => this.#closed ? undefined : this.sink(event));
    this.#last.catch(() => {});
    if (event.event !== "step") return;
    if (this.#steps.push(this.#last) >= CAPACITY) await this.#steps.shift();
  }

  drained(): Promise<void> {
    return this.#last;
  }

  /** Drops the events that are still waiting. */
  close(): void {
    this.#closed = true;
  }
}
