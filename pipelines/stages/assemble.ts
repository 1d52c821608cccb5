import type { OperatorFunction } from "rxjs";
import { assembleForm } from "../../src/assembly/mod.ts";
import { stage } from "./stage.ts";
import { contextOf, type DofState, type SystemState } from "./states.ts";

/** Integrates the matrix and the vector on the free unknowns. */
export function assemble(): OperatorFunction<DofState, SystemState> {
  return stage((state) => {
    const { model, step, known, constraints, start } = state;
    // A linear problem's kernels read no unknowns, so their values are not needed.
    const context = contextOf(state, { space: constraints.space, values: new Float64Array(0) });
    const { matrix, vector } = assembleForm(model.form, constraints, context, {
      matrix: true,
      vector: true,
      atZero: true,
    });
    return { model, step, known, constraints, start, matrix: matrix!, vector: vector! };
  });
}
