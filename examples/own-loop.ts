// An adaptive loop composed from the stages, with a marking stage of its own.
// −Δu = 1 on the L-shaped domain; the integral of u tends to 0.2140758.
//   deno run -A examples/own-loop.ts
import { filter, lastValueFrom, map, of, pipe, tap } from "rxjs";
import * as fem from "streamfem";
import { REGULAR } from "streamfem/mesh";

const problem = await fem.readProblem(new URL("l-shape.toml", import.meta.url));
const model = await fem.compileProblem(problem);

// In place of fem.mark(): quarter every cell whose error is near the largest.
const markNearLargest = map((state: fem.EstimatedState): fem.MarkedState => {
  const errors = state.cellErrors!, largest = errors.reduce((a, b) => Math.max(a, b));
  return {
    ...state,
    splits: Uint8Array.from(errors, (error) => error > largest / 20 ? REGULAR : 0),
  };
});

const forward = pipe(fem.dofs(), fem.assemble(), fem.solve(), fem.estimate());
const unfinished = filter((state: fem.EstimatedState) => state.estimate! > 2e-3);
const step$ = of(fem.firstState(model)).pipe(
  fem.feedback(forward, pipe(unfinished, markNearLargest, fem.refine())),
  tap(({ step, constraints, estimate }) => console.log(step, constraints.freeCount, estimate)),
);

export const integral = fem.evaluate(await lastValueFrom(step$), "u*dx");
console.log("integral", integral);
