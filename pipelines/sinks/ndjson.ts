// A file of JSON values, one a line.
import { dirname } from "@std/path";
import { writeAll, writingTo } from "../../src/atomic-file.ts";

export interface NdjsonFile {
  /** The line is in the file when this returns. If it throws, no part of the line is. */
  write(value: unknown): void;
  /** In bytes. */
  readonly length: number;
  /** Drops all after so many bytes. */
  cut(length: number): void;
  close(): void;
}

/** The length of a file up to its last line end. */
function wholeLines(file: Deno.FsFile): number {
  const block = new Uint8Array(4096);
  for (let end = file.statSync().size; end > 0; end -= block.length) {
    const start = file.seekSync(Math.max(0, end - block.length), Deno.SeekMode.Start);
    const count = file.readSync(block.subarray(0, end - start)) ?? 0;
    const last = block.subarray(0, count).lastIndexOf(0x0a);
    if (last >= 0) return start + last + 1;
  }
  return 0;
}

/** Starts the file anew, or with `append` goes on after its last whole line. */
export function openNdjson(path: string, { append = false } = {}): NdjsonFile {
  const file = writingTo(path, () => {
    Deno.mkdirSync(dirname(path), { recursive: true });
    return Deno.openSync(path, { read: true, write: true, create: true, truncate: !append });
  });
  const dropTornLine = (): void => {
    const length = wholeLines(file);
    if (length < file.statSync().size) file.truncateSync(length);
    file.seekSync(length, Deno.SeekMode.Start);
  };
  if (append) writingTo(path, dropTornLine);
  return {
    write(value) {
      const line = `${JSON.stringify(value)}\n`;
      try {
        writingTo(path, () => writeAll(file, line));
      } catch (error) {
        writingTo(path, dropTornLine);
        throw error;
      }
    },
    get length() {
      return file.seekSync(0, Deno.SeekMode.Current);
    },
    cut: (length) => writingTo(path, () => (file.truncateSync(length), dropTornLine())),
    close: () => file.close(),
  };
}

/** The values on the lines that hold one; none if there is no such file. */
export function readNdjson<Value>(path: string): Value[] {
  const parsed = (line: string): Value[] => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  };
  try {
    return Deno.readTextFileSync(path).split("\n").slice(0, -1).flatMap(parsed);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    return writingTo(path, () => {
      throw error;
    });
  }
}
