// The command line.
import { ComputationError, InputError } from "../../src/errors.ts";
import { suggest } from "../../src/text.ts";
import { parseArguments } from "./arguments.ts";
import { commandHelp, COMMANDS, overallHelp } from "./commands.ts";
import { ClosedPipe, print, warn } from "../output.ts";

async function main(words: string[]): Promise<void> {
  const [name, ...rest] = words;
  const wantsHelp = name === "help" || words.includes("--help") || words.includes("-h");
  if (wantsHelp || name === undefined) {
    const topic = words.find((word) => COMMANDS.has(word));
    return print(topic ? commandHelp(topic) : overallHelp());
  }
  if (words.includes("--version") || name === "-V") {
    const { default: project } = await import("../../deno.json", { with: { type: "json" } });
    return print(`streamfem ${project.version}\n`);
  }
  const command = COMMANDS.get(name);
  if (!command) {
    const remedy = /\.(toml|json)$/i.test(name)
      ? `write: streamfem run ${name}`
      : suggest(name, COMMANDS.keys());
    throw new InputError(`There is no command "${name}"; ${remedy}`);
  }
  const args = parseArguments(name, rest);
  checkRuntime();
  await (await command.load())(args);
}

/** Examples and the viewer are imported as text, which earlier releases of Deno refuse. */
function checkRuntime(): void {
  const { deno } = Deno.version, [major, minor] = deno.split(".").map(Number);
  if (major > 2 || major === 2 && minor >= 8) return;
  throw new InputError(`streamfem needs Deno 2.8 or later, and this is ${deno}; run: deno upgrade`);
}

function explain(error: unknown): string {
  if (error instanceof InputError || error instanceof ComputationError) return error.message;
  if (!(error instanceof Error)) return String(error);
  if (Deno.env.get("STREAMFEM_DEBUG")) return error.stack ?? error.message;
  if (error instanceof RangeError && /alloc|memory/i.test(error.message)) {
    return `Out of memory (${error.message}); use a coarser mesh or a lower adapt.maxDofs`;
  }
  return `${error.message}\nThis was not foreseen; set STREAMFEM_DEBUG=1 to see where it arose`;
}

function fail(error: unknown): never {
  if (error instanceof ClosedPipe) Deno.exit(0);
  warn(`error: ${explain(error)}`);
  Deno.exit(error instanceof InputError ? 2 : 1);
}

addEventListener("error", (event) => fail(event.error ?? event.message));
addEventListener("unhandledrejection", (event) => fail(event.reason));
await main(Deno.args).catch(fail);
Deno.exit(0);
