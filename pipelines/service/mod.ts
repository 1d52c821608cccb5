import { type HandlerOptions, settingsOf } from "./options.ts";
import type { Handler } from "./routes.ts";

export type { Handler, HandlerOptions };

/**
 * The service and its viewer, as a handler for `Deno.serve`. They load at the first request.
 *
 * @throws InputError if an option is wrong.
 *
 * @example Under a path of your own app
 * ```ts ignore
 * const fem = createHandler({ prefix: "/fem", root: "meshes" });
 * Deno.serve({ hostname: "127.0.0.1" }, (request, info) =>
 *   new URL(request.url).pathname.startsWith("/fem") ? fem(request, info) : new Response("Home"));
 * ```
 */
export function createHandler(options: HandlerOptions = {}): Handler {
  const settings = settingsOf(options);
  let opened: Promise<Handler> | undefined;
  const open = async (): Promise<Handler> => (await import("./routes.ts")).openService(settings);
  // Deno.serve counts a handler's parameters, and passes no more than those.
  const handle = async (request: Request, info?: Parameters<Handler>[1]): Promise<Response> =>
    await (await (opened ??= open()))(request, info);
  return Object.assign(handle, { close: async () => await (await opened)?.close() });
}
