// With --v8-flags=--expose-gc this is one full collection; Deno's stand-in for it runs two.
let collect = (globalThis as { gc?: () => void }).gc;

/** Runs a full garbage collection of this thread's heap. */
export function collectThisThread(): void {
  if (!collect) {
    // As an import, this would cost every start 25 ms.
    const { process } = globalThis;
    process.getBuiltinModule("node:v8").setFlagsFromString("--expose-gc");
    collect = process.getBuiltinModule("node:vm").runInNewContext("globalThis.gc") ?? (() => {});
  }
  collect!();
}

/**
 * A copy of plain data without its bulk. A collection throws away optimised code that refers to an object
 * layout with no living instance, so keeping such a copy saves compiling a task again.
 */
export function skeleton(value: unknown, depth = 6): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (ArrayBuffer.isView(value)) return new (value.constructor as Int8ArrayConstructor)(0);
  if (depth === 0) return {};
  if (Array.isArray(value)) return value.slice(0, 4).map((item) => skeleton(item, depth - 1));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, skeleton(item, depth - 1)]),
  );
}
