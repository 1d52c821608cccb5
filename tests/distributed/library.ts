// Under mpirun: uses the library on three ranks, and names each check that all have passed.
import { assert, assertAlmostEquals, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { filter, firstValueFrom, lastValueFrom, of } from "rxjs";
import { mapCellPoint, partsOf } from "../../pipelines/mesh.ts";
import {
  coefficientNorms,
  distributeDofs,
  dofs,
  evaluate,
  InputError,
  onRanks,
  pointValues,
  simulate,
} from "../../pipelines/mod.ts";

const PROBLEM = {
  equation: "dot(grad(u), grad(v))*dx + (p - u)*q*dx = exp(-9*(x - 0.5)^2 - 9*y^2)*v*dx",
  mesh: { domain: "rectangle", cell: "quadrilateral", divisions: 14 },
  fields: { u: { test: "v", degree: 3 }, p: { test: "q" } },
  dirichlet: [{ field: "u", on: "left", value: "y^2" }],
  adapt: { maxSteps: 2, estimator: "kelly" },
};
const QUANTITY = "(x*u^2 + p)*dx + at(u, 0.9, 0.1)";
const centreOf = (mesh, cell) => mapCellPoint(mesh, cell, [0.5, 0.5, 0]).position;
const ownCount = ({ part }) => part.layers.filter((layer) => layer === 0).length;

await onRanks(async (rank) => {
  const passed = (name) => rank.index === 0 && console.log(JSON.stringify([name]));
  const stateOf = async (options) => {
    const events$ = rank.simulate(PROBLEM, options);
    return (await lastValueFrom(events$.pipe(filter(({ event }) => event === "step")))).state;
  };
  const state = await stateOf(), { mesh } = state.solution.space;
  const value = evaluate(state, QUANTITY);

  const whole = { ...state, solution: rank.gather(state.solution) };
  const wholeMesh = whole.solution.space.mesh;
  assertAlmostEquals(evaluate(whole, QUANTITY), value, 1e-12);
  assertEquals(partsOf(wholeMesh).filter((part) => part === rank.index).length, ownCount(mesh));
  assert(mesh.cellCount < 0.8 * wholeMesh.cellCount);
  for (const ask of [(s) => coefficientNorms(s, "u").l1, (s) => pointValues(s, "u")([0.1, 0.9])]) {
    assertAlmostEquals(ask(state), ask(whole), 1e-11);
  }
  passed("gather");

  const heavy = (on, cell) => centreOf(on, cell)[0] < 0.3 ? 10 : 1;
  const moved = rank.redistribute(state.solution, (cell) => heavy(mesh, cell));
  assertAlmostEquals(evaluate({ ...state, solution: moved }, QUANTITY), value, 1e-12);
  const after = rank.gather(moved).space.mesh, loads = [0, 0, 0];
  partsOf(after).forEach((part, cell) => loads[part] += heavy(after, cell));
  assert(Math.max(...loads) - Math.min(...loads) <= 20, `${loads}`);
  assert(partsOf(after).some((part, cell) => part !== partsOf(wholeMesh)[cell]));
  passed("redistribute");

  const first = { model: state.model, step: 0, known: [], change: { mesh: wholeMesh } };
  const { constraints } = await firstValueFrom(of(first).pipe(dofs()));
  const sorted = (list) => [...list].sort((a, b) => a - b);
  for (const order of ["field-major", "node-major"]) {
    const [own] = distributeDofs(state.constraints, { order });
    const known = distributeDofs(constraints, { order })[rank.index];
    assertEquals([own.part, own.starts], [known.part, known.starts]);
    for (const side of ["inside", "outside"]) {
      assertEquals(sorted(own.rowCounts[side]), sorted(known.rowCounts[side]));
    }
    assertEquals([...own.ghosts].map(own.ownerOf), [...known.ghosts].map(known.ownerOf));
    assertEquals(
      sorted(own.localVector(state.solution)),
      sorted(known.localVector(whole.solution)),
    );
  }
  passed("maps");

  const deep = await stateOf({ ghostLayers: 2 });
  assertAlmostEquals(evaluate(deep, QUANTITY), value, 1e-10);
  assertEquals(Math.max(...deep.solution.space.mesh.part.layers), 3);
  distributeDofs(deep.constraints, { neighbours: true });
  assertThrows(() => distributeDofs(state.constraints, { neighbours: true }), InputError, "Layers");
  const inCorner = (cell, on) => centreOf(on, cell).every((c) => c < 0.1);
  const ruled = await stateOf({ alsoHeldBy: (cell, on) => inCorner(cell, on) ? [0, 1, 2] : [] });
  assertAlmostEquals(evaluate(ruled, QUANTITY), value, 1e-10);
  const held = ruled.solution.space.mesh;
  const corner = [...held.shapes.keys()].filter((cell) => inCorner(cell, held));
  const [map] = distributeDofs(ruled.constraints, { ghosting: () => corner });
  const last = corner.find((cell) => centreOf(held, cell)[0] < 0.04);
  const atVertices = map.cellVector(last, map.localVector(ruled.solution)).subarray(0, 4);
  const expected = evaluate(ruled, "at(u, 1/14, 1/14)");
  assert(atVertices.some((found) => Math.abs(found - expected) < 1e-12));
  passed("ghosts");

  await assertRejects(() => lastValueFrom(simulate(PROBLEM)), InputError, "whole mesh");
  await assertRejects(() => stateOf({ rows: () => [] }), InputError, "rows: ");
  passed("refusals");

  if (rank.index === 2) throw new Error("only the last rank has failed");
  await stateOf();
  passed("what cannot be reached");
});
