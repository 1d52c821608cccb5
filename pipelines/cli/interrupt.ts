// Ctrl-C. The main thread may be deep in a solve, so a thread of its own listens. It says its
// piece and then lets the signal take its course: every result file is whole or absent at any moment.

const LISTENER = `
Deno.addSignalListener("SIGINT", function interrupted() {
  try {
    Deno.stderr.writeSync(new TextEncoder().encode(self.name));
  } finally {
    Deno.removeSignalListener("SIGINT", interrupted);
    Deno.kill(Deno.pid, Deno.build.os === "windows" ? "SIGKILL" : "SIGINT");
  }
});`;

/** Has Ctrl-C print a line on standard error before it ends the process. */
export function sayOnInterrupt(line: string): void {
  const url = `data:text/javascript,${encodeURIComponent(LISTENER)}`;
  const worker = new Worker(url, { type: "module", name: `\n${line}\n` });
  // Without the listener Ctrl-C still ends the run, only in silence.
  worker.onerror = (event) => event.preventDefault();
}
