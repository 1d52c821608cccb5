import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import {
  coefficientNorms,
  InputError,
  norms,
  squaredCellNorms,
  squaredKelly,
  sumOverParents,
} from "../../pipelines/mod.ts";
import { markBulk } from "../../src/adapt/mod.ts";
import { DOMAINS, LAPLACE, lastStep, manufactured, stepsOf } from "../support/solve.ts";

function assertHonest(steps, field = "u") {
  for (const { estimate, errors, state, dofs } of steps.slice(1)) {
    const ratio = estimate * norms(state, field, ["h1Semi"]).h1Semi / errors[field].h1Semi;
    assert(ratio > 0.5 && ratio < 3, `estimate/error is ${ratio} at ${dofs} unknowns`);
  }
}

for (const [cell, domain] of Object.entries(DOMAINS)) {
  Deno.test(`${cell}: the default estimate is close to the true error`, async () => {
    for (const degree of domain === "box" ? [1, 2] : [1, 2, 4]) {
      const more = { adapt: { maxSteps: domain === "box" ? 3 : 6 } };
      const truth = "exp(-6*(x - 0.3)^2 - 4*y^2 - z^2)";
      assertHonest(
        await stepsOf(manufactured(truth, { domain, cell, divisions: 2 }, degree, more)),
      );
    }
  });
}

Deno.test("the estimate does not scale with coefficients, and takes in jumps and boundary terms", async () => {
  const problem = (k) => ({
    equation:
      `k*${LAPLACE} + k*u*v*ds(top) = -k*div(grad(truth))*v*dx + k*(truth + grad(truth)[1])*v*ds(top)`,
    mesh: { domain: "rectangle", divisions: 4, regions: { stiff: "x > 0.5" } },
    define: { k, truth: "cos(4*(x - 0.5))*exp(2*y)" },
    fields: { u: { test: "v", degree: 2 } },
    dirichlet: [{ field: "u", on: ["left", "right", "bottom"], value: "truth" }],
    exact: { u: "truth" },
    adapt: { maxSteps: 6 },
  });
  const plain = await stepsOf(problem(1)), scaled = await stepsOf(problem(1e9));
  assertAlmostEquals(scaled[5].estimate, plain[5].estimate, 1e-9);
  assertHonest(plain);
  assertHonest(await stepsOf(problem({ stiff: 1e4, default: 1 })));
});

Deno.test("the estimate holds for nearly incompressible elasticity, anisotropy and advection", async () => {
  const mesh = { domain: "rectangle", cell: "triangle", divisions: 3 }, adapt = { maxSteps: 6 };
  const stress = (u) => `(2*sym(grad(${u})) + 50*div(${u})*I)`;
  assertHonest(
    await stepsOf(manufactured(["sin(3*x*y)", "exp(x - 2*y)"], mesh, 2, {
      equation: `inner(${stress("u")}, grad(v))*dx = -dot(div(${stress("truth")}), v)*dx`,
      fields: { u: { test: "v", degree: 2, components: 2 } },
      adapt,
    })),
  );
  assertHonest(
    await stepsOf(manufactured("sin(3*x)*exp(y)", mesh, 1, {
      equation: "dot([100*grad(u)[0], grad(u)[1]], grad(v))*dx = 899*truth*v*dx",
      adapt,
    })),
  );
  assertHonest(
    await stepsOf(manufactured("exp(10*(x - 1))*sin(2*y)", mesh, 2, {
      equation: `${LAPLACE} + 10*grad(u)[0]*v*dx = 4*truth*v*dx`,
      adapt,
    })),
  );
});

Deno.test("an error that the next degree misses by symmetry is still seen", async () => {
  const problem = manufactured("sin(pi*x)", { domain: "interval", divisions: 1 }, 2, {
    adapt: { tolerance: 1e-3 },
  });
  const { errors } = await lastStep(problem);
  assert(errors.u.h1Semi < 1e-3 * Math.PI);
});

Deno.test("the loop stops just below its tolerance, and a constant needs no refinement", async () => {
  const mesh = { domain: "rectangle", divisions: 2 }, adapt = { tolerance: 3e-3 };
  const { estimate } = await lastStep(manufactured("atan(10*(x - y))", mesh, 2, { adapt }));
  assert(estimate <= 3e-3 && estimate > 2e-3, `${estimate}`);
  assertEquals((await stepsOf(manufactured(7, mesh, 2, { adapt }))).length, 1);
});

Deno.test("every estimator regains the best order at a corner", async () => {
  const truth = "(x^2 + y^2)^(1/3)*sin(2*(atan2(-x - y, y - x) + 3*pi/4)/3)";
  for (const estimator of ["default", "kelly", "exact"]) {
    const steps = await stepsOf(
      manufactured(truth, { domain: "l-shape", cell: "triangle", divisions: 4 }, 2, {
        equation: LAPLACE,
        adapt: { estimator, maxDofs: 4000 },
      }),
    );
    const [a, b] = [steps.find(({ dofs }) => dofs > 700), steps.at(-1)];
    const order = Math.log(a.errors.u.h1Semi / b.errors.u.h1Semi) / Math.log(b.dofs / a.dofs);
    assert(order > 0.9, `${estimator}: ${order}`);
  }
});

Deno.test("the same problem in other units, or far from the origin, takes the same steps", async () => {
  const dofsOf = async (unit, shift, cell) => {
    const mesh = {
      domain: "l-shape",
      cell,
      divisions: 4,
      from: [shift, shift],
      to: [shift + unit, shift + unit],
    };
    const problem = manufactured(0, mesh, 2, {
      equation: `${LAPLACE} = v*dx`,
      adapt: { tolerance: 4e-3 },
    });
    return (await stepsOf(problem)).map(({ dofs }) => dofs);
  };
  for (const cell of ["triangle", "quadrilateral"]) {
    const usual = await dofsOf(1, 0, cell);
    for (const [unit, shift] of [[1e-9, 0], [1e3, 0], [0.3, 1e5]]) {
      assertEquals(await dofsOf(unit, shift, cell), usual);
    }
  }
});

/** The function itself, on two unit squares. */
async function stateOf(value, degree, mesh = {}) {
  const components = Array.isArray(value) ? { components: value.length } : {};
  return (await lastStep({
    equation: "inner(u - f, v)*dx",
    mesh: {
      domain: "rectangle",
      to: [2, 1],
      divisions: [2, 1],
      regions: { first: "x < 1" },
      ...mesh,
    },
    define: { f: value },
    fields: { u: { test: "v", degree, ...components } },
  })).state;
}

function assertAll(actual, expected, tolerance = 1e-10) {
  assertEquals(actual.length, expected.length);
  expected.forEach((value, k) => assertAlmostEquals(actual[k], value, tolerance));
}

Deno.test("Kelly's indicator of a kink, with weights, fluxes and averaging", async () => {
  const state = await stateOf("abs(x - 1)", 1), h = Math.SQRT2;
  assertAll(squaredKelly(state), [4 * h, 4 * h]);
  assertAll(squaredKelly(state, { onePoint: true, weights: { u: 3 } }), [12 * h, 12 * h]);
  assertAll(squaredKelly(state, { weights: { u: 0 } }), [0, 0]);
  const fluxes = [{ field: "u", on: ["right"], value: 4 }];
  assertAll(squaredKelly(state, { fluxes }), [4 * h, 13 * h]);
  assertAll(squaredKelly(state, { fluxes, perFacet: true }), [4 * h, 13 * h / 4]);
  const fine = await stateOf("abs(x - 1)", 1, { refine: 1 });
  assertAll([...sumOverParents(fine.solution.space.mesh, squaredKelly(fine)).values()], [
    2 * h,
    2 * h,
  ]);
});

Deno.test("every norm has its value in closed form", async () => {
  const state = await stateOf(["x^2", "x*y"], 2);
  const squares = { l2: 32 / 5 + 8 / 9, h1Semi: 14, h2Semi: 12, hCurlSemi: 2 / 3, hDivSemi: 24 };
  const { l2, h1Semi, h2Semi, hCurlSemi, hDivSemi } = squares;
  const all = {
    ...squares,
    h1: l2 + h1Semi,
    h2: l2 + h1Semi + h2Semi,
    hCurl: l2 + hCurlSemi,
    hDiv: l2 + hDivSemi,
  };
  assertAll(Object.values(norms(state, "u", Object.keys(all))), Object.values(all).map(Math.sqrt));
  const { l1, lInf, w2InfSemi } = norms(state, "u[0]", ["l1", "lInf", "w2InfSemi"]);
  assertAll([l1, w2InfSemi], [8 / 3, 2]);
  assert(lInf > 3.5 && lInf < 4);
  assertAll(squaredCellNorms(state, "u[0]", "h1Semi"), [4 / 3, 28 / 3]);
  assertAll([norms(state, "3*u[0]", ["l1"], { regions: ["first"], extraOrder: 4 }).l1], [1]);
  assertThrows(() => norms(state, "u[0]", ["hCurl"]), InputError, "vector");
  assertThrows(() => norms(state, "u", ["h3"]), InputError, "h3");
  assertAll(Object.values(coefficientNorms(await stateOf("x", 1), "u")), [6, Math.sqrt(10), 2]);
});

Deno.test("a finer solution serves as the truth", async () => {
  const adapt = { strategy: "uniform", maxSteps: 4 };
  const steps = await stepsOf(
    manufactured("sin(x + 2*y)", { domain: "rectangle", divisions: 2 }, 2, {
      adapt,
      norms: ["h2"],
    }),
  );
  const { h1Semi } = norms(steps[3].state, "u", ["h1Semi"], { less: steps[0].state });
  assertAlmostEquals(h1Semi / steps[0].errors.u.h1Semi, 1, 0.01);
  assertAlmostEquals(steps[2].errors.u.h2 / steps[3].errors.u.h2, 2, 0.05);
});

Deno.test("bulk marking takes the fewest cells, and all that tie with the last", () => {
  assertEquals([...markBulk(Float64Array.of(1, 6, 0, 3), 0.8)], [0, 1, 0, 1]);
  assertEquals([...markBulk(Float64Array.of(2, 2, 0, 1), 0.1)], [1, 1, 0, 0]);
  assertEquals([...markBulk(new Float64Array(2), 1)], [0, 0]);
});
