// A run on all the ranks that mpirun has started. Each goes through the ordinary loops and stages
// with its own part of the mesh.
import { concatMap, defer, filter, finalize, type Observable, tap } from "rxjs";
import { World } from "../../src/algebra/petsc/mpi.ts";
import { Petsc } from "../../src/algebra/petsc/petsc.ts";
import { abandonSolver, releaseSolver } from "../../src/algebra/petsc/solver.ts";
import { petscEngine } from "../../src/distributed/engine.ts";
import { firstPart } from "../../src/distributed/migration.ts";
import { refinePart, refinePartUniformly, splitPart } from "../../src/distributed/refinement.ts";
import type { Mesh } from "../../src/mesh/mod.ts";
import { connectRanks } from "../../src/parallel/mod.ts";
import { setEngine } from "../../src/spaces/mod.ts";
import type { SimulationEvent } from "../events.ts";
import { buildMesh } from "../problem/mesh.ts";
import { compileProblem } from "../problem/model.ts";
import { checkProblem, type Problem } from "../problem/schema.ts";
import { simulate, type SimulateOptions } from "../simulate.ts";
import type { MarkedState, MeshState } from "../stages/mod.ts";
import { checkMeshOnRanks, checkProblemOnRanks } from "./support.ts";

function refineOnRanks(state: MarkedState): MeshState {
  const { model, step, known, solution } = state;
  releaseSolver();
  const next = refinePart(solution.space, state, [solution, ...known]);
  const { mesh, degrees, functions: [previous, ...carried] } = next;
  return { model, step: step + 1, known: carried, previous, degrees, change: { mesh } };
}

export class Ranks {
  readonly world: World = new World();
  #sound = true;

  /** Whether this is the rank that prints. */
  get speaks(): boolean {
    return this.world.rank === 0;
  }

  /** As `simulate`, but with no `error` event: pass what is thrown, here or anywhere, to `fail`. */
  simulate(given: Problem, options: SimulateOptions = {}): Observable<SimulationEvent> {
    const { world } = this;
    let disconnect = (): void => {};
    return defer(async () => {
      const problem = checkProblem(given);
      checkProblemOnRanks(problem);
      setEngine(petscEngine);
      disconnect = connectRanks((values, by) => world.reduce(values, by));
      const mesh = await this.#partOf(problem);
      return simulate(problem, {
        threads: 1,
        ...options,
        mesh,
        parts: { refine: refineOnRanks, applyMarks: splitPart },
      });
    }).pipe(
      concatMap((events$) => events$),
      filter(({ event }) => event !== "error"),
      tap(({ event }) => {
        if (event === "done") releaseSolver(), world.agree();
      }),
      finalize(() => disconnect()),
    );
  }

  /**
   * Stops the other ranks, and returns the error that all now share. If they cannot be reached, it
   * passes its own to `report` and aborts them.
   */
  fail(error: unknown, report: (message: string) => void): Error {
    this.#sound = false;
    abandonSolver();
    const agreed = this.world.share(error);
    if (agreed) return agreed;
    report(`on rank ${this.world.rank}: ${(error as Error).message}`);
    this.world.abort(1);
  }

  close(): void {
    if (this.#sound) Petsc.finish();
    this.world.close();
  }

  async #partOf(problem: Problem): Promise<Mesh> {
    // Conditions name the cells of the refined mesh, so with those it is refined whole.
    const { regions, boundaries, refine = 0 } = problem.mesh;
    const passes = regions || boundaries ? 0 : refine;
    const first = await buildMesh({
      ...problem,
      mesh: { ...problem.mesh, refine: refine - passes },
    });
    checkMeshOnRanks(first);
    // Terms on inner facets reach one layer further, unless no function spans two cells.
    const { form, fields } = await compileProblem(problem, { mesh: first });
    const wide = form.integrals.some(({ measure }) => measure === "inner") &&
      fields.some(({ space }) => space !== "dg");
    let mesh = firstPart({ world: this.world, first, depth: wide ? 3 : 2 });
    for (let pass = 0; pass < passes; pass++) mesh = refinePartUniformly(mesh);
    return mesh;
  }
}
