// Quantities as events report them.
import { evaluateQuantity } from "../../src/assembly/mod.ts";
import { isReal, type Quantity } from "../../src/forms/mod.ts";
import type { Reported } from "../events.ts";
import { contextOf, type SolvedState } from "./states.ts";

/** The entries of a quantity, each as real and imaginary part, in the quantity's shape. */
export function reported(quantity: Quantity, entries: readonly (readonly number[])[]): Reported {
  const integrands = quantity.parts.flatMap((part) =>
    "point" in part ? [part.value] : part.functional.integrals.map(({ value }) => value)
  );
  const complex = !quantity.values.every(isReal) &&
    (!integrands.every(isReal) || entries.some(([, im]) => im !== 0));
  const list: Reported[] = entries.map(([re, im]) => complex ? { re, im } : re);
  return quantity.shape.reduceRight(
    (items, length) =>
      Array.from(
        { length: items.length / length },
        (_, k) => items.slice(k * length, (k + 1) * length),
      ),
    list,
  )[0];
}

export function quantitiesOf(state: SolvedState): Record<string, Reported> {
  const context = contextOf(state, state.solution);
  return Object.fromEntries(
    Object.entries(state.model.quantities).map(([name, quantity]) => [
      name,
      reported(quantity, evaluateQuantity(quantity, context, `quantities.${name}`)),
    ]),
  );
}
