// At a very strong singularity, as where materials meet in a checkerboard, local problems find a
// twentieth of the error. One solve with many more levels at the pole finds most of it.
import { REGULAR } from "../../elements/mod.ts";
import type { Mesh } from "../../mesh/mod.ts";
import type { Marks } from "../change.ts";
import type { Estimate } from "../estimate.ts";

const LEVELS = 12;

/** Marks that grade the mesh towards the poles. */
export function probeMarks(mesh: Mesh, poles: ReadonlyMap<number, number>): Marks {
  const towards = new Uint8Array(mesh.cellCount).map((_, cell) =>
    mesh.vertices.subarray(mesh.start[cell], mesh.start[cell + 1])
      .reduce((bits, vertex, k) => poles.has(vertex) ? bits | 1 << k : bits, 0)
  );
  const depth = towards.map((bits) => bits && LEVELS);
  return { splits: towards.map((bits) => bits && REGULAR), grading: { depth, towards } };
}

/**
 * Adds the distance to the probing solution, and what lies beyond that, to a local estimate. It is
 * charged to the cells at the poles, wherever it is felt.
 */
export function withProbe(
  local: Estimate,
  distance: number,
  { splits }: Marks,
  poles: ReadonlyMap<number, number>,
): Estimate {
  const square = distance ** 2 / (1 - Math.max(...poles.values()) ** LEVELS);
  const atPoles = local.cellErrors.reduce(
    (sum, error, cell) => splits[cell] ? sum + error : sum,
    0,
  );
  if (!(square > atPoles && atPoles > 0)) return local;
  return {
    ...local,
    estimate: Math.sqrt(local.estimate ** 2 + square - atPoles),
    cellErrors: local.cellErrors.map((error, cell) =>
      splits[cell] ? error * (square / atPoles) : error
    ),
  };
}
