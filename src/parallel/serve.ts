import process from "node:process";
import { type MessagePort, receiveMessageOnPort, workerData } from "node:worker_threads";
import { ComputationError } from "../errors.ts";
import { collectThisThread, skeleton } from "./collector.ts";
import {
  awaitChange,
  type Box,
  claimChunk,
  type Failure,
  finishChunk,
  type Message,
  Slot,
} from "./protocol.ts";
import { type ChunkRunner, findTask } from "./task.ts";

/** A worker that ended within a chunk would be waited for for ever, so ending becomes an error. */
function forbidExit(): void {
  const value = () => {
    throw new ComputationError("A task tried to end its worker thread");
  };
  Object.defineProperty(globalThis, "close", { value });
  Object.defineProperty(Deno, "exit", { value });
  Object.defineProperty(process, "exit", { value });
}

/** The main loop of a worker: takes chunks until the pool is released. */
export function serveTasks(): void {
  const { port, control } = workerData as { port: MessagePort; control: Int32Array };
  const bindings = new Map<number, { task: string; box: Box; run?: ChunkRunner }>();
  const layouts = new Map<string, unknown>();
  let mailSeen = -1;
  let mustCollect = false;
  forbidExit();

  function readMail(): void {
    const sent = Atomics.load(control, Slot.mail);
    if (sent === mailSeen) return;
    mailSeen = sent;
    for (let mail; (mail = receiveMessageOnPort(port));) {
      const message = mail.message as Message;
      if (message.kind === "bind") bindings.set(message.id, message);
      else if (message.kind === "forget") bindings.delete(message.id);
      else {
        bindings.clear();
        mustCollect ||= message.collect;
      }
    }
  }

  function runChunk(chunk: number): void {
    try {
      readMail();
      const binding = bindings.get(control[Slot.binding])!;
      if (!binding.run) {
        const { task, box } = binding;
        if (!layouts.has(task)) layouts.set(task, skeleton(box.get("args")));
        binding.run = findTask(task).prepare(box.get("args") as never);
      }
      binding.run(chunk, control[Slot.phase]);
    } catch (thrown) {
      const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
      port.postMessage({ name, message, stack } satisfies Failure);
      Atomics.store(control, Slot.failed, 1);
    }
  }

  for (;;) {
    const signal = Atomics.load(control, Slot.signal);
    if (Atomics.load(control, Slot.stopped)) return;
    readMail();
    if (mustCollect) collectThisThread();
    mustCollect = false;
    for (let chunk; (chunk = claimChunk(control)) >= 0; finishChunk(control)) {
      if (!Atomics.load(control, Slot.failed)) runChunk(chunk);
    }
    if (!mustCollect) awaitChange(control, Slot.signal, signal);
  }
}
