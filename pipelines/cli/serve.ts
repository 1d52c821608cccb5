// The serve command. After Ctrl-C the runners end by themselves, and the next start closes their runs.
import { resolve } from "@std/path";
import { InputError } from "../../src/errors.ts";
import { isLoopback } from "../service/access.ts";
import { NUMBER_NAMES, type Settings, settingsOf } from "../service/options.ts";
import { RUNNER_VARIABLE } from "../service/protocol.ts";
import { workingFolder } from "./arguments.ts";
import type { Arguments } from "./commands.ts";
import { print, printable } from "../output.ts";

const USUAL_PORT = "8000";

const flagOf = (option: string): string => option.replace(/[A-Z]/g, "-$&").toLowerCase();

/** Where to listen and how to serve, as the flags say. */
export function planOf(
  flags: Arguments["flags"],
): { host: string; port: number; settings: Settings } {
  const typed = (flag: string): string | undefined => flags.get(flag)?.at(-1);
  const host = typed("host") ?? "127.0.0.1", port = typed("port") ?? USUAL_PORT;
  const token = typed("token") ?? Deno.env.get("STREAMFEM_TOKEN"), local = isLoopback(host);
  if (!/^\d+$/.test(port) || +port > 65535) {
    throw new InputError(`--port: expected a whole number from 0 to 65535, but got "${port}"`);
  }
  if (!local && !token) {
    throw new InputError(
      `--host ${host}: other machines could reach this address, so it needs a bearer token; ` +
        "set STREAMFEM_TOKEN to a long random text",
    );
  }
  const numbers = NUMBER_NAMES.filter((name) => flags.has(flagOf(name)))
    .map((name) => [name, Number(typed(flagOf(name))!.replaceAll("_", ""))]);
  const settings = settingsOf({
    ...Object.fromEntries(numbers),
    root: resolve(workingFolder(), typed("root") ?? "."),
    out: resolve(workingFolder(), typed("out") ?? "out/runs"),
    token,
    hosts: flags.get("allow-host") ?? (local ? [] : ["*"]),
  }, (option) => `--${option === "hosts" ? "allow-host" : flagOf(option)}`);
  return { host, port: +port, settings };
}

export async function serve({ flags }: Arguments): Promise<void> {
  // A compiled program holds no Deno to start, so it is its own runner.
  const { standalone } = Deno.build;
  if (standalone && Deno.env.get(RUNNER_VARIABLE)) await import("../service/runner.ts");

  const { host, port, settings } = planOf(flags);
  const { openService } = await import("../service/routes.ts");
  const runnerCommand = standalone ? [Deno.execPath(), "serve"] : undefined;
  const handler = openService({ ...settings, runnerCommand });

  const hostname = host.replace(/^\[(.*)\]$/, "$1");
  const onListen = (address: Deno.NetAddr): void => {
    const name = hostname === "0.0.0.0" || hostname === "::" ? "localhost" : hostname;
    print(printable(
      `Listening on http://${name.includes(":") ? `[${name}]` : name}:${address.port}/\n` +
        `Problems may read meshes under ${settings.root}\nRuns are kept in ${settings.out}\n`,
    ));
  };
  let server: Deno.HttpServer;
  try {
    server = Deno.serve({ hostname, port, onListen }, handler);
  } catch (error) {
    const cause = (error as Error).message.replace(/ \(os error \d+\)/, "");
    throw new InputError(
      `Cannot listen on ${host}, port ${port}: ${cause}; choose another --host or --port ` +
        "(0 takes any free port)",
    );
  }
  await server.finished;
}
