import { integrateByCell } from "../assembly/mod.ts";
import { add, input, multiply, type Node, substitute, ZERO } from "../forms/mod.ts";
import { renamed, type Solution } from "../spaces/mod.ts";
import type { Solved } from "./estimate.ts";

/** Per cell, |Re a(e, ē)| of the cell integrals of a linear form a that has no source. */
export function cellEnergies(
  { form, context }: Pick<Solved, "form" | "context">,
  error: Solution,
): Float64Array {
  const names = error.space.fields.map(({ spec }) => spec.name);
  const other = (name: string): string => `${name} correction`;
  const both = { ...context, solutions: [...context.solutions, renamed(error, other)] };
  const ofError = (node: Node): Node =>
    substitute(
      node,
      (i) =>
        i.kind === "field" && names.includes(i.field)
          ? input({ ...i, field: other(i.field) })
          : undefined,
    );
  const energies = new Float64Array(context.mesh.cellCount);
  for (const integral of form.integrals.filter(({ measure }) => measure === "cell")) {
    const density = integral.terms.reduce((sum, { test, value }) => {
      const part = (node: Node, part: 0 | 1): Node =>
        ofError(multiply(node, input({ ...test, kind: "field", time: 0, part })));
      return add(sum, add(part(value.re, 0), error.space.complex ? part(value.im, 1) : ZERO));
    }, ZERO);
    integrateByCell(both, integral, [density])[0].forEach((own, cell) => energies[cell] += own);
  }
  return energies.map(Math.abs);
}
