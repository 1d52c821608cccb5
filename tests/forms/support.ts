import { createScope, evaluate, type Input, type ScopeOptions } from "../../src/forms/mod.ts";

/** A plane problem with a scalar u, a vector w and a discontinuous p. */
export function scopeOf(options: Partial<ScopeOptions> = {}) {
  return createScope({
    dimension: 2,
    fields: [
      { name: "u", test: "v", components: 0 },
      { name: "w", test: "s", components: 2 },
      { name: "p", test: "q", components: 0, discontinuous: true },
    ],
    regions: ["iron", "air gap"],
    boundaries: ["left", "7", "x"],
    ...options,
  });
}

export const atPoint = (...point: number[]) => (i: Input) => i.kind === "x" ? point[i.axis] : NaN;

/** The real parts of an expression's entries at a point. */
export function valuesOf(text: string, point = [0.3, 0.7, 0.2], options = {}) {
  return scopeOf(options).value(text, "value").values.map((v) =>
    evaluate(v.re, atPoint(...point)) + 0
  );
}

export function field(name: string, more = {}): Input {
  return {
    kind: "field",
    field: name,
    component: 0,
    derivative: [],
    time: 0,
    side: 0,
    part: 0,
    ...more,
  };
}
