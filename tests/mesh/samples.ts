// Small meshes of every shape, and what must hold for any mesh.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import {
  entityMap,
  HEXAHEDRON,
  LINE,
  mapPoints,
  PRISM,
  PYRAMID,
  QUADRILATERAL,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "../../src/elements/mod.ts";
import {
  CellGeometry,
  cellMeasures,
  createMesh,
  entityVertices,
  hangingOf,
  innerFacetsOf,
  type Mesh,
  sidesOn,
} from "../../src/mesh/mod.ts";

export function randomNumbers(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => (state = Math.imul(state, 1664525) + 1013904223 >>> 0) / 2 ** 32;
}

export function shuffled(count: number, random: () => number): number[] {
  const keys = Array.from({ length: count }, random);
  return [...keys.keys()].sort((a, b) => keys[a] - keys[b]);
}

/** The cells that fill a cube, by its corners; 8 is its centre. */
const FILLINGS: Record<number, string> = {
  [LINE]: "01",
  [TRIANGLE]: "013 032",
  [QUADRILATERAL]: "0123",
  [TETRAHEDRON]: "0137 0157 0237 0267 0457 0467",
  [HEXAHEDRON]: "01234567",
  [PRISM]: "013457 032476",
  [PYRAMID]: "01238 45678 01458 23678 02468 13578",
};

/**
 * The unit cube moved by `shift` along x, with sides "left" and "right" and the region "low" where
 * x < shift + 1/2. A seed moves the inner vertices, and numbers and mirrors cells at random.
 */
export function sampleMesh(shape: number, n = 2, { seed = 0, shift = 0 } = {}): Mesh {
  const { dimension } = SHAPES[shape], random = randomNumbers(seed);
  const points: number[][] = [], known = new Map<string, number>(), cells: number[][] = [];
  const low: number[] = [];
  const vertexAt = (point: number[]): number => {
    if (!known.has(point.join())) known.set(point.join(), points.push(point) - 1);
    return known.get(point.join())!;
  };
  for (let cube = 0; cube < n ** dimension; cube++) {
    const origin = [cube % n, Math.floor(cube / n) % n, Math.floor(cube / n / n)];
    for (const word of FILLINGS[shape].split(" ")) {
      const corners = [...word].map((c) =>
        vertexAt(origin.map((x, k) => x + (c === "8" ? 0.5 : +c >> k & 1)))
      );
      const turned = (i: number): number =>
        SHAPES[shape].simplex
          ? (i + 1) % corners.length
          : shape === PRISM
          ? (i + 3) % 6
          : i < 4 || shape === HEXAHEDRON
          ? i & 4 | [1, 3, 0, 2][i & 3]
          : i;
      if (2 * origin[0] < n) low.push(cells.length);
      cells.push(seed && random() < 0.5 ? corners.map((_, i) => corners[turned(i)]) : corners);
    }
  }
  const order = seed ? shuffled(points.length, random) : [...points.keys()];
  const coordinates = new Float64Array(3 * points.length);
  points.forEach((point, v) =>
    point.forEach((x, k) => {
      const moved = seed && x > 0 && x < n ? x + 0.15 * (random() - 0.5) : x;
      coordinates[3 * order[v] + k] = moved / n + (k === 0 ? shift : 0);
    })
  );
  const sidesAt = (x: number): number[] =>
    cells.flatMap((corners, cell) =>
      SHAPES[shape].facets.flatMap(({ vertices }, f) =>
        vertices.every((v) => points[corners[v]][0] === x) ? [8 * cell + f] : []
      )
    );
  return createMesh({
    coordinates,
    shapes: new Uint8Array(cells.length).fill(shape),
    vertices: Int32Array.from(cells.flat(), (v) => order[v]),
    regions: new Map([["low", low]]),
    sides: new Map([["left", sidesAt(0)], ["right", sidesAt(n)]]),
  });
}

export function measureOf(mesh: Mesh, chosen?: ArrayLike<number>): number {
  return cellMeasures(mesh).reduce((sum, m, cell) => sum + (chosen?.[cell] ?? 1) * m, 0);
}

/** The measure of some flat sides. */
export function sideMeasure(mesh: Mesh, sides: Iterable<number>): number {
  let sum = 0;
  for (const side of sides) {
    const corners = entityVertices(mesh, side >> 3, mesh.dimension - 1, side & 7)
      .map((v) => [...mesh.coordinates.subarray(3 * v, 3 * v + 3)]);
    const span = (i: number, j: number) => corners[j].map((x, k) => x - corners[i][k]);
    if (corners.length < 3) sum += corners.length === 1 ? 1 : Math.hypot(...span(0, 1));
    else {
      const a = span(0, corners.length - 1), b = span(1, 2);
      sum += Math.hypot(...[0, 1, 2].map((k) => a[k] * b[(k + 1) % 3] - a[(k + 1) % 3] * b[k])) / 2;
    }
  }
  return sum;
}

/** Every side is outer or tiled by inner facets, whose two cells agree on where they are. */
export function assertWatertight(mesh: Mesh): void {
  assertEquals(hangingOf(mesh).crossed, []);
  const { plus, minus, map, maps } = innerFacetsOf(mesh), geometry = new CellGeometry(mesh);
  const covered = new Float64Array(8 * mesh.cellCount), dimension = mesh.dimension - 1;
  const into = (side: number) => entityMap(SHAPES[mesh.shapes[side >> 3]], dimension, side & 7);
  const place = (side: number, onto: Float64Array): number[] => {
    const point = mapPoints(onto, Float64Array.of(0.2, 0.3, 0));
    return geometry.load([side >> 3], 0, 1, point).x.map((plane) => plane[0]);
  };
  const size = ([, , , a, b, c, d, e, f]: Float64Array): number =>
    [1, Math.hypot(a, b, c), Math.hypot(b * f - c * e, c * d - a * f, a * e - b * d)][dimension];
  for (const side of sidesOn(mesh, [])) covered[side]++;
  plus.forEach((side, i) => {
    covered[side]++;
    covered[minus[i]] += size(maps[map[i]]) / size(into(minus[i]));
    const here = place(side, into(side)), there = place(minus[i], maps[map[i]]);
    assert(here.every((x, k) => Math.abs(x - there[k]) < 1e-12), "the two cells disagree");
  });
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const shape = SHAPES[mesh.shapes[cell]];
    if (shape.dimension <= dimension) continue;
    shape.facets.forEach((_, f) => assertAlmostEquals(covered[8 * cell + f], 1, 1e-12));
  }
}
