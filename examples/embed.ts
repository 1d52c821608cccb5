// The service and its viewer under /fem in an app of your own, beside a route that uses them.
// /mean?source=12 solves −u'' = 12 on the unit interval, and answers that the mean of u is 1.
//   deno run --allow-all examples/embed.ts [PORT]
import { createHandler, type Problem } from "streamfem";

const fem = createHandler({ prefix: "/fem", maxSeconds: 60 });

/** The handler is a plain function, so the app can call it without the network. */
async function meanFor(source: number): Promise<Response> {
  const problem: Problem = {
    equation: "dot(grad(u), grad(v))*dx = source*v*dx",
    mesh: { domain: "interval" },
    define: { source },
    fields: { u: { test: "v", degree: 2 } },
    dirichlet: [{ field: "u", on: "boundary", value: 0 }],
    quantities: { mean: "u*dx" },
  };
  const runs = "http://localhost/fem/runs", headers = { "content-type": "application/json" };
  const body = JSON.stringify(problem);
  const posted = await fem(new Request(runs, { method: "POST", headers, body }));
  if (!posted.ok) return posted;
  const stream = await fem(new Request(`${runs}/${(await posted.json()).id}/events`));
  const events = [...(await stream.text()).matchAll(/^data: (.*)/gm)]
    .map(([, data]) => JSON.parse(data));
  if (events.at(-1).event === "error") return Response.json(events.at(-1), { status: 500 });
  return Response.json(events.findLast(({ event }) => event === "step").quantities);
}

Deno.serve({
  hostname: "127.0.0.1",
  port: Number(Deno.args[0] ?? 8000),
  onListen: ({ port }) => console.log(`The viewer is at http://127.0.0.1:${port}/fem/`),
}, (request, info) => {
  const { pathname, searchParams } = new URL(request.url);
  if (pathname.split("/")[1] === "fem") return fem(request, info);
  if (pathname === "/mean") return meanFor(Number(searchParams.get("source") ?? 1));
  return new Response("Try /fem/ or /mean?source=12\n");
});
