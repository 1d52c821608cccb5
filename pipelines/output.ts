// Standard output and error, written at once so that nothing waits behind a long computation.

/** The reader of standard output has gone, as `head` does when it has enough. */
export class ClosedPipe extends Error {}

const encoder = new TextEncoder();

function send(stream: typeof Deno.stdout, text: string): void {
  const bytes = encoder.encode(text);
  for (let done = 0; done < bytes.length;) {
    try {
      done += stream.writeSync(bytes.subarray(done));
    } catch (error) {
      if (error instanceof Deno.errors.BrokenPipe) throw new ClosedPipe();
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

export function print(text: string): void {
  send(Deno.stdout, text);
}

export function printJson(value: unknown): void {
  print(`${JSON.stringify(value)}\n`);
}

/** Names from files may hold control characters, which must not steer the terminal. */
export function printable(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/[\x00-\x09\x0b-\x1f\x7f-\x9f]/g, "?");
}

/** Prints a line on standard error, if anyone still reads it. */
export function warn(message: string): void {
  try {
    send(Deno.stderr, `${printable(message)}\n`);
  } catch (error) {
    if (!(error instanceof ClosedPipe)) throw error;
  }
}
