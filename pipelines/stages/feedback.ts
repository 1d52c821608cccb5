import { expand, of, type OperatorFunction, switchMap } from "rxjs";

/**
 * Closes a loop: each input goes through `forward`, and each result is emitted and then goes
 * through `back` to become the next input. The loop ends when `back` emits nothing. A new input
 * from outside drops the loop that is under way.
 */
export function feedback<Input, Result>(
  forward: OperatorFunction<Input, Result>,
  back: OperatorFunction<Result, Input>,
): OperatorFunction<Input, Result> {
  return switchMap((input) =>
    of(input).pipe(forward, expand((result) => of(result).pipe(back, forward)))
  );
}
