// Files that are either whole or absent.
import { basename, dirname, join } from "@std/path";
import { ComputationError, InputError } from "./errors.ts";

type Chunk = Uint8Array | string;

const encoder = new TextEncoder();

/** Writes all of a chunk; one system call may take only a part. */
export function writeAll(file: Pick<Deno.FsFile, "writeSync">, chunk: Chunk): void {
  const bytes = typeof chunk === "string" ? encoder.encode(chunk) : chunk;
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** Runs a file operation, and puts its failure in the user's terms. */
export function writingTo<T>(path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const cause = (error as Error).message.replace(/ \(os error \d+\).*/s, "");
    if (/space|quota|too large/i.test(cause)) {
      throw new ComputationError(
        `Cannot write ${path}: the disk is full (${cause}); free some space or choose another folder`,
      );
    }
    throw new InputError(`Cannot write ${path}: ${cause}; choose a folder that you can write to`);
  }
}

/** The file that `writeWhole` was writing under this hidden name, if it is such a name. */
export function partialOf(name: string): string | undefined {
  return /^\.(.+)\.[\da-f]{8}\.part$/.exec(name)?.[1];
}

/**
 * Writes a file under a hidden name and then renames it, so that no reader ever sees a part,
 * and a failure leaves the old file as it was. Makes the folder if need be.
 */
export async function writeWhole(
  path: string,
  content: Chunk | Iterable<Chunk> | AsyncIterable<Chunk>,
): Promise<void> {
  const chunks = typeof content === "string" || content instanceof Uint8Array ? [content] : content;
  const partial = join(dirname(path), `.${basename(path)}.${crypto.randomUUID().slice(0, 8)}.part`);
  const file = writingTo(path, () => {
    Deno.mkdirSync(dirname(path), { recursive: true });
    return Deno.openSync(partial, { write: true, createNew: true });
  });
  try {
    try {
      for await (const chunk of chunks) writingTo(path, () => writeAll(file, chunk));
    } finally {
      file.close();
    }
    writingTo(path, () => Deno.renameSync(partial, path));
  } catch (error) {
    await Deno.remove(partial).catch(() => {}); // The first failure is the one to report.
    throw error;
  }
}
