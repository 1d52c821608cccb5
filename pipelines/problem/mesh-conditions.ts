// Picks cells and outer sides by a condition in the form language.
import { SHAPES } from "../../src/elements/mod.ts";
import { InputError } from "../../src/errors.ts";
import { compile, createScope, instantiate, type ScopeOptions } from "../../src/forms/mod.ts";
import {
  boundingBox,
  cellMeasures,
  centresOf,
  formatPoint,
  inRegions,
  IntList,
  type Mesh,
  sidesOn,
} from "../../src/mesh/mod.ts";

export interface Condition {
  readonly text: string;
  /** The key that messages name. */
  readonly place: string;
  readonly define: ScopeOptions["define"];
}

const BATCH = 1024;
/** The round-off that `==` forgives, as a share of the mesh's size and of its coordinates. */
const OF_SIZE = 1e-9, OF_COORDINATES = 1e-14;

/** Where to test a condition: per sample, a coordinate of its point, and its cell. */
interface Samples {
  readonly count: number;
  coordinate(sample: number, axis: number): number;
  cell(sample: number): number;
}

function test(mesh: Mesh, { text, place, define }: Condition, samples: Samples): Uint8Array {
  const { from, to } = boundingBox(mesh.coordinates);
  const tolerance = OF_SIZE * Math.hypot(...to.map((c, a) => c - from[a])) +
    OF_COORDINATES * Math.hypot(...from, ...to);
  const regions = [...mesh.forest.regions.keys()];
  const scope = createScope({ dimension: mesh.spaceDimension, define, regions });
  const program = compile([scope.condition(text, place, tolerance)]), kernel = instantiate(program);
  const inputs = program.inputs.map(() => new Float64Array(BATCH));
  const output = new Float64Array(BATCH), holds = new Uint8Array(samples.count);
  for (let first = 0; first < samples.count; first += BATCH) {
    const size = Math.min(BATCH, samples.count - first);
    program.inputs.forEach((input, i) => {
      if (input.kind === "x") {
        for (let q = 0; q < size; q++) inputs[i][q] = samples.coordinate(first + q, input.axis);
      } else if (input.kind === "region") {
        const inside = inRegions(mesh, [input.name]);
        for (let q = 0; q < size; q++) inputs[i][q] = inside[samples.cell(first + q)];
      }
    });
    kernel(inputs, [output], size);
    holds.set(output.subarray(0, size), first);
  }
  return holds;
}

function nonEmpty(list: IntList, mesh: Mesh, condition: Condition, where: string): Int32Array {
  if (list.length > 0) return list.data.subarray(0, list.length);
  const { from, to } = boundingBox(mesh.coordinates);
  throw new InputError(
    `${condition.place}: "${condition.text}" selects nothing, as it holds at ${where}; the mesh ` +
      `reaches from ${formatPoint(mesh, from)} to ${formatPoint(mesh, to)}, so check the ` +
      `numbers, or make the mesh finer`,
  );
}

/**
 * The cells of full dimension at whose centres, the means of their vertices, a condition holds.
 * The cells of a polytope all go by its centroid.
 */
export function cellsWhere(mesh: Mesh, condition: Condition): Int32Array {
  const { cellCount, coordinates, start, vertices, polytopes } = mesh;
  const centroids = polytopes && centresOf(mesh, polytopes, cellMeasures(mesh));
  const holds = test(mesh, condition, {
    count: cellCount,
    cell: (cell) => cell,
    coordinate(cell, axis) {
      if (centroids) return centroids[3 * polytopes.of[cell] + axis];
      let sum = 0;
      for (let at = start[cell]; at < start[cell + 1]; at++) {
        sum += coordinates[3 * vertices[at] + axis];
      }
      return sum / (start[cell + 1] - start[cell]);
    },
  });
  const cells = new IntList(), full = inRegions(mesh, []);
  for (let cell = 0; cell < cellCount; cell++) if (holds[cell] && full[cell]) cells.push(cell);
  return nonEmpty(cells, mesh, condition, "no cell's centre");
}

/** The outer sides at all of whose vertices a condition holds. */
export function sidesWhere(mesh: Mesh, condition: Condition): Int32Array {
  const outer = sidesOn(mesh, []), { coordinates, shapes, start, vertices } = mesh;
  // Four samples per side, of which a side with fewer vertices repeats some.
  const holds = test(mesh, condition, {
    count: 4 * outer.length,
    cell: (sample) => outer[sample >> 2] >> 3,
    coordinate(sample, axis) {
      const side = outer[sample >> 2], local = SHAPES[shapes[side >> 3]].facets[side & 7].vertices;
      return coordinates[3 * vertices[start[side >> 3] + local[sample % local.length]] + axis];
    },
  });
  const sides = new IntList();
  outer.forEach((side, k) => {
    if (holds[4 * k] & holds[4 * k + 1] & holds[4 * k + 2] & holds[4 * k + 3]) sides.push(side);
  });
  return nonEmpty(sides, mesh, condition, "all the vertices of no outer facet");
}
