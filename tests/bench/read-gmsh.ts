// Reads a million tetrahedra from Gmsh files, text and binary, against meshio. Each read is a
// process of its own, and the two programs take turns. Needs gmsh and meshio.
//   deno run -A tests/bench/read-gmsh.ts [cubes along an edge]
import { boxMesh, readMesh, writeMesh } from "../../pipelines/mesh.ts";

// As our tasks set it. Both programs get it.
const HUGE_PAGES = { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1:glibc.malloc.arena_max=1" };
const MOST_RUNS = 31, SECONDS_PER_FILE = 25;

const MESHIO = `import sys, time, meshio
start = time.perf_counter()
meshio.read(sys.argv[1], "gmsh")
print(time.perf_counter() - start)`;

/** Seconds from start to end, and the number that the program printed last. */
async function timed(command: string, ...args: string[]): Promise<number[]> {
  const start = performance.now();
  const { success, stdout } = await new Deno.Command(command, {
    args,
    env: HUGE_PAGES,
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`${command} failed`);
  const last = new TextDecoder().decode(stdout).trim().split("\n").at(-1);
  return [(performance.now() - start) / 1000, Number(last)];
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** One row of the table. */
async function race(path: string): Promise<string[]> {
  const runOurs = (): Promise<number[]> =>
    timed(Deno.execPath(), "run", "-A", import.meta.filename!, "--read", path);
  const python = Deno.env.get("PYTHON") ?? "/usr/bin/python3";
  await runOurs();
  const ours = [], theirs = [], end = performance.now() + 1000 * SECONDS_PER_FILE;
  while (ours.length < MOST_RUNS && performance.now() < end) {
    ours.push(await runOurs());
    theirs.push(await timed(python, "-c", MESHIO, path));
  }
  const both = [ours, theirs], ratios = ours.map(([whole], k) => whole / both[1][k][0]);
  const column = (k: number): number[] => both.map((runs) => median(runs.map((run) => run[k])));
  const figures = [...column(0), median(ratios), ...column(1)].map((value) => value.toFixed(2));
  return [...figures, `${ratios.filter((ratio) => ratio < 1).length} of ${ratios.length}`];
}

async function compare(folder: string, cubes: number): Promise<void> {
  await writeMesh(`${folder}/box.msh`, boxMesh(3, { cell: "tetrahedron", divisions: cubes }));
  await Deno.writeTextFile(
    `${folder}/cube.geo`,
    `SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = ${0.9 / cubes};
    Physical Volume("body") = {1}; Physical Surface("wall") = {1:6};\n`,
  );
  await timed("gmsh", `${folder}/cube.geo`, "-v", "0", "-3", "-o", `${folder}/delaunay.msh`);
  console.log("| Mesh | Format | Ours, s | meshio, s | Ratio | Our call | Its call | Won |");
  for (const name of ["box", "delaunay"]) {
    const source = `${folder}/${name}.msh`, path = `${folder}/saved.msh`;
    const { cellCount } = await readMesh(source);
    for (const format of ["msh41", "msh22"]) {
      for (const flags of [[], ["-bin"]]) {
        await timed("gmsh", source, "-v", "0", "-save", "-format", format, ...flags, "-o", path);
        const kind = `${format} ${flags.length ? "binary" : "text"}`;
        console.log(`| ${[`${name}, ${cellCount}`, kind, ...await race(path)].join(" | ")} |`);
      }
    }
  }
}

if (Deno.args[0] === "--read") {
  const start = performance.now();
  await readMesh(Deno.args[1]);
  console.log(`${(performance.now() - start) / 1000}`);
} else {
  const folder = await Deno.makeTempDir();
  await compare(folder, Number(Deno.args[0] ?? 55))
    .finally(() => Deno.remove(folder, { recursive: true }));
}
