// The list of the files that runs have written in a folder. Only these are ever replaced or removed.
// A name is entered before its file is written, so the list is complete after a kill too.
import { basename, join } from "@std/path";
import { partialOf, writingTo } from "../../src/atomic-file.ts";
import { InputError } from "../../src/errors.ts";
import { type NdjsonFile, openNdjson, readNdjson } from "./ndjson.ts";

export interface Entry {
  readonly name: string;
  /** The step that the file belongs to, if not to the whole run. */
  readonly step?: number;
  /** Where the file stands in solution.pvd, if it does. */
  readonly time?: number;
}

const LEDGER = ".streamfem-files", LOCK = ".streamfem-lock";
const HEAD = { format: "streamfem files", version: 1 };
/** A killed process takes a moment to give up its lock. */
const LOCK_WAIT = 2000;

export function exists(path: string): boolean {
  try {
    return !!Deno.lstatSync(path);
  } catch {
    return false;
  }
}

async function lock(folder: string): Promise<Deno.FsFile> {
  const file = writingTo(folder, () => {
    Deno.mkdirSync(folder, { recursive: true });
    return Deno.openSync(join(folder, LOCK), { write: true, create: true });
  });
  const taken = (): boolean => {
    try {
      return !file.tryLockSync(true);
    } catch {
      return false; // Some network file systems have no locks.
    }
  };
  for (const began = performance.now(); taken();) {
    if (performance.now() - began > LOCK_WAIT) {
      file.close();
      throw new InputError(
        `${folder}: another run is writing there; wait, or choose another folder`,
      );
    }
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  return file;
}

export class Ledger {
  readonly entries = new Map<string, Entry>();
  readonly #file: NdjsonFile;

  /** Makes the folder, and keeps other runs out of it until `close`. */
  static async open(folder: string): Promise<Ledger> {
    const held = await lock(folder);
    try {
      return new Ledger(folder, held);
    } catch (error) {
      held.close();
      throw error;
    }
  }

  private constructor(private readonly folder: string, private readonly held: Deno.FsFile) {
    const path = join(folder, LEDGER), lines = readNdjson<Entry & { gone?: true }>(path);
    this.#file = openNdjson(path, { append: true });
    if (lines.length === 0) this.#file.write(HEAD);
    for (const line of lines) {
      if (typeof line?.name !== "string" || basename(line.name) !== line.name) continue;
      if (line.gone) this.entries.delete(line.name);
      else this.entries.set(line.name, line);
    }
  }

  /** Enters a name. Someone else's file of that name is moved aside, unless it is to be adopted. */
  claim(entry: Entry, warnings: string[], adopt = false): void {
    if (this.entries.has(entry.name)) return;
    const path = join(this.folder, entry.name);
    if (!adopt && exists(path)) {
      let aside = `${path}.old`;
      for (let k = 2; exists(aside); k++) aside = `${path}.old${k}`;
      writingTo(path, () => Deno.renameSync(path, aside));
      warnings.push(`${path} was not written by a run in this folder; it is now ${aside}`);
    }
    this.#file.write(entry);
    this.entries.set(entry.name, entry);
  }

  /** Removes those of some files that are in the list. */
  remove(stale: readonly string[]): void {
    for (const name of stale) {
      if (!this.entries.has(name)) continue;
      this.#unlink(name);
      this.entries.delete(name);
      if (this.entries.size > 0) this.#file.write({ name, gone: true });
      else this.#file.cut(0), this.#file.write(HEAD);
    }
  }

  /** Removes what killed runs left half written. */
  removePartials(): void {
    for (const { name } of [...Deno.readDirSync(this.folder)]) {
      if (this.entries.has(partialOf(name) ?? "")) this.#unlink(name);
    }
  }

  close(): void {
    this.#file.close();
    this.held.close();
  }

  #unlink(name: string): void {
    const path = join(this.folder, name);
    if (exists(path)) writingTo(path, () => Deno.removeSync(path));
  }
}
