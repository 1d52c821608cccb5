// The keys of a problem, the same in TOML, JSON and TypeScript.
import * as z from "zod";
import type { Problem } from "./problem.ts";
import {
  constant,
  expected,
  flag,
  fraction,
  list,
  meshName,
  meshNames,
  named,
  oneOf,
  point,
  positive,
  table,
  text,
  value,
  whole,
} from "./schema-parts.ts";
import { checkSystems, continuation, flux, newton, sweep, time } from "./schema-systems.ts";
import { checkNesting, checkReferences, refusal } from "./validate.ts";

const condition = z.string(expected('a condition in quotes, such as "x < 0.5"'));
const outline = list(point, "a list of at least three points", 3);
const bound = z.union([point, constant], expected("a list of coordinates"));

const mesh = table({
  file: text,
  domain: oneOf("interval", "rectangle", "box", "l-shape", "obstacle", "polygon", "disk"),
  from: bound,
  to: bound,
  cell: oneOf(
    "line",
    "triangle",
    "quadrilateral",
    "tetrahedron",
    "hexahedron",
    "prism",
    "pyramid",
    "polygon",
  ),
  divisions: z.union(
    [whole(1), list(whole(1), "one number per axis", 1, 3)],
    expected("a whole number of at least 1, or one per axis"),
  ),
  missing: oneOf("south-east", "south-west", "north-east", "north-west"),
  corner: point,
  hole: table({ from: point, to: point }),
  points: outline,
  holes: list(
    z.union(
      [outline, table({ center: point, radius: positive })],
      expected("a list of points, or { center, radius }"),
    ),
    "a list of holes",
  ),
  size: positive,
  minAngle: positive,
  center: point,
  radius: positive,
  remove: condition,
  extrude: table({
    axis: z.union([oneOf("x", "y", "z"), whole(0, 2)], expected('"x", "y" or "z"')),
    from: constant,
    to: constant,
    divisions: whole(1),
  }).partial(),
  surface: oneOf("loop"),
  refine: whole(0),
  seed: whole(0),
  agglomerate: whole(1),
  regions: named(condition),
  boundaries: named(condition),
  infinite: table({
    on: meshNames,
    origin: point.optional(),
    order: whole(1, 18).optional(),
    family: oneOf("legendre", "jacobi-20", "jacobi-30", "lagrange").optional(),
    decay: z.number(expected("a number from 0 to 8")).min(0).max(8).optional(),
    wavenumber: constant.optional(),
  }),
}).partial();

const field = table({
  test: z.string(expected('the name of its test function, such as "v"')),
  space: oneOf("lagrange", "dg", "vem", "scalar", "nedelec", "raviart-thomas", "subdivision")
    .optional(),
  degree: whole(0, 12).optional(),
  components: whole(1, 64).optional(),
  basis: oneOf("hierarchical", "lagrange", "legendre", "monomial", "orthonormal").optional(),
  regions: meshNames.optional(),
  initial: value.optional(),
  initialVelocity: value.optional(),
});

const dirichlet = table({ field: text, on: meshNames, value, component: whole(0).optional() });
const periodic = table({ field: text, from: meshName, to: meshName });

const adapt = table({
  strategy: oneOf("h", "p", "hp", "uniform"),
  estimator: oneOf("default", "kelly", "exact", "reference", "goal"),
  goal: text,
  tolerance: z.number(expected("a number of at least 0")).min(0),
  maxDofs: whole(1),
  maxSteps: whole(1),
  share: z.number(expected("a number above 0 and at most 1")).gt(0).max(1),
  coarsen: flag,
}).partial();

const solver = table({
  tolerance: fraction,
  method: oneOf("direct", "cg", "minres", "gmres", "bicgstab"),
  preconditioner: oneOf("multigrid", "ilu", "jacobi", "none"),
  condense: flag,
  matrixFree: flag,
}).partial();

const eigen = table({
  count: whole(1),
  target: constant,
  which: oneOf(
    "smallest",
    "largest",
    "smallest-real",
    "largest-real",
    "smallest-imaginary",
    "largest-imaginary",
    "target-magnitude",
    "target-real",
    "target-imaginary",
  ),
  tolerance: fraction,
  method: oneOf("krylov-schur", "lanczos", "arnoldi", "subspace", "power", "lobpcg", "dense"),
  basisSize: whole(2),
  maxIterations: whole(1),
}).partial();

const sensitivity = table({
  parameters: list(text, "a list of one or more names from [define]", 1),
  hessian: flag.optional(),
});

const output = table({
  fields: named(value),
  lines: named(table({ from: point, to: point, points: whole(2, 1e6).optional() })),
  every: whole(1),
}).partial();

const norm = oneOf(
  ...["l1", "l2", "lInf", "h1", "h1Semi", "h2", "h2Semi", "w1InfSemi", "w2InfSemi"] as const,
  ...["hCurl", "hCurlSemi", "hDiv", "hDivSemi"] as const,
);

export const problemSchema = table({
  $schema: text.optional(),
  version: z.literal(1, expected("1, the only version this release reads")).optional(),
  equation: z.union(
    [text, list(text, "a list of one or more equations", 1)],
    expected('"left = right" or a list of such, above the first [table]'),
  ),
  mesh,
  define: named(z.union(
    [value, named(value)],
    expected("a finite number, an expression in quotes, a list, or a table by region"),
  )).optional(),
  fields: named(field),
  dirichlet: list(dirichlet, "a list of tables, each headed [[dirichlet]]").optional(),
  periodic: list(periodic, "a list of tables, each headed [[periodic]]").optional(),
  constraints: list(text, 'a list of equations such as "at(u, 0, 0) = 1"').optional(),
  adapt: adapt.optional(),
  solver: solver.optional(),
  eigen: eigen.optional(),
  time: time.optional(),
  newton: newton.optional(),
  continuation: continuation.optional(),
  sweep: sweep.optional(),
  fluxes: named(flux).optional(),
  sensitivity: sensitivity.optional(),
  quantities: named(value).optional(),
  output: output.optional(),
  exact: named(value).optional(),
  norms: list(norm, "a list of names of norms").optional(),
});

export type { Problem };

/**
 * Checks the keys and values of a problem, and that its parts refer to each other rightly.
 * Expressions are checked later, against the mesh.
 *
 * @throws InputError that names the key.
 */
export function checkProblem(data: unknown): Problem {
  checkNesting(data);
  const result = problemSchema.safeParse(data, { reportInput: true, jitless: true });
  if (!result.success) throw refusal(result.error.issues);
  checkReferences(result.data);
  checkSystems(result.data);
  return result.data;
}
