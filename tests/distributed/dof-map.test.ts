// Unknowns divided among the parts of a whole mesh. None of this needs MPI.
import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { firstValueFrom, of } from "rxjs";
import * as meshes from "../../pipelines/mesh.ts";
import {
  assemble,
  compileProblem,
  distributeDofs,
  dofAtVertex,
  dofs,
  dofsOnCell,
  firstState,
  InputError,
  solve,
} from "../../pipelines/mod.ts";
import { inFolder } from "../formats/support.ts";
import { LAPLACE, lastStep } from "../support/solve.ts";

const TWO_FIELDS = {
  equation: `${LAPLACE} + (u*q + p*v + p*q*9 + grad(p)[0]*grad(q)[0])*dx = (1 + 2j*x)*v*dx`,
  mesh: { domain: "rectangle", cell: "quadrilateral", divisions: 4 },
  fields: { u: { test: "v", degree: 3 }, p: { test: "q", degree: 1 } },
  dirichlet: [{ field: "u", on: "left", value: "1 + 1j*y" }],
};

/** Three parts, with hanging nodes between them. */
async function divided(problem) {
  const { mesh: coarse } = await compileProblem(problem);
  const { mesh } = meshes.refineMesh(
    coarse,
    coarse.shapes.map((_, c) => c % 3 ? 0 : meshes.REGULAR),
  );
  const parts = meshes.partitionMesh(mesh, 3, { method: "centroid" });
  const model = await compileProblem(problem, { mesh: meshes.withParts(mesh, parts) });
  const system = await firstValueFrom(of(firstState(model)).pipe(dofs(), assemble()));
  const { solution } = await firstValueFrom(of(system).pipe(solve()));
  return { ...system, solution, parts, space: solution.space };
}

function assertFitsMatrix(maps, { rowStart, columnIndex }) {
  const [{ numbers, ownerOf, starts }] = maps;
  numbers.forEach((number, row) => {
    const part = ownerOf(number), { columnsOf, rowCounts, ghosts } = maps[part];
    const columns = columnIndex.slice(rowStart[row], rowStart[row + 1]).map((c) => numbers[c]);
    const outside = columns.filter((column) => ownerOf(column) !== part);
    assertEquals(columnsOf(number), columns.sort());
    assertEquals(rowCounts.outside[number - starts[part]], outside.length);
    assertEquals(rowCounts.inside[number - starts[part]], columns.length - outside.length);
    assert(outside.every((column) => ghosts.includes(column)));
  });
}

Deno.test("each part numbers a range of its own, by field or by node", async () => {
  const { constraints, space, parts } = await divided(TWO_FIELDS), { slots } = constraints;
  for (const order of ["field-major", "node-major"]) {
    const maps = distributeDofs(constraints, { order }), [{ numbers, starts, ownerOf }] = maps;
    assertEquals([...numbers.toSorted()], [...numbers.keys()]);
    assertEquals([maps.length, starts[3]], [3, constraints.freeCount]);
    const lowest = new Map();
    parts.forEach((part, cell) => {
      for (const dof of ["u", "p"].flatMap((field) => dofsOnCell(space, field, cell))) {
        if (slots[dof] >= 0) lowest.set(dof, Math.min(part, lowest.get(dof) ?? part));
      }
    });
    for (const [dof, part] of lowest) assertEquals(ownerOf(numbers[slots[dof]]), part);
    for (const { part, ghosts } of maps) {
      assert(ghosts.length > 0);
      assert(ghosts.every((g, k) => ownerOf(g) !== part && (k === 0 || ghosts[k - 1] < g)));
    }
    const numberAt = (field, point) => numbers[slots[dofAtVertex(space, field, point)]];
    for (const point of [[0.25, 0.25], [0.5, 0.75], [1, 1]]) {
      const [u, p] = ["u", "p"].map((field) => numberAt(field, point));
      if (order === "node-major") assertEquals(p, u + 1);
      else {
        const ofU = [...lowest].filter(([dof, k]) =>
          k === ownerOf(u) && dof < space.fields[1].offset
        );
        assert(u < starts[ownerOf(u)] + ofU.length && p >= starts[ownerOf(u)] + ofU.length);
      }
    }
  }
  assertThrows(() => distributeDofs(constraints, { order: "node" }), InputError, "node-major");
});

Deno.test("row counts are those of the matrix, with hanging nodes, masks and neighbours", async () => {
  const apart = { ...TWO_FIELDS, equation: `${LAPLACE} + p*q*dx = v*dx` };
  const broken = {
    ...TWO_FIELDS,
    equation: "u*v*dx + jump(u)*jump(v)*dS = v*dx",
    fields: { u: { test: "v", space: "dg" } },
    dirichlet: [],
  };
  const kinked = { ...TWO_FIELDS, equation: [TWO_FIELDS.equation, "jump(u)*jump(v)*dS"] };
  const cases = [
    [TWO_FIELDS, { order: "node-major" }],
    [TWO_FIELDS, { coupledFields: [["p", "u"]] }],
    [apart, { coupledFields: [] }],
    [broken, {}],
    [kinked, { neighbours: true }],
  ];
  for (const [problem, options] of cases) {
    const { constraints, matrix } = await divided(problem);
    assertFitsMatrix(distributeDofs(constraints, options), matrix);
  }
});

Deno.test("a coupling rule adds entries and ghosts, and a ghosting rule only ghosts", async () => {
  const { constraints, space, parts } = await divided(TWO_FIELDS);
  const [near, far] = [parts.indexOf(0), parts.lastIndexOf(2)];
  const rule = (cell) => cell === near ? [far] : [];
  const [row, column] = [near, far].map((cell) => dofsOnCell(space, "u", cell).at(-1));
  const [plain, coupled, ghosted, entered] = [{}, { coupling: rule }, { ghosting: rule }, {
    entries: [[row, column]],
  }].map((options) => distributeDofs(constraints, options)[0]);
  const [i, j] = [row, column].map((dof) => plain.numbers[constraints.slots[dof]]);
  const facts = (
    map,
  ) => [map.columnsOf(i).includes(j), map.ghosts.includes(j), map.canEvaluate(far)];
  assertEquals(facts(plain), [false, false, false]);
  assertEquals(facts(coupled), [true, true, true]);
  assertEquals(facts(ghosted), [false, true, true]);
  assertEquals(facts(entered), [true, true, false]);
  assertEquals(ghosted.rowCounts, plain.rowCounts);
  assertEquals(entered.rowCounts.outside[i], plain.rowCounts.outside[i] + 1);
  const entries = dofsOnCell(space, "p", far).map((dof) => [row, dof]);
  const [one] = distributeDofs(constraints, { entries });
  assertEquals([one.canEvaluate(far, "p"), one.canEvaluate(far, "u")], [true, false]);
  assertThrows(() => distributeDofs(constraints, { coupling: () => [-1] }), InputError, "no cell");
});

Deno.test("own values and ghosts give every own cell's coefficients, constrained ones too", async () => {
  const { constraints, space, parts, solution } = await divided(TWO_FIELDS);
  const maps = distributeDofs(constraints, { order: "node-major" });
  const locals = maps.map((map) => map.localVector(solution));
  parts.forEach((part, cell) => {
    const expected = [0, space.size].flatMap((from) =>
      space.fields.flatMap(({ start, dofs, offset }) =>
        [...dofs.subarray(start[cell], start[cell + 1])].map((dof) =>
          dof < 0 ? -solution.values[from + offset + ~dof] : solution.values[from + offset + dof]
        )
      )
    );
    const found = maps[part].cellVector(cell, locals[part]);
    assertEquals(found.length, expected.length);
    found.forEach((value, k) => assertAlmostEquals(value, expected[k], 1e-13));
  });
  assertThrows(() => maps[0].cellVector(parts.lastIndexOf(2), locals[0]), InputError, "ghosting");
  const { state } = await lastStep(TWO_FIELDS);
  assertThrows(() => distributeDofs(state.constraints), InputError, "withParts");
});

Deno.test("parts show in the files of a mesh and of a solution", () =>
  inFolder(async (folder) => {
    const { space: { mesh }, parts } = await divided(TWO_FIELDS);
    await meshes.writeMesh(`${folder}/parts.vtu`, mesh);
    await lastStep(TWO_FIELDS, { mesh, out: `${folder}/out` });
    for (const file of ["parts.vtu", "out/solution-0000.vtu"]) {
      assertEquals(
        meshes.partsOf(await meshes.readMesh(`${folder}/${file}`, { warn() {} })),
        parts,
      );
    }
  }));
