// Pushes parameter values and a mesh edit into a running simulation, as a slider and a button would.
// −k Δu = 1 on the unit square has u = 0.0736713/k at its centre.
//   deno run -A examples/live-changes.ts
import { concat, delay, filter, lastValueFrom, map, of, range, tap } from "rxjs";
import { type Change, type Problem, simulate } from "streamfem";
import { refineMesh, REGULAR } from "streamfem/mesh";

const problem: Problem = {
  equation: "k*dot(grad(u), grad(v))*dx = v*dx",
  mesh: { domain: "rectangle", cell: "quadrilateral", divisions: 8 },
  define: { k: 1 },
  fields: { u: { test: "v", degree: 2 } },
  dirichlet: [{ field: "u", on: "boundary", value: 0 }],
  quantities: { centre: "at(u, 0.5, 0.5)" },
};

// A drag of the slider: a hundred values at once, of which only the last is solved for.
const drag$ = range(1, 100).pipe(map((k): Change => ({ parameters: { k: k / 25 } })));
const refine: Change = {
  mesh: (mesh) => refineMesh(mesh, new Uint8Array(mesh.cellCount).fill(REGULAR)),
};
const changes = concat(
  drag$,
  of(refine).pipe(delay(200)),
  of({ parameters: { k: 2 } }).pipe(delay(200)),
);

export const last = await lastValueFrom(
  simulate(problem, { parameters: ["k"], changes }).pipe(
    filter((event) => event.event === "step"),
    tap(({ parameters, cells, quantities }) => console.log(parameters, cells, quantities)),
  ),
);
