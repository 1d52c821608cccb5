// Splits a command's words into flags and operands. Loading a general parser would delay the
// start of the worker threads by 12 ms.
import { InputError } from "../../src/errors.ts";
import { suggest } from "../../src/text.ts";
import { type Arguments, COMMANDS, usage } from "./commands.ts";

export function parseArguments(name: string, words: readonly string[]): Arguments {
  const command = COMMANDS.get(name)!;
  const known = new Map(Object.entries(command.flags).map(([flag, about]) => [`--${flag}`, about]));
  const { operands, flags }: Arguments = { operands: [], flags: new Map() };
  for (let k = 0; k < words.length; k++) {
    // npm and deno task pass on the "--" that separates their own flags from ours.
    if (words[k] === "--") continue;
    if (!words[k].startsWith("-")) {
      operands.push(words[k]);
      continue;
    }
    const [flag, attached] = words[k].split(/=(.*)/s);
    const about = known.get(flag);
    if (!about) {
      throw new InputError(`${name} has no flag ${flag}; ${suggest(flag, known.keys())}`);
    }
    if (!about.value && attached !== undefined) throw new InputError(`${flag} takes no value`);
    const value = about.value ? attached ?? words[++k] : "";
    if (about.value && (!value || attached === undefined && value.startsWith("--"))) {
      throw new InputError(`${flag} needs a value: ${flag} ${about.value}`);
    }
    flags.set(flag.slice(2), [...flags.get(flag.slice(2)) ?? [], value]);
  }
  const needed = command.operands.filter((operand) => !operand.startsWith("["));
  if (operands.length < needed.length) {
    throw new InputError(`${needed[operands.length]} is missing; write ${usage(name)}`);
  }
  if (operands.length > command.operands.length) {
    throw new InputError(
      `"${operands[command.operands.length]}" is one word too many for ${usage(name)}; ` +
        "put a path or setting that has spaces in quotes",
    );
  }
  return { operands, flags };
}

/** Where the user typed the command; `deno task` and npm move to the project's folder. */
export function workingFolder(): string {
  return Deno.env.get("INIT_CWD") || Deno.cwd();
}
