import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { HEXAHEDRON, REGULAR, SHAPES, TETRAHEDRON, TRIANGLE } from "../../src/elements/mod.ts";
import {
  BISECT,
  canBisect,
  cellDiameter,
  cellMeasures,
  coarsenMesh,
  hangingOf,
  inRegions,
  KEPT,
  MERGED,
  type Mesh,
  type MeshChange,
  refineMesh,
  refineUniformly,
  sidesOn,
  SPLIT,
  withNames,
} from "../../src/mesh/mod.ts";
import { assertWatertight, measureOf, randomNumbers, sampleMesh, sideMeasure } from "./samples.ts";

const SEEDS = 3;
const perCell = (mesh: Mesh, value: (cell: number) => number) =>
  Uint8Array.from({ length: mesh.cellCount }, (_, cell) => value(cell));
const coarsenAll = (mesh: Mesh) => coarsenMesh(mesh, perCell(mesh, () => 1)).mesh;

function assertHistory({ mesh, history }: MeshChange): void {
  const { previous, kind, source } = history!;
  const before = cellMeasures(previous), after = cellMeasures(mesh);
  let old = 0, filled = 0;
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    assertEquals(source[cell], old);
    if (kind[cell] === KEPT) assertAlmostEquals(after[cell], before[old], 1e-14);
    filled += after[cell];
    do {
      if (kind[cell] === SPLIT && filled < before[old] * (1 - 1e-4)) break;
      filled -= before[old++];
    } while (kind[cell] === MERGED && filled > 1e-4 * after[cell]);
    if (old > source[cell]) filled = 0;
  }
  assertEquals(old, previous.cellCount);
}

/** Refines and coarsens at random, checks each mesh, and then coarsens back to the start. */
function wander(
  start: Mesh,
  seed: number,
  action: (random: () => number, step: number) => number,
  check: (mesh: Mesh) => void = () => {},
): void {
  const random = randomNumbers(seed), low = measureOf(start, inRegions(start, ["low"]));
  let mesh = start;
  for (let step = 0; step < 7; step++) {
    const share = Math.min(0.4, 8 / mesh.cellCount);
    const change = step % 3 === 2
      ? coarsenMesh(mesh, perCell(mesh, () => Number(random() < 0.93)))
      : refineMesh(mesh, perCell(mesh, () => random() < share ? action(random, step) : 0));
    mesh = change.mesh;
    assertHistory(change);
    assertWatertight(mesh);
    assertAlmostEquals(measureOf(mesh), 1, 1e-6);
    assertAlmostEquals(measureOf(mesh, inRegions(mesh, ["low"])), low, 1e-6);
    assertAlmostEquals(sideMeasure(mesh, sidesOn(mesh, ["left"])), 1, 1e-12);
    check(mesh);
  }
  for (let count = 0; count !== mesh.cellCount; mesh = coarsenAll(mesh)) count = mesh.cellCount;
  // In 3D, cells halved along different axes can hold each other in place.
  if (mesh.dimension === 3 && mesh.forest.split.some((code) => code && code < REGULAR)) return;
  assertEquals(mesh.coordinates, start.coordinates);
  assertEquals(mesh.vertices, start.vertices);
}

for (const shape of SHAPES.slice(1)) {
  Deno.test(`${shape.name}: random splits and merges keep volume, names and facets`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const start = sampleMesh(shape.id, 2, { seed });
      wander(start, seed, () => REGULAR);
      if (!shape.cone) wander(start, seed, (random) => 1 + Math.floor(7 * random()));
    }
  });
}

for (const shape of [TRIANGLE, TETRAHEDRON]) {
  const { name, dimension } = SHAPES[shape];
  Deno.test(`${name}: bisection and its undoing stay conforming`, () => {
    for (let seed = 0; seed < SEEDS; seed++) {
      const rounds = (random: () => number) => BISECT + Math.floor(2 * random());
      wander(sampleMesh(shape, 2, { seed }), seed, rounds, (mesh) => assert(canBisect(mesh)));
    }
  });

  Deno.test(`${name}: bisection mixes with regular splits`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      wander(sampleMesh(shape, 2, { seed }), seed, (_, step) => step < 2 ? BISECT : REGULAR);
    }
    const random = randomNumbers(1);
    let { mesh } = refineUniformly(sampleMesh(shape, 2, { seed: 1 }));
    mesh = refineMesh(mesh, perCell(mesh, (cell) => cell === 0 ? BISECT : 0)).mesh;
    assert(canBisect(coarsenMesh(mesh, perCell(mesh, () => Number(random() < 0.95))).mesh));
  });

  Deno.test(`${name}: bisection towards a corner keeps quality`, () => {
    const worst = (mesh: Mesh) =>
      Math.min(...cellMeasures(mesh).map((m, cell) => m / cellDiameter(mesh, cell) ** dimension));
    let mesh = sampleMesh(shape, 2, { seed: 3 });
    const first = worst(mesh);
    for (let step = 0; step < 24; step++) {
      const { coordinates, start, vertices } = mesh;
      const atOrigin = (v: number) => coordinates.subarray(3 * v, 3 * v + 3).every((x) => x === 0);
      const touches = (c: number) => vertices.subarray(start[c], start[c + 1]).some(atOrigin);
      mesh = refineMesh(mesh, perCell(mesh, (cell) => touches(cell) ? BISECT : 0)).mesh;
    }
    assertEquals(hangingOf(mesh).masters.length, 0);
    assert(worst(mesh) > first / 3, `quality fell from ${first} to ${worst(mesh)}`);
  });
}

Deno.test("a merge that would leave faces crosswise is withheld", () => {
  let mesh = sampleMesh(HEXAHEDRON, 2);
  mesh = refineMesh(mesh, perCell(mesh, (cell) => [2, 4][cell] ?? 0)).mesh;
  assertWatertight(mesh);
  for (const root of [0, 1]) {
    assertWatertight(coarsenMesh(mesh, perCell(mesh, (c) => Number(mesh.root[c] === root))).mesh);
  }
});

Deno.test("coarsening keeps cells that carry a name of their own", () => {
  const { mesh } = refineUniformly(sampleMesh(TRIANGLE));
  const named = withNames(mesh, { regions: new Map([["spot", [3]]]) });
  const back = coarsenAll(coarsenAll(refineUniformly(named).mesh));
  assertEquals(inRegions(back, ["spot"]), inRegions(named, ["spot"]));
});
