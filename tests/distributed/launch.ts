// Starts ranks on this machine, talking over shared memory and loopback only.
const FLAGS =
  "--allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo";
/** Where other work runs too, ranks must not cling to a core or spin on it. */
const SHARING = "--bind-to none --mca mpi_yield_when_idle 1";
const LIBRARIES = ["petsc_real", "petsc_complex", "slepc_real", "slepc_complex"];

export const MAIN = new URL("../../pipelines/cli/main.ts", import.meta.url).pathname;

function isInstalled(): boolean {
  try {
    new Deno.Command("mpirun", { args: ["--version"] }).outputSync();
    const listed = new Deno.Command("/sbin/ldconfig", { args: ["-p"] }).outputSync().stdout;
    return LIBRARIES.every((name) => new TextDecoder().decode(listed).includes(`${name}.so.3.18`));
  } catch {
    return false;
  }
}

export const HAS_MPI = isInstalled();

/** A test that is listed as ignored, with the reason, where the engine is not installed. */
export function testOnRanks(name: string, fn: (t: Deno.TestContext) => Promise<void>): void {
  Deno.test({ name: HAS_MPI ? name : `${name} (needs MPI and PETSc)`, ignore: !HAS_MPI, fn });
}

/**
 * Runs a script on some ranks; `alone`, each on a core of its own. `lines` are the lines of JSON on
 * standard output.
 */
export async function launch(
  ranks: number,
  args: string[],
  { env = {}, alone = false }: { env?: Record<string, string>; alone?: boolean } = {},
) {
  const { code, stdout, stderr } = await new Deno.Command("timeout", {
    args: [
      ...`240 mpirun --quiet ${FLAGS} ${alone ? "" : SHARING} -n ${ranks}`.split(/ +/),
      ...[Deno.execPath(), "run", "--allow-all", "--v8-flags=--expose-gc", ...args],
    ],
    env: { NO_COLOR: "1", ...env },
    stdin: "null",
  }).output();
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  const lines = output.split("\n").filter((line) => /^[{[]/.test(line)).map((l) => JSON.parse(l));
  return { code, lines, output, errors };
}
