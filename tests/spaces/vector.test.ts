import { assert, assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { evaluate, InputError, readProblem } from "../../pipelines/mod.ts";
import {
  IDENTITY,
  packDegree,
  referenceElement,
  restriction,
  SHAPES,
} from "../../src/elements/mod.ts";
import { ONE_FORMS, TWO_FORMS } from "../../src/elements/trimmed.ts";
import { BISECT, refineMesh } from "../../src/mesh/mod.ts";
import { randomNumbers, sampleMesh } from "../mesh/samples.ts";
import { DOMAINS, lastOrder, lastStep, stepsOf } from "../support/solve.ts";

const SPACES = { nedelec: "curl", "raviart-thomas": "div" };
const SWIRL = ["sin(y + 2*z + x)", "cos(x - z)*y", "exp(x*y + z)"];
const GIVEN_MESH = { domain: "interval" };

/** The projection of `truth` in the space's own norm, with its boundary values. */
function projection(space, truth, mesh, degree, more = {}) {
  const d = SPACES[space];
  return {
    equation: `inner(${d}(u - truth), ${d}(v))*dx + dot(u - truth, v)*dx`,
    mesh,
    define: { truth },
    fields: { u: { test: "v", space, degree } },
    dirichlet: [{ field: "u", on: "boundary", value: "truth" }],
    exact: { u: "truth" },
    ...more,
  };
}

const ownError = ({ errors }) => errors.u.hCurl ?? errors.u.hDiv;
const polynomial = (dimension, degree) =>
  ["0.3 + x - 0.7*y + 0.4*z", "y - 0.5*x", "x + y - z"].slice(0, dimension)
    .map((linear, k) => `(${linear})^${degree} + ${k}`);

Deno.test("the bases have the sizes of Nédélec's spaces, and interpolation keeps them", () => {
  const sizes = [
    [ONE_FORMS, 2, 12, (p) => p * (p + 2)],
    [ONE_FORMS, 3, 12, (p) => 2 * p * (p + 1)],
    [ONE_FORMS, 4, 5, (p) => p * (p + 2) * (p + 3) / 2],
    [TWO_FORMS, 4, 5, (p) => p * (p + 1) * (p + 3) / 2],
    [ONE_FORMS, 5, 3, (p) => 3 * p * (p + 1) ** 2],
    [TWO_FORMS, 5, 3, (p) => 3 * p * p * (p + 1)],
  ];
  for (const [family, id, p, size] of sizes) {
    const element = (degree) => referenceElement(family, SHAPES[id], packDegree(degree));
    for (let degree = 1; degree <= p; degree++) assertEquals(element(degree).size, size(degree));
    // Hierarchical: each function of one degree less is one of these.
    const matrix = restriction(element(p - 1), element(p), IDENTITY);
    matrix.forEach((entry) => assertAlmostEquals(entry, Math.round(entry), 1e-8));
    assertEquals(matrix.filter((entry) => Math.abs(entry) > 0.5).length, size(p - 1));
  }
});

for (const space of Object.keys(SPACES)) {
  for (const { id, name: cell, dimension } of SHAPES.slice(2, 7)) {
    const domain = DOMAINS[cell];

    Deno.test(`${space}, ${cell}: polynomials of one degree less are found exactly`, async () => {
      for (const degree of dimension === 2 ? [1, 3, 12] : [1, 3]) {
        const truth = polynomial(dimension, degree - 1), mesh = { domain, cell, divisions: 1 };
        const { errors } = await lastStep(projection(space, truth, mesh, degree));
        assert(errors.u.h1 < 1e-7, `degree ${degree}: ${errors.u.h1}`);
      }
    });

    Deno.test(`${space}, ${cell}: with random numbering and hanging nodes, only the free part jumps`, () =>
      fc.assert(
        fc.asyncProperty(fc.integer({ min: 1, max: 1e6 }), async (seed) => {
          const random = randomNumbers(seed), degree = dimension === 2 ? 1 + seed % 4 : 2;
          let mesh = sampleMesh(id, cell === "tetrahedron" ? 1 : 2, { seed });
          for (let round = 0; round < 2; round++) {
            const code = () => seed % 3 === 0 ? BISECT : 1 + Math.floor(7 * random());
            const one = Math.floor(random() * mesh.cellCount);
            mesh = refineMesh(mesh, Array.from(mesh.shapes, (_, c) => c === one ? code() : 0)).mesh;
          }
          const problem = projection(space, SWIRL.slice(0, dimension), GIVEN_MESH, degree);
          const { state } = await lastStep({ ...problem, exact: {} }, { mesh });
          const [whole, normal] = ["dot(jump(u), jump(u))", "dot(jump(u), n)^2"];
          const tangential = "inner(jump(u) - dot(jump(u), n)*n, jump(u) - dot(jump(u), n)*n)";
          assert(evaluate(state, `${space === "nedelec" ? tangential : normal}*dS`) < 1e-22);
          assert(evaluate(state, `${whole}*dS`) > 1e-14);
        }),
        { seed: 7, numRuns: dimension === 2 ? 4 : 1 },
      ));
  }

  Deno.test(`${space}: on cells that are not affine, gradients are those of the values`, async () => {
    for (const shape of [3, 5]) {
      const { dimension } = SHAPES[shape], mesh = sampleMesh(shape, 2, { seed: 5 });
      const problem = projection(space, SWIRL.slice(0, dimension), GIVEN_MESH, 1, { exact: {} });
      const { state } = await lastStep(problem, { mesh }), point = [0.3, 0.2, 0.35];
      const at = (what, p) => evaluate(state, `at(${what}, ${p.slice(0, dimension)})`);
      at("grad(u)", point).forEach((row, a) =>
        row.forEach((slope, b) => {
          const [low, high] = [-1e-5, 1e-5].map((h) => at("u", point.with(b, point[b] + h))[a]);
          assertAlmostEquals(slope, (high - low) / 2e-5, 1e-7);
        })
      );
    }
  });

  Deno.test(`${space}: the error has the order of the degree, and the estimate follows it`, async () => {
    const d = SPACES[space];
    for (const cell of ["triangle", "quadrilateral", "tetrahedron"]) {
      const flat = DOMAINS[cell] === "rectangle", degree = flat ? 2 : 1;
      const mesh = { domain: DOMAINS[cell], cell, divisions: flat ? 2 : 1 };
      const steps = await stepsOf(projection(space, SWIRL.slice(0, flat ? 2 : 3), mesh, degree, {
        adapt: { strategy: "uniform", estimator: "default", maxSteps: flat ? 3 : 2 },
        quantities: { size: `sqrt((dot(u, u) + inner(${d}(u), ${d}(u)))*dx)` },
      }));
      assertAlmostEquals(lastOrder(steps, ownError), degree, 0.2);
      for (const step of steps) {
        const ratio = step.estimate * step.quantities.size / ownError(step);
        assert(ratio > 0.8 && ratio < 2, `${cell}: ${ratio}`);
      }
    }
  });

  Deno.test(`${space}: a periodic field, on mirrored cells with random numbers`, async () => {
    for (const shape of [2, 3, 4, 5]) {
      const truth = ["y + 1", "z - y", "2*y"].slice(0, SHAPES[shape].dimension);
      const mesh = sampleMesh(shape, 1, { seed: 3 });
      const { errors, dofs, solution } = await lastStep(
        projection(space, truth, GIVEN_MESH, 2, {
          dirichlet: [],
          periodic: [{ field: "u", from: "left", to: "right" }],
        }),
        { mesh },
      );
      assert(dofs < solution.space.size && errors.u.h1 < 1e-10, `${errors.u.h1}`);
    }
  });
}

Deno.test("boundary data of a gradient are those of a discrete gradient", async () => {
  const mesh = { domain: "box", cell: "tetrahedron", divisions: 1 };
  const { state } = await lastStep(projection("nedelec", "grad(x^3*y + z^2*x*y)", mesh, 2));
  assert(evaluate(state, "dot(curl(u), n)^2*ds") < 1e-22);
});

Deno.test("mixed Poisson conserves mass, and adapts to a corner by a true estimate", async () => {
  for (const cell of ["triangle", "quadrilateral"]) {
    const steps = await stepsOf({
      equation: ["dot(s, w)*dx + u*div(w)*dx = corner*dot(w, n)*ds", "div(s)*v*dx = 0"],
      mesh: { domain: "l-shape", cell, divisions: 2 },
      define: { corner: "(x^2 + y^2)^(1/3)*sin(2*(atan2(-x - y, y - x) - 3*pi/4)/3)" },
      fields: {
        s: { test: "w", space: "raviart-thomas", degree: 2 },
        u: { test: "v", space: "dg", degree: 1 },
      },
      adapt: { maxDofs: 700 },
      exact: { s: "grad(corner)", u: "corner" },
      quantities: { flux: "dot(s, s)*dx", potential: "u^2*dx", leak: "div(s)^2*dx" },
    });
    for (const { estimate, errors, quantities: { flux, potential, leak } } of steps) {
      const ratio = estimate / Math.sqrt(errors.s.hDiv ** 2 / flux + errors.u.l2 ** 2 / potential);
      assert(ratio > 0.5 && ratio < 3 && leak < 1e-18, `${cell}: ${ratio}, ${leak}`);
    }
    assert(steps.at(-1).errors.s.l2 < steps[0].errors.s.l2 / 5);
  }
});

Deno.test("Maxwell modes of an L-shaped cavity have no spurious one, and a true estimate", async () => {
  // Dauge's benchmark values.
  const known = [1.47562182408, 3.53403136678];
  for (const cell of ["triangle", "quadrilateral"]) {
    const steps = await stepsOf({
      equation: "curl(u)*curl(v)*dx = lambda*dot(u, v)*dx",
      mesh: { domain: "l-shape", cell, divisions: 2 },
      fields: { u: { test: "v", space: "nedelec", degree: 2 } },
      dirichlet: [{ field: "u", on: "boundary", value: [0, 0] }],
      eigen: { count: 2, target: 2.5 },
      adapt: { maxDofs: 600 },
    });
    known.forEach((value, k) => assertAlmostEquals(steps.at(-1).eigenvalues[k], value, 2e-3));
    // The error of the singular mode lies mostly in L², where its square is that of λ, relatively.
    const { estimate, eigenvalues: [first] } = steps.at(-1);
    const ratio = estimate / Math.sqrt(Math.abs(first / known[0] - 1) / (1 + first));
    assert(ratio > 0.5 && ratio < 3, `${cell}: ${ratio}`);
  }
});

Deno.test("the examples: flow through a checkerboard, and the modes of a cavity", async () => {
  const [darcy, cavity] = await Promise.all(["darcy", "maxwell-cavity"].map(async (name) => {
    const problem = await readProblem(new URL(`../../examples/${name}.toml`, import.meta.url));
    return lastStep({ ...problem, adapt: { tolerance: 0.02 } });
  }));
  assertAlmostEquals(darcy.quantities.outflow, 2, 2e-3);
  assertAlmostEquals(cavity.eigenvalues[1], 3.53403137, 1e-4);
});

Deno.test("what these spaces cannot do is refused", async () => {
  const square = { domain: "rectangle" },
    refused = (problem, words) => assertRejects(() => lastStep(problem), InputError, words);
  const pyramids = { domain: "box", cell: "pyramid", divisions: 1 };
  await refused(projection("nedelec", SWIRL, pyramids, 1), '"pyramid"; choose one of');
  await refused(
    projection("raviart-thomas", ["x"], { domain: "interval" }, 1),
    "lines or surfaces",
  );
  const plain = projection("nedelec", [0, 1], square, 1);
  const part = { field: "u", on: "left", value: 0, component: 1 };
  await refused({ ...plain, dirichlet: [part] }, 'remove "component"');
  await refused({ ...plain, quantities: { q: "hess(u[0])[0, 0]*dx" } }, "one derivative");
  await refused({ ...plain, adapt: { estimator: "kelly" } }, '"default"');
});
