// Time and memory of poisson-3d on 1, 2 and 4 ranks, and the sizes of its parts on many.
//   deno run --allow-all tests/bench/ranks.ts [time | sizes] [DIVISIONS] [RUNS]
// `time` fails unless two ranks are 1.6 times as fast as one, and each of four needs under 40 % of
// its memory. A time is the least of the runs, from the start of mpirun to its end.
import { HAS_MPI, launch } from "../distributed/launch.ts";

const [mode = "time", size = "40", runs = "3"] = Deno.args, divisions = Number(size);

/** What each process does. */
async function rank(): Promise<void> {
  const [{ Ranks }, { readProblem }] = await Promise.all([
    import("../../pipelines/distributed/ranks.ts"),
    import("../../pipelines/problem/read.ts"),
  ]);
  const path = `${import.meta.dirname}/workloads/poisson-3d.toml`, ranks = new Ranks();
  const report: Record<string, number> = {};
  await ranks.simulate(await readProblem(path, [`mesh.divisions=${size}`])).forEach((event) => {
    if (event.event !== "step") report[event.event] = +(performance.now() / 1000).toFixed(2);
    if (event.event === "solve") report.iterations = event.iterations;
    if (event.event === "step") report.integral = event.quantities!.integral as number;
  });
  const peak = Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))![1]);
  const [megabytes] = ranks.world.reduce([Math.round(peak / 1024)], "max");
  if (ranks.speaks) console.log(JSON.stringify({ ...report, megabytes }));
  ranks.close();
}

async function measure(ranks: number): Promise<Record<string, number>> {
  const began = performance.now();
  const { lines: [report], errors } = await launch(ranks, [import.meta.filename!, "rank", size], {
    alone: ranks <= navigator.hardwareConcurrency,
    env: { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1:glibc.malloc.arena_max=1" },
  });
  if (!report) throw new Error(errors);
  return { ranks, seconds: Math.round(performance.now() - began) / 1000, ...report };
}

async function time(): Promise<void> {
  if (!HAS_MPI) return console.log("Skipped: it needs MPI and PETSc; see docs/cluster.md.");
  const rows = [];
  for (let run = 0; run < Number(runs); run++) rows.push(await measure(1), await measure(2));
  rows.push(await measure(4));
  rows.sort((a, b) => a.seconds - b.seconds);
  const [one, two, four] = [1, 2, 4].map((count) => rows.find(({ ranks }) => ranks === count)!);
  console.log("The columns from mesh to done are seconds since the start of the process.");
  console.table([one, two, four]);
  const speedUp = one.seconds / two.seconds, share = four.megabytes / one.megabytes;
  console.log(`Two ranks are ${speedUp.toFixed(2)} times as fast as one.`);
  console.log(`Of four, the largest has ${(100 * share).toFixed(0)} % of its memory.`);
  Deno.exitCode = Number(speedUp < 1.6 || share >= 0.4);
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
