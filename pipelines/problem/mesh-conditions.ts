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
  /** Hears if the condition's border runs through cells or facets, which are taken whole. */
  readonly warn: (message: string) => void;
}

const BATCH = 1024;
/** The round-off that `==` forgives, as a share of the mesh's size and of its coordinates. */
const OF_SIZE = 1e-9, OF_COORDINATES = 1e-14;
/** How far from its centre towards its vertices a cell or facet is searched for such a border. */
const REACH = 0.9;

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

function warnOfCuts({ text, place, warn }: Condition, count: number, fate: string): void {
  if (count === 0) return;
  warn(
    `${place}: the border of "${text}" runs through ${count} ${fate}, so the shape is not the ` +
      `one described, and refinement will not mend it; choose a mesh with sides on that border`,
  );
}

/**
 * The cells of full dimension at whose centres, the means of their vertices, a condition holds.
 * The cells of a polytope all go by its centroid.
 */
export function cellsWhere(mesh: Mesh, condition: Condition): Int32Array {
  const { cellCount, coordinates, start, vertices, polytopes } = mesh;
  const centroids = polytopes && centresOf(mesh, polytopes, cellMeasures(mesh));
  const centres = new Float64Array(3 * cellCount), cellAt = new Int32Array(start[cellCount]);
  for (let cell = 0; cell < cellCount; cell++) {
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      cellAt[at] = cell;
      for (let a = 0; a < 3; a++) centres[3 * cell + a] += coordinates[3 * vertices[at] + a];
    }
    for (let a = 0; a < 3; a++) centres[3 * cell + a] /= start[cell + 1] - start[cell];
  }
  const holds = test(mesh, condition, {
    count: cellCount,
    cell: (cell) => cell,
    coordinate: (cell, axis) =>
      centroids ? centroids[3 * polytopes.of[cell] + axis] : centres[3 * cell + axis],
  });
  const nearVertices = test(mesh, condition, {
    count: cellAt.length,
    cell: (at) => cellAt[at],
    coordinate: (at, axis) =>
      REACH * coordinates[3 * vertices[at] + axis] + (1 - REACH) * centres[3 * cellAt[at] + axis],
  });
  const cells = new IntList(), full = inRegions(mesh, []), cut = new Set<number>();
  for (let cell = 0; cell < cellCount; cell++) if (holds[cell] && full[cell]) cells.push(cell);
  cellAt.forEach((cell, at) => {
    if (full[cell] && nearVertices[at] !== holds[cell]) cut.add(polytopes?.of[cell] ?? cell);
  });
  const chosen = nonEmpty(cells, mesh, condition, "no cell's centre");
  warnOfCuts(condition, cut.size, "of the cells, which go by their centres");
  return chosen;
}

/** The outer sides at all of whose vertices a condition holds. */
export function sidesWhere(mesh: Mesh, condition: Condition): Int32Array {
  const outer = sidesOn(mesh, []), { coordinates, shapes, start, vertices } = mesh;
  // Four samples per side, of which a side with fewer vertices repeats some.
  const atVertices: Samples = {
    count: 4 * outer.length,
    cell: (sample) => outer[sample >> 2] >> 3,
    coordinate(sample, axis) {
      const side = outer[sample >> 2], local = SHAPES[shapes[side >> 3]].facets[side & 7].vertices;
      return coordinates[3 * vertices[start[side >> 3] + local[sample % local.length]] + axis];
    },
  };
  const holds = test(mesh, condition, atVertices);
  const nearVertices = test(mesh, condition, {
    ...atVertices,
    coordinate(sample, axis) {
      let sum = 0;
      for (let k = 0; k < 4; k++) sum += atVertices.coordinate(sample & ~3 | k, axis);
      return REACH * atVertices.coordinate(sample, axis) + (1 - REACH) * sum / 4;
    },
  });
  const sides = new IntList();
  let cut = 0;
  outer.forEach((side, k) => {
    if (!holds.subarray(4 * k, 4 * k + 4).includes(0)) sides.push(side);
    else if (nearVertices.subarray(4 * k, 4 * k + 4).includes(1)) cut++;
  });
  const chosen = nonEmpty(sides, mesh, condition, "all the vertices of no outer facet");
  warnOfCuts(condition, cut, "of the outer facets, which are left out (< leaves out its bound)");
  return chosen;
}
