// Pictures in Deno's Jupyter kernel. The code that draws them is loaded when one is asked for.
import type { Solution } from "../spaces/mod.ts";
import type { Result } from "./result.ts";

const DISPLAY = Symbol.for("Jupyter.display");

/** Makes an object show as the pictures of a result. Nothing enumerable is added to it. */
export function displayedAs<T extends object>(item: T, resultOf: (item: T) => Promise<Result>): T {
  async function value(this: T): Promise<Record<string, string>> {
    const { gallery, picturesOf } = await import("./drawing/mod.ts");
    const pictures = await picturesOf(await resultOf(this));
    return {
      "text/html": `<div style="display:flex;flex-wrap:wrap">${gallery(pictures)}</div>`,
      "image/svg+xml": pictures[0].svg,
      "text/plain": `Pictures: ${pictures.map(({ title }) => title).join(", ")}`,
    };
  }
  return Object.defineProperty(item, DISPLAY, { value, configurable: true });
}

async function fieldsOf(solution: Solution): Promise<Result> {
  const { createResult, fieldValue, variablesOf } = await import("./result.ts");
  const { mesh, fields } = solution.space, context = { mesh, solutions: [solution] };
  return createResult(
    solution,
    fields.flatMap((field) => variablesOf(field.spec.name, fieldValue(solution, field), context)),
  );
}

export const displayable = (solution: Solution): Solution => displayedAs(solution, fieldsOf);
