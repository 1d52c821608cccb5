import process from "node:process";

let collect: (() => void) | undefined;

/** Runs a full garbage collection of this thread's heap. */
export function collectThisThread(): void {
  if (!collect) {
    process.getBuiltinModule("node:v8").setFlagsFromString("--expose-gc");
    collect = process.getBuiltinModule("node:vm").runInNewContext("globalThis.gc") ?? (() => {});
  }
  collect!();
}
