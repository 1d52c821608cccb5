// The run command with --engine petsc: its files, its checkpoints and its failures.
import { assert, assertAlmostEquals, assertEquals, assertMatch } from "@std/assert";
import { inFolder } from "../formats/support.ts";
import { eventsOf, LAPLACE } from "../support/solve.ts";
import { assertAlike } from "./alike.ts";
import { launch, MAIN, testOnRanks } from "./launch.ts";

const PYTHON = Deno.env.get("PYTHON") ?? "/usr/bin/python3";

/** Its first mesh has fewer cells than there are ranks. */
const PROBLEM = {
  equation: `${LAPLACE} = exp(2*x + y)*v*dx`,
  mesh: { domain: "rectangle", cell: "quadrilateral", to: [2, 1], divisions: [2, 1] },
  fields: { u: { test: "v", degree: 2 } },
  dirichlet: [{ field: "u", on: "left", value: "y" }],
  adapt: { maxSteps: 5 },
  quantities: { mean: "u*dx" },
  output: { lines: { across: { from: [0, 0.1], to: [3, 1], points: 7 } } },
};

async function run(ranks, folder, problem, flags, env = {}) {
  await Deno.writeTextFile(`${folder}/problem.json`, JSON.stringify(problem));
  const args = [MAIN, "run", `${folder}/problem.json`, "--engine", "petsc", "--json", ...flags];
  return launch(ranks, args, { env });
}

const plain = (events) => JSON.parse(JSON.stringify(events));
const rowsOf = (path) => Deno.readTextFileSync(path).trim().split("\n");
const messages = (errors) => errors.match(/^error: .*/gm) ?? [];

function readByVtk(path) {
  const args = [`${import.meta.dirname}/read-pieces.py`, path];
  const { success, stdout, stderr } = new Deno.Command(PYTHON, { args }).outputSync();
  const errors = new TextDecoder().decode(stderr);
  assert(success && !/ERR|WARN/.test(errors), errors);
  return JSON.parse(new TextDecoder().decode(stdout));
}

const hasVtk = (): Promise<boolean> =>
  Promise.try(() => new Deno.Command(PYTHON, { args: ["-c", "import vtk"] }).output())
    .then(({ success }) => success, () => false);

testOnRanks(
  "Three ranks write pieces, and two go on from their checkpoint",
  (t) =>
    inFolder(async (folder) => {
      const out = `${folder}/out`, whole = `${folder}/whole`;
      const expected = plain(await eventsOf(PROBLEM, { out: whole }));
      const steps = expected.filter(({ event }) => event === "step");
      const first = await run(3, folder, PROBLEM, ["--out", out, "--set", "adapt.maxSteps=3"]);
      const second = await run(2, folder, PROBLEM, ["--out", out, "--resume", "--threads", "2"]);
      assertEquals([first.code, second.code], [0, 0], first.errors + second.errors);
      assertAlike([...first.lines.slice(0, -1), ...second.lines], expected, "printed");
      assertAlike(rowsOf(`${out}/events.ndjson`).map((row) => JSON.parse(row)), expected, "logged");

      const names = [...Deno.readDirSync(out)].map(({ name }) => name).sort();
      const like = (pattern) => names.filter((name) => pattern.test(name)).join(" ");
      assertEquals(like(/^checkpoint/), "checkpoint-4-0.sfc checkpoint-4-1.sfc checkpoint.sfc");
      assertEquals(like(/n-0004/), "solution-0004-0.vtu solution-0004-1.vtu solution-0004.pvtu");
      assertEquals(Deno.readTextFileSync(`${out}/solution.pvd`).match(/\.pvtu/g).length, 5);
      assert(names.includes("report.html"));
      const [found, known] = [out, whole].map((from) =>
        rowsOf(`${from}/across-0004.csv`).slice(1).map((row) => row.split(",").map((c) => c && +c))
      );
      assertAlike(found, known, "line");

      await t.step({
        name: "VTK joins the pieces (needs it in Python)",
        ignore: !await hasVtk(),
        fn() {
          assertEquals(readByVtk(`${out}/solution-0000.pvtu`).counts, [1, 1]);
          const { counts, area, mean } = readByVtk(`${out}/solution-0004.pvtu`);
          assertEquals([counts.length, counts[0] + counts[1]], [2, steps[4].cells]);
          assertAlmostEquals(area, 2, 1e-12);
          assertAlmostEquals(mean / steps[4].quantities.mean, 1, 0.01);
        },
      });

      await Deno.copyFile(`${out}/checkpoint.sfc`, `${out}/checkpoint-4-1.sfc`);
      const damaged = await run(2, folder, PROBLEM, ["--out", out, "--resume"]);
      assertEquals([damaged.code, messages(damaged.errors).length], [2, 1], damaged.errors);
      assertMatch(damaged.errors, /checkpoint-4-1\.sfc: /);
    }),
);

testOnRanks(
  "Time steps and their history go on from one rank on three",
  () =>
    inFolder(async (folder) => {
      const problem = {
        ...PROBLEM,
        equation: `dt(u)*v*dx + ${LAPLACE} = exp(-9*(x - 3*t)^2 + y)*v*dx`,
        mesh: { ...PROBLEM.mesh, cell: "triangle", divisions: 3 },
        dirichlet: [],
        time: { end: 0.4, step: 0.1, scheme: "bdf2" },
        adapt: { tolerance: 0.03, estimator: "kelly", maxSteps: 2 },
      };
      const steps = (events) => events.filter(({ event }) => event === "step");
      await run(1, folder, problem, ["--out", `${folder}/out`, "--set", "time.end=0.2"]);
      const { lines, errors } = await run(3, folder, problem, [
        "--out",
        `${folder}/out`,
        "--resume",
      ]);
      assertEquals(steps(lines).length, 2, errors);
      assertAlike(steps(lines), steps(plain(await eventsOf(problem))).slice(-2), "steps");
    }),
);

testOnRanks(
  "PETSC_OPTIONS choose the solver, and a wrong one is reported once",
  () =>
    inFolder(async (folder) => {
      const problem = { ...PROBLEM, mesh: { ...PROBLEM.mesh, divisions: 6 }, adapt: undefined };
      const using = (PETSC_OPTIONS) => run(2, folder, problem, ["--no-out"], { PETSC_OPTIONS });
      const { lines, errors } = await using("-ksp_type bcgs -pc_type jacobi -ksp_rtol 1e-3");
      assertEquals(lines.find(({ event }) => event === "solve")?.method, "bcgs+jacobi", errors);
      assertAlike(lines, plain(await eventsOf(problem)), "events");
      const wrong = await using("-pc_type nonsense");
      assertEquals([wrong.code, messages(wrong.errors).length], [1, 1], wrong.errors);
      assertMatch(wrong.errors, /nonsense.*PETSC_OPTIONS/);
    }),
);

testOnRanks("A failure on one rank ends all, with one message", () =>
  inFolder(async (folder) => {
    const { code, lines, errors } = await run(3, folder, {
      ...PROBLEM,
      mesh: { ...PROBLEM.mesh, divisions: 12 },
      dirichlet: [{ field: "u", on: "boundary", value: "1/(2 - x + y)" }],
    }, ["--out", `${folder}/out`]);
    assertEquals([code, messages(errors).length], [2, 1], errors);
    assertEquals(lines.map(({ event }) => event), ["mesh", "error"]);
    assertMatch(rowsOf(`${folder}/out/events.ndjson`).at(-1), /"error".*\(2, 0\) is not finite/);
  }));

testOnRanks("A missing PETSc names its package", () =>
  inFolder(async (folder) => {
    const listed = new Deno.Command("/sbin/ldconfig", { args: ["-p"] }).outputSync().stdout;
    const [mpi] = new TextDecoder().decode(listed).match(/\/\S+\/libmpi\.so\.40$/m);
    await Deno.symlink(mpi, `${folder}/libmpi.so.40`);
    const env = { STREAMFEM_LIBRARIES: folder };
    const { code, errors } = await run(2, folder, PROBLEM, ["--no-out"], env);
    assertEquals([code, messages(errors).length], [2, 1], errors);
    assertMatch(errors, /install the package libpetsc-real3\.18/);
  }));

Deno.test("A missing MPI names its package, and is not needed without --engine", () =>
  inFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/problem.json`, JSON.stringify(PROBLEM));
    const [engine, embedded] = await Promise.all(
      [["--engine", "petsc"], []].map((flags) =>
        new Deno.Command(Deno.execPath(), {
          args: ["run", "--allow-all", MAIN, "run", `${folder}/problem.json`, "--no-out", ...flags],
          env: { STREAMFEM_LIBRARIES: folder },
        }).output()
      ),
    );
    assertEquals([engine.code, embedded.code], [2, 0]);
    assertMatch(new TextDecoder().decode(engine.stderr), /install the package openmpi-bin/);
  }));
