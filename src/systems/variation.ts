// Directional derivatives of forms and quantities, which are again forms and quantities.
import {
  add,
  differentiate,
  type Form,
  type Functional,
  type Input,
  input,
  inputsOf,
  mapForm,
  mapScalar,
  multiply,
  type Node,
  type Quantity,
  real,
  type Scalar,
  type Slot,
  ZERO,
} from "../forms/mod.ts";
import { renamed, type Solution, type Space } from "../spaces/mod.ts";

/** The change of each field and parameter is read under its name followed by `tag`. */
export interface Direction {
  readonly tag: string;
  readonly fields: readonly string[];
  readonly parameters: readonly string[];
}

export const fieldNames = ({ fields }: Space): string[] => fields.map(({ spec }) => spec.name);

export function tagged(solution: Solution, tag: string): Solution {
  return renamed(solution, (name) => name + tag);
}

export const scalar = (name: string): Node => input({ kind: "scalar", name, part: 0 });

export const nodesOfForm = ({ integrals }: Form): Node[] =>
  integrals.flatMap(({ terms }) => terms.flatMap(({ value }) => [value.re, value.im]));

/** Σ ∂node/∂input · (the change of that input, if it has one). */
function chain(node: Node, changeOf: (of: Input) => Input | undefined): Node {
  return inputsOf([node]).reduce((total, variable) => {
    const change = changeOf(variable);
    return change ? add(total, multiply(differentiate(node, variable), input(change))) : total;
  }, ZERO);
}

function changeAlong({ tag, fields, parameters }: Direction, of: Input): Input | undefined {
  if (of.kind === "field" && fields.includes(of.field)) return { ...of, field: of.field + tag };
  if (of.kind === "scalar" && parameters.includes(of.name)) return { ...of, name: of.name + tag };
}

export function varyScalar(value: Scalar, direction: Direction): Scalar {
  return mapScalar(value, (node) => chain(node, (of) => changeAlong(direction, of)));
}

export function varyForm(form: Form, direction: Direction): Form {
  return mapForm(form, (node) => chain(node, (of) => changeAlong(direction, of)));
}

/** Applies `f` to each integrand and point value. */
export function mapParts({ parts }: Quantity, f: (value: Scalar) => Scalar): Quantity["parts"] {
  return parts.map((part) =>
    "point" in part ? { ...part, value: f(part.value) } : {
      functional: {
        integrals: part.functional.integrals.map((one) => ({ ...one, value: f(one.value) })),
      },
    }
  );
}

/** Of n parts, part n + k is the change of part k. */
export function varyQuantity(quantity: Quantity, direction: Direction): Quantity {
  const { shape, parts, values } = quantity;
  const changeOf = (of: Input): Input | undefined =>
    of.kind === "scalar" && /^#\d+$/.test(of.name)
      ? { ...of, name: `#${Number(of.name.slice(1)) + parts.length}` }
      : changeAlong(direction, of);
  return {
    shape,
    parts: [...parts, ...mapParts(quantity, (value) => varyScalar(value, direction))],
    values: values.map((value) => mapScalar(value, (node) => chain(node, changeOf))),
  };
}

/** One part of the function, called `tag`, that takes a test function's place. */
export function inPlaceOf(test: Slot, tag: string, part: 0 | 1): Node {
  return input({ kind: "field", ...test, field: test.field + tag, time: 0, part });
}

/** The form with `weigh(value, test)` in place of each product of a value and a test function. */
export function tested(form: Form, weigh: (value: Scalar, test: Slot) => Scalar): Functional {
  return {
    integrals: form.integrals.map(({ terms, ...domain }) => ({
      ...domain,
      value: terms.map(({ value, test }) => weigh(value, test))
        .reduce((a, b) => ({ re: add(a.re, b.re), im: add(a.im, b.im) }), real(ZERO)),
    })),
  };
}
