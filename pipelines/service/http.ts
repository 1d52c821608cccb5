// Refusals, bodies and files.
import { extname } from "@std/path";
import { MIB } from "./options.ts";

/** A request that is not served: its status, and a message with cause and remedy. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export function busy(what: string): Refusal {
  return new Refusal(429, `${what}; try again shortly`, { "retry-after": "1" });
}

/** The pieces of a request's body, refused as soon as they are known to be too many. */
export async function* bodyOf(
  request: Request,
  mebibytes: number,
  what: string,
): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  const check = (bytes: number): void => {
    if (bytes <= mebibytes * MIB) return;
    throw new Refusal(413, `${what} is larger than this service's limit of ${mebibytes} MiB`);
  };
  check(Number(request.headers.get("content-length")) || 0);
  let bytes = 0;
  try {
    for await (const piece of request.body ?? []) {
      check(bytes += piece.length);
      yield piece;
    }
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, `${what} broke off; send it again`);
  }
}

const TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".json", "application/json"],
  [".ndjson", "application/x-ndjson"],
  [".toml", "application/toml"],
  [".csv", "text/csv; charset=utf-8"],
]);

export function typeOf(name: string): string {
  return TYPES.get(extname(name)) ?? "application/octet-stream";
}

/** Streams a file. A page among them gets an origin of its own, and so no way to the service. */
export async function fileResponse(path: string | undefined, missing: string): Promise<Response> {
  const file = path && await Deno.open(path).catch(() => undefined);
  if (!file) throw new Refusal(404, missing);
  return new Response(file.readable, {
    headers: { "content-type": typeOf(path), "content-security-policy": "sandbox allow-scripts" },
  });
}
