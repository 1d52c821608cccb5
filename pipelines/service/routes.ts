// The service's routes.
import { join } from "@std/path";
import { checkCredentials, checkSender } from "./access.ts";
import { ASSETS } from "./assets.ts";
import { eventStream } from "./event-stream.ts";
import { EXAMPLES } from "./examples.ts";
import { fileResponse, Refusal, typeOf } from "./http.ts";
import type { Settings } from "./options.ts";
import { Runs } from "./runs.ts";
import { readSubmission } from "./submission.ts";
import { Uploads } from "./uploads.ts";

/** The service, in the shape that `Deno.serve` takes. */
export interface Handler {
  /** With `info`, a service that has no token refuses clients on other machines. */
  (request: Request, info?: { readonly remoteAddr: Deno.Addr }): Promise<Response>;
  /** Stops all runs and ends their processes. */
  close(): Promise<void>;
}

type Action = (request: Request, ...parts: string[]) => Response | Promise<Response>;

/** Path, in which * is any one part, to method to action. */
type Routes = Record<string, Record<string, Action>>;

const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'self'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};

function asset(name: string): Response {
  if (!ASSETS.has(name)) throw new Refusal(404, "The viewer has no such file");
  return new Response(ASSETS.get(name), { headers: { "content-type": typeOf(name) } });
}

/** These tell nothing of any run. The viewer must load before it can send a token. */
const OPEN_ROUTES: Routes = {
  "/": { GET: () => asset("index.html") },
  "/viewer/*": { GET: (_, name) => asset(name) },
  "/healthz": { GET: () => Response.json({ status: "ok" }) },
};

function guardedRoutes(settings: Settings, runs: Runs): Routes {
  const uploads = new Uploads(settings, (folder) => runs.readsFrom(folder));
  const upload: Action = async (request, name) =>
    Response.json({ file: await uploads.receive(request, name) }, { status: 201 });
  const describe: Action = (_, id) => {
    const run = runs.find(id);
    return Response.json({ ...run.record, files: [...run.files().keys()] });
  };
  return {
    "/examples": { GET: () => Response.json(EXAMPLES) },
    "/meshes/*": { POST: upload },
    "/runs": {
      GET: () => Response.json(runs.list().map(({ record }) => record)),
      async POST(request) {
        const { id } = runs.submit(await readSubmission(request, settings, uploads.folder)).record;
        return Response.json({ id }, { status: 201, headers: { location: `runs/${id}` } });
      },
    },
    "/runs/*": {
      GET: describe,
      async DELETE(_, id) {
        const run = runs.find(id);
        await runs.cancel(run);
        return Response.json(run.record);
      },
    },
    "/runs/*/events": {
      GET: ({ headers }, id) => eventStream(runs.find(id), headers.get("last-event-id")),
    },
    "/runs/*/files/*": {
      GET: (_, id, name) =>
        fileResponse(runs.find(id).files().get(name), "The run has no such file; see its `files`"),
    },
    "/runs/*/plots/*": {
      GET: (_, id, name) =>
        fileResponse(
          /^\d+\.(plot|solid)$/.test(name) ? join(runs.find(id).plots, name) : undefined,
          "There is no picture of this step",
        ),
    },
  };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new Refusal(400, "The path has a % that starts no code; write a plain % as %25");
  }
}

async function follow(routes: Routes, request: Request, path: string): Promise<Response | void> {
  for (const [pattern, actions] of Object.entries(routes)) {
    const match = path.match(`^${pattern.replaceAll("*", "([^/]+)")}$`);
    if (!match) continue;
    const headOnly = request.method === "HEAD", method = headOnly ? "GET" : request.method;
    if (!Object.hasOwn(actions, method)) {
      const allow = Object.keys(actions).join(", ");
      throw new Refusal(405, `This path takes ${allow} only`, { allow });
    }
    const response = await actions[method](request, ...match.slice(1).map(decoded));
    if (!headOnly) return response;
    await response.body?.cancel();
    return new Response(null, response);
  }
}

export function openService(settings: Settings): Handler {
  const { prefix } = settings, runs = new Runs(settings), guarded = guardedRoutes(settings, runs);
  const answer = async (request: Request, from?: Deno.Addr): Promise<Response> => {
    checkSender(request, settings);
    const { pathname } = new URL(request.url);
    // The viewer's links are relative, so its address must end in a slash.
    if (pathname === prefix) {
      return new Response(null, { status: 308, headers: { location: `${prefix}/` } });
    }
    const path = pathname.startsWith(`${prefix}/`) ? pathname.slice(prefix.length) : "";
    const open = await follow(OPEN_ROUTES, request, path);
    if (open) return open;
    checkCredentials(request, settings, from);
    const response = await follow(guarded, request, path);
    if (response) return response;
    throw new Refusal(404, `There is no such route; problems are posted to ${prefix}/runs`);
  };
  const handle = async (request: Request, info?: { remoteAddr: Deno.Addr }): Promise<Response> => {
    const response = await answer(request, info?.remoteAddr).catch((error: Error) => {
      const { status, headers } = error instanceof Refusal ? error : { status: 500, headers: {} };
      return Response.json({ message: error.message }, { status, headers });
    });
    for (const [name, value] of Object.entries(HEADERS)) {
      if (!response.headers.has(name)) response.headers.set(name, value);
    }
    return response;
  };
  return Object.assign(handle, { close: () => runs.close() });
}
