// Reads a million tetrahedra from Gmsh files, text and binary, against meshio. Each read is a
// process of its own, timed from start to end and around the call. Needs gmsh and meshio.
//   deno run -A tests/bench/read-gmsh.ts [cubes along an edge]
import { readMesh, writeMesh } from "../../src/formats/mod.ts";

// As our tasks set it. Both programs get it.
const HUGE_PAGES = { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1:glibc.malloc.arena_max=1" };

async function timed(command: string, ...args: string[]): Promise<number[]> {
  const start = performance.now();
  const { success, stdout } = await new Deno.Command(command, {
    args,
    env: HUGE_PAGES,
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`${command} failed`);
  const inside = new TextDecoder().decode(stdout).trim().split("\n").at(-1)!.split(" ");
  return [(performance.now() - start) / 1000, ...inside.map(Number)];
}

const MESHIO = `import sys, time, meshio
start = time.perf_counter()
meshio.read(sys.argv[1], "gmsh")
print(time.process_time(), time.perf_counter() - start)`;

async function compare(folder: string, cubes: number): Promise<void> {
  const { boxMesh } = await import("../../src/mesh/domains/mod.ts");
  const mesh = boxMesh(3, { cell: "tetrahedron", divisions: cubes }), source = `${folder}/box.msh`;
  await writeMesh(source, mesh);
  console.log(`${mesh.cellCount} tetrahedra; seconds: whole process, its CPU time, the call alone`);
  for (const format of ["msh41", "msh22"]) {
    for (const flags of [[], ["-bin"]]) {
      const path = `${folder}/saved.msh`;
      await timed("gmsh", source, "-v", "0", "-save", "-format", format, ...flags, "-o", path);
      const ours = await timed(
        Deno.execPath(),
        "run",
        "-A",
        "--v8-flags=--expose-gc",
        import.meta.filename!,
        "--read",
        path,
      );
      const theirs = await timed(Deno.env.get("PYTHON") ?? "/usr/bin/python3", "-c", MESHIO, path);
      const show = (times: number[]): string => times.map((t) => t.toFixed(2)).join(" ");
      console.log(
        format,
        flags.length ? "binary" : "text  ",
        "streamfem",
        show(ours),
        " meshio",
        show(theirs),
      );
    }
  }
}

if (Deno.args[0] === "--read") {
  const start = performance.now();
  await readMesh(Deno.args[1]);
  const call = (performance.now() - start) / 1000, { user, system } = process.cpuUsage();
  console.log(`${(user + system) / 1e6} ${call}`);
} else {
  const folder = await Deno.makeTempDir();
  await compare(folder, Number(Deno.args[0] ?? 55))
    .finally(() => Deno.remove(folder, { recursive: true }));
}
