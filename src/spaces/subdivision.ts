// Loop's subdivision functions: one per vertex, with continuous slopes. Regular refinement of the
// mesh is subdivision of the net, so each level has the functions of its own rings.
import { limitWeight, LoopPatch } from "../elements/loop-patch.ts";
import {
  CONTINUOUS,
  type Element,
  type Family,
  fitDegree,
  interpolator,
  jetSize,
  packDegree,
  REGULAR,
  SHAPES,
  TRIANGLE,
} from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { cornerValences, type Rings, ringsOf } from "../mesh/limit-surface.ts";
import { type CellGeometry, memoized, type Mesh } from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";
import { checkDerivatives, ScalarBasis } from "./cell-basis.ts";
import type { SpaceKind } from "./kinds.ts";
import {
  elementKey,
  elementOfKey,
  type FieldSpace,
  type FieldSpec,
  type Numbering,
  type Solution,
} from "./space.ts";

/** That of the box splines. */
export const SUBDIVISION_DEGREE = 4;
/** Cells share an element key if their corners have the same valences; keys have room for so many. */
const MOST_PATTERNS = 4096;

/** Describes the first three functions of a cell as far as belonging to its corners goes. */
const CORNERS: Family = {
  name: "subdivision",
  continuous: false,
  basis: (shape, _, jets) => CONTINUOUS.basis(shape, packDegree(1), jets),
};

const ringsOfMesh = memoized((mesh: Mesh): Rings => ringsOf(mesh, mesh.coordinates));

function number(mesh: Mesh, spec: FieldSpec, degrees: Int32Array, support: Uint8Array): Numbering {
  const { forest: { split, level }, member } = mesh;
  const degree = fitDegree(SHAPES[TRIANGLE], packDegree(SUBDIVISION_DEGREE));
  const demand = (holds: unknown, need: string): void => {
    if (!holds) throw new InputError(`fields.${spec.name}: the space "subdivision" ${need}`);
  };
  demand(!support.includes(0), 'lives on the whole surface; remove "regions"');
  demand(degrees.every((own) => own === degree), 'has degree 4 only; choose "lagrange" for others');
  demand(
    member.every((m) => level[m] === level[member[0]]) && split.every((s) => !s || s === REGULAR),
    'cannot be refined locally; set adapt.strategy = "uniform", or choose "lagrange"',
  );
  const rings = ringsOfMesh(mesh), elementKeys = shared(Int32Array, mesh.cellCount);
  const patterns = new Map<string, number>();
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const pattern = cornerValences(rings, cell).join();
    if (!patterns.has(pattern)) patterns.set(pattern, patterns.size);
    elementKeys[cell] = elementKey(TRIANGLE, degree, patterns.get(pattern));
  }
  demand(patterns.size <= MOST_PATTERNS, "finds the valences too varied; set mesh.refine = 1");
  const { start, nodes: dofs, valences } = rings;
  return { count: valences.length, elementKeys, start, dofs, valences };
}

const patches = new Map<string, LoopPatch>();

function weightsOn({ start, dofs, valences }: Numbering, cell: number): LoopPatch {
  const own = cornerValences({ start, nodes: dofs, valences: valences! }, cell), key = own.join();
  if (!patches.has(key)) patches.set(key, LoopPatch.ofWeights(own));
  return patches.get(key)!;
}

const tablesAt = memoized((_: Float64Array) => memoized((_: LoopPatch): Float64Array[] => []));

function tableOf(mesh: Mesh, patch: LoopPatch, points: Float64Array, order: number): Float64Array {
  const level = mesh.forest.level[mesh.member[0]], known = tablesAt(points)(patch);
  if (known[3 * level + order]) return known[3 * level + order];
  const { width } = patch, rows = jetSize(2, order), count = points.length / 3;
  const table = new Float64Array(rows * count * width), jet = new Float64Array(rows * width);
  for (let q = 0; q < count; q++) {
    patch.evaluate(points[3 * q], points[3 * q + 1], rows, jet, level);
    for (let row = 0; row < rows; row++) {
      table.set(jet.subarray(row * width, (row + 1) * width), (row * count + q) * width);
    }
  }
  return known[3 * level + order] = table;
}

function basis(mesh: Mesh, field: FieldSpace): ScalarBasis {
  return new class extends ScalarBasis {
    override load(cell: number, geometry: CellGeometry, points: Float64Array, order: number): void {
      checkDerivatives(field, order);
      super.load(cell, geometry, points, 0);
      const patch = weightsOn(field, cell);
      this.size = patch.width;
      this.table = tableOf(mesh, patch, points, order);
      this.element = undefined;
    }
  }(field);
}

/**
 * The functions of cell `before` in those of `cell`, which lies in it: by subdivision, or by
 * interpolation if they are of another space.
 */
export function subdivisionShare(
  [previous, old]: readonly [Mesh, FieldSpace],
  [{ forest, member }, field]: readonly [Mesh, FieldSpace],
  cell: number,
  before: number,
): Float64Array {
  if (before < 0 || forest.level[member[cell]] < previous.forest.level[previous.member[before]]) {
    throw new InputError(
      `The field "${old.spec.name}" of the space "subdivision" can follow refinement only; ` +
        `turn adapt.coarsen off, and keep the mesh`,
    );
  }
  const patchOf = (m: number): LoopPatch => {
    if (forest.level[m] === previous.forest.level[previous.member[before]]) {
      return weightsOn(old, before);
    }
    const parent = forest.parent[m - forest.roots];
    return patchOf(parent).child(m - forest.firstChild[parent]);
  };
  const patch = patchOf(member[cell]);
  if (field.valences) return nodesOf(patch);
  return interpolants(patch)(elementOfKey(field.spec, field.elementKeys[cell]));
}

const nodesOf = memoized((patch: LoopPatch) => patch.nodeValues());

const interpolants = memoized((patch: LoopPatch) =>
  memoized((element: Element) => {
    const { points, apply } = interpolator(element), { width } = patch;
    const values = new Float64Array(points.length / 3 * width);
    for (let at = 0; at < points.length; at += 3) {
      patch.evaluate(points[at], points[at + 1], 1, values.subarray(at / 3 * width));
    }
    return apply(values, width);
  })
);

/** The coefficients whose limits at the vertices are `values`, by Richardson's iteration. */
function controlValues(
  { vertices }: Mesh,
  { valences }: Numbering,
  values: Float64Array,
): Float64Array {
  const control = values.slice(), weights = Float64Array.from(valences!, limitWeight);
  const size = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  for (let step = 0, missing = size; step < 1000 && missing > 1e-15 * size; step++) {
    const gap = values.map((value, v) => value - control[v]);
    // Each neighbour of a vertex is in two of its triangles.
    vertices.forEach((v, at) => {
      const first = at - at % 3;
      const sum = control[vertices[first]] + control[vertices[first + 1]] +
        control[vertices[first + 2]];
      gap[v] -= weights[v] * (sum - 3 * control[v]) / 2;
    });
    missing = gap.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    gap.forEach((value, v) => control[v] += value);
  }
  return control;
}

/** Turns a field's values at the vertices, in place, into the coefficients that interpolate them. */
export function fitControlValues({ space, values }: Solution, field: FieldSpace): void {
  const { offset, copies, count } = field;
  for (let first = 0; first < values.length; first += space.size) {
    for (let at = first + offset; at < first + offset + copies; at++) {
      const limits = Float64Array.from({ length: count }, (_, v) => values[at + copies * v]);
      controlValues(space.mesh, field, limits).forEach((value, v) =>
        values[at + copies * v] = value
      );
    }
  }
}

export function subdivisionKind(): SpaceKind {
  return {
    derivative: "grad",
    smooth: true,
    shapes: [TRIANGLE],
    family: () => CORNERS,
    number,
    basis,
  };
}
