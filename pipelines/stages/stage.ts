import { concatMap, map, type OperatorFunction, pipe } from "rxjs";

/** Milliseconds of work after which timers, I/O and cancellation get their turn. */
const TURN = 25;
let lastTurn = 0;

async function pause(): Promise<void> {
  if (performance.now() - lastTurn < TURN) return;
  await new Promise((resolve) => setTimeout(resolve));
  lastTurn = performance.now();
}

/** An operator that pauses before it works, so that work made stale meanwhile is never begun. */
export function stage<From, To>(work: (state: From) => To): OperatorFunction<From, To> {
  return pipe(concatMap((state: From) => pause().then(() => state)), map((state) => work(state)));
}
