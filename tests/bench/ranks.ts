// Time and memory of a 3D Poisson problem on 1, 2 and 4 ranks, and the sizes of its parts on many.
//   deno run --allow-all tests/bench/ranks.ts [time | sizes] [DIVISIONS]
import type { Problem } from "../../pipelines/mod.ts";
import { launch } from "../distributed/launch.ts";

const [mode = "time", size = "40"] = Deno.args, divisions = Number(size);

const PROBLEM: Problem = {
  equation: "dot(grad(u), grad(v))*dx = v*dx",
  mesh: { domain: "box", cell: "hexahedron", divisions },
  fields: { u: { test: "v", degree: 2 } },
  dirichlet: [{ field: "u", on: "boundary", value: 0 }],
  solver: { tolerance: 1e-8 },
  quantities: { integral: "u*dx" },
};

/** What each process does. */
async function rank(): Promise<void> {
  const ranks = new (await import("../../pipelines/distributed/ranks.ts")).Ranks();
  const report: Record<string, number> = {}, round = (x: number): number => +x.toFixed(2);
  await ranks.simulate(PROBLEM).forEach((event) => {
    report[event.event] = round(performance.now() / 1000);
    if (event.event === "solve") report.iterations = event.iterations;
    if (event.event === "step") report.integral = event.quantities!.integral as number;
  });
  const peak = Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1]);
  const [megabytes] = ranks.world.reduce([Math.round(peak / 1024)], "max");
  if (ranks.speaks) console.log(JSON.stringify({ ...report, megabytes }));
  ranks.close();
}

async function time(): Promise<void> {
  const rows = [];
  for (const ranks of [1, 2, 4]) {
    const began = performance.now();
    const { lines: [report], errors } = await launch(ranks, [import.meta.filename!, "rank", size]);
    if (!report) throw new Error(errors);
    rows.push({ ranks, seconds: Math.round(performance.now() - began) / 1000, ...report });
  }
  console.log("The columns from mesh to done are seconds since the start of the process.");
  console.table(rows);
  const [one, two, four] = rows;
  console.log(`Two ranks are ${(one.seconds / two.seconds).toFixed(2)} times as fast as one.`);
  console.log(
    `Of four, the largest has ${Math.round(100 * four.megabytes / one.megabytes)} % of its memory.`,
  );
}

/** Needs no MPI: the cuts and layers are those that the ranks would find. */
async function sizes(): Promise<void> {
  const { boxMesh } = await import("../../src/mesh/domains/boxes.ts");
  const { partitionMesh } = await import("../../src/mesh/partition/mod.ts");
  const { holdersByLayer, RankSets } = await import("../../src/distributed/layers.ts");
  const mesh = boxMesh(3, { cell: "hexahedron", divisions });
  console.table([1, 2, 4, 16, 64, 256, 1000].map((ranks) => {
    const sets = new RankSets(), owners = partitionMesh(mesh, ranks, { method: "hilbert" });
    const neighbours = Array.from({ length: ranks }, () => new Set<number>());
    const [own, assembled, held] = holdersByLayer(mesh, sets, owners, 2).map((layer) => {
      const counts = new Int32Array(ranks);
      layer.forEach((set, cell) => {
        for (const holder of sets.members[set]) {
          counts[holder]++, neighbours[holder].add(owners[cell]);
        }
      });
      return Math.max(...counts);
    });
    return {
      ranks,
      own,
      assembled,
      held,
      neighbours: Math.max(...neighbours.map((s) => s.size)) - 1,
    };
  }));
}

await ({ rank, time, sizes })[mode as "time"]();
