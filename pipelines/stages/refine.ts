import type { OperatorFunction } from "rxjs";
import { checkLimit } from "../../src/limits.ts";
import { refineMesh } from "../../src/mesh/mod.ts";
import { pick } from "../../src/spaces/mod.ts";
import { stage } from "./stage.ts";
import type { MarkedState, MeshState } from "./states.ts";

/** Carries out the marks, and so gives the next step's mesh. */
export function refine(): OperatorFunction<MarkedState, MeshState> {
  return stage(({ model, step, known, solution, splits, degrees }) => {
    const { mesh } = solution.space, children = 2 ** mesh.dimension;
    const cells = splits.reduce(
      (sum, split) => sum + (split === 0 ? 1 : split === 7 ? children : 2),
      0,
    );
    checkLimit("cells", cells, "adapt: the number of cells");
    const change = refineMesh(mesh, splits), { source } = change.history!;
    const inherited = degrees?.map((list) => list && pick(list, source));
    return { model, step: step + 1, known, change, degrees: inherited, previous: solution };
  });
}
