import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { InputError } from "../../src/errors.ts";
import {
  constant,
  differentiate,
  evaluate,
  input,
  inputsOf,
  mapForm,
  negate,
  numericallyEqual,
  polynomialDegree,
  substitute,
  subtract,
  ZERO,
} from "../../src/forms/mod.ts";
import { field, scopeOf } from "./support.ts";

const nodeOf = (scope, text) => scope.value(text, "").values[0].re;

Deno.test("a form has one integral per domain and one term per slot", () => {
  const scope = scopeOf();
  const { integrals } = scope.form([
    "dot(grad(u), grad(v))*dx + u*v*(dx + ds(x, 7)) = 3*v*dx",
    `dx("air gap", iron)*v + v*dx(iron, air gap) + v*ds(boundary)`,
  ], "");
  assertEquals(integrals.map(({ measure, names, terms }) => [measure, names, terms.length]), [
    ["cell", [], 3],
    ["outer", ["7", "x"], 1],
    ["cell", ["air gap", "iron"], 1],
    ["outer", [], 1],
  ]);
  const term = (derivative) =>
    integrals[0].terms.find((t) => `${t.test.derivative}` === derivative);
  assertEquals(term("1").test, { field: "u", component: 0, derivative: [1], side: 0 });
  assert(term("1").value.re === input(field("u", { derivative: [1] })));
  assert(term("").value.re === nodeOf(scope, "-3 + u"));
  assert(integrals[2].terms[0].value.re === constant(2));
});

Deno.test("jump and avg choose sides, and h alone is the mean", () => {
  const [{ terms }] = scopeOf().form("(jump(p)*avg(q) + u/h*jump(q))*dS", "").integrals;
  const valueOf = (i) => i.kind === "h" ? [1, 3][i.side] : i.field === "u" ? 10 : [7, 3][i.side];
  const bySide = terms.toSorted((a, b) => a.test.side - b.test.side);
  assertEquals(bySide.map(({ value }) => evaluate(value.re, valueOf)), [2 + 5, 2 - 5]);
  assert(inputsOf(terms.map(({ value }) => value.re)).every((i) => !("pinned" in i)));
});

Deno.test("time derivatives, lambda and parameters are inputs", () => {
  const scope = scopeOf({ time: true, eigen: true, define: { k: 2 }, parameters: ["k"] });
  const form = scope.form("dt(dt(t*u))*v*dx = lambda*k*v*dx", "");
  const scalars = { t: 5, lambda: 7, k: 11 };
  const fixed = mapForm(
    form,
    (node) => substitute(node, (i) => i.kind === "scalar" ? constant(scalars[i.name]) : undefined),
  );
  const { re } = fixed.integrals[0].terms[0].value;
  assertEquals(evaluate(re, (i) => [1, 100, 1000][i.time]), 2 * 100 + 5 * 1000 - 77);
});

function jacobian(equation, options) {
  const [{ terms }] = scopeOf(options).form(equation, "").integrals;
  return terms.flatMap((a) =>
    terms.map((b) =>
      [[a, b], [b, a]].map(([row, { test }]) =>
        differentiate(row.value.re, field(test.field, test))
      )
    )
  );
}

Deno.test("a symmetric Jacobian is seen to be", () => {
  const define = {
    mu: "1 + x",
    k: { iron: 3, default: "y" },
    F: "I + grad(w)",
    P: "mu*(F - transpose(inv(F))) + 3*log(det(F))*transpose(inv(F))",
  };
  const elastic = "inner(2*mu*sym(grad(w)) + k*div(w)*I, grad(s))*dx";
  assert(jacobian(elastic, { define }).every(([a, b]) => a === b));
  const equal = ([a, b]) => numericallyEqual(a, b);
  assert(jacobian("inner(P, grad(s))*dx", { define }).every(equal));
  assert(!jacobian("(dot(grad(u), grad(v)) + 1e-20*grad(u)[0]*v)*dx", {}).every(equal));
});

Deno.test("probing sees a difference that is confined to a small set", () => {
  const scope = scopeOf();
  const equal = (a, b) => numericallyEqual(nodeOf(scope, a), nodeOf(scope, b));
  assert(equal("(x + y)^2", "x^2 + 2*x*y + y^2"));
  assert(!equal("if(abs(x - 1234) < 1e-3, y, 0)", "0"));
  assert(!equal("max(x - 300, 0)", "0"));
  assert(!equal("sqrt(-1 - x^2)", "log(-1 - x^2)"));
});

Deno.test("the Cauchy–Riemann equations tell analytic terms from others", () => {
  const scope = scopeOf({ fields: [{ name: "u", test: "v", components: 0, complex: true }] });
  const analytic = (text) => {
    const [{ re, im }] = scope.value(text, "").values;
    const by = (node, part) => differentiate(node, field("u", { part }));
    return numericallyEqual(by(re, 0), by(im, 1)) && numericallyEqual(by(re, 1), negate(by(im, 0)));
  };
  assertEquals(["(2 + 1j*x)*u", "exp(u)/(1 + u^3)", "conj(u)", "abs(u)^2*u"].map(analytic), [
    true,
    true,
    false,
    false,
  ]);
});

Deno.test("squares and norms have finite derivatives at zero", () => {
  for (const complex of [false, true]) {
    const scope = scopeOf({ fields: [{ name: "u", components: 0, complex }] });
    for (const text of ["abs(u)^2", "u^2", "abs(u)*u", "abs(u)^1.5", "sqrt(re(inner(u, u)))*u"]) {
      assertAlmostEquals(evaluate(differentiate(nodeOf(scope, text), field("u")), () => 0), 0, 0);
    }
  }
});

Deno.test("polynomial degree", () => {
  const scope = scopeOf({ define: { k: { iron: "x", default: 1 } } });
  const degreeOf = (i) => ({ x: 1, field: 3 })[i.kind] ?? 0;
  const degrees = ["sin(h)", "k*u^2/h", "x + u", "1/x", "abs(u)", "if(x > 0, 1, 0)"]
    .map((text) => polynomialDegree(nodeOf(scope, text), degreeOf));
  assertEquals(degrees, [0, 7, 3, Infinity, Infinity, Infinity]);
});

Deno.test("a quantity is a function of few integrals and point values", () => {
  const scope = scopeOf();
  const sum = scope.quantity("2*(u*dx + 1j*u*ds(left)) - x*dx", "");
  assertEquals(sum.parts.length, 1);
  assertEquals(sum.parts[0].functional.integrals.length, 2);
  const x = input({ kind: "x", axis: 0 });
  const cells = sum.parts[0].functional.integrals.find(({ measure }) => measure === "cell");
  assert(cells.value.re === subtract(nodeOf(scope, "2*u"), x) && cells.value.im === ZERO);

  const { parts, values } = scope.quantity("sqrt(u^2*dx)/at(w, 1, 2)[1] + (u*dx)*(1*dx)", "");
  assertEquals(parts.flatMap((part) => part.point ?? []), [1, 2, 0]);
  // With u = 3 and w = (0, 5) on a domain of area 4.
  const fieldValue = (i) => i.field === "u" ? 3 : 5 * i.component;
  const numbers = parts.map((part) =>
    part.point
      ? evaluate(part.value.re, fieldValue)
      : 4 * evaluate(part.functional.integrals[0].value.re, fieldValue)
  );
  assertAlmostEquals(evaluate(values[0].re, (i) => numbers[+i.name.slice(1)]), 6 / 5 + 48, 1e-13);
  assertEquals(scope.quantity("w*dx", "").shape, [2]);
});

Deno.test("bad quantities are refused", () => {
  const cases = {
    "u": "must not vary in space",
    "u*dx + x": "must not vary in space",
    "(u - at(u, 0, 0))^2*dx": "inside an integral",
    "v*dx": "test function",
    "at(u, 1)": "2 coordinates",
    "at(u, x, 0)": "fixed",
    "at(u, 0, 0, 1)": "outside",
    "at(u*dx, 0, 0)": "integral",
  };
  for (const [text, cause] of Object.entries(cases)) {
    assertThrows(() => scopeOf().quantity(text, "key"), InputError, cause);
  }
});
