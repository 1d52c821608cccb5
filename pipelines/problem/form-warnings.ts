// Equations that can be solved, but whose solution is seldom the one that was meant.
import { type Form, inputsOf, polynomialDegree } from "../../src/forms/mod.ts";
import type { FieldSpec } from "../../src/spaces/mod.ts";

/**
 * Cell integrals leave out what a derivative has on the facets, where a function jumps: the second
 * derivative of a continuous field, or the first of a discontinuous one. Terms under dS make up for
 * that. So does a factor h, or a test against a first derivative, as in a stabilised method.
 */
function lostDerivatives({ integrals }: Form, fields: readonly FieldSpec[]): string[] {
  if (integrals.some(({ measure }) => measure === "inner")) return [];
  const spaceOf = (name: string): string | undefined => fields.find((f) => f.name === name)?.space;
  const warnings = new Set<string>();
  for (const { test, value } of integrals.flatMap((i) => i.measure === "cell" ? i.terms : [])) {
    const inputs = inputsOf([value.re, value.im]);
    if (inputs.some(({ kind }) => kind === "h")) continue;
    for (const { field, derivative } of [test, ...inputs.filter((i) => i.kind === "field")]) {
      const space = spaceOf(field);
      if (space === "dg" && derivative.length > 0) {
        warnings.add(
          `equation: the discontinuous field "${field}" or its test function is differentiated, ` +
            `but nothing joins its cells; add flux terms under dS, or use space = "lagrange"`,
        );
      } else if (
        space && space !== "subdivision" && derivative.length > 1 && test.derivative.length !== 1
      ) {
        warnings.add(
          `equation: second derivatives of "${field}" miss its kinks between cells, so the ` +
            `solution will not converge; integrate by parts, split the equation into two of ` +
            `second order, or add penalty terms under dS`,
        );
      }
    }
  }
  return [...warnings];
}

/** A penalty divides by h, and a stabilisation has it beside a derivative; a film coefficient neither. */
function takesSizeForData({ integrals }: Form): boolean {
  const uses = integrals.flatMap(({ measure, terms }) =>
    terms.flatMap(({ test, value }) => {
      const degree = Math.max(
        ...[value.re, value.im].map((node) =>
          polynomialDegree(node, ({ kind }) => +(kind === "h"))
        ),
      );
      return degree > 0
        ? [degree < Infinity && measure !== "inner" && !test.derivative.length]
        : [];
    })
  );
  return uses.length > 0 && !uses.includes(false);
}

export function formWarnings(form: Form, fields: readonly FieldSpec[]): string[] {
  const size =
    "equation: h is the diameter of each cell here; for a coefficient, add h to [define]";
  return [...lostDerivatives(form, fields), ...takesSizeForData(form) ? [size] : []];
}
