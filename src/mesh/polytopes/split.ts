import { REGULAR } from "../../elements/mod.ts";
import { ComputationError } from "../../errors.ts";
import { cellCentre, cellDiameter, formatPoint } from "../geometry.ts";
import { facetsBetweenPolytopes } from "../inner-facets.ts";
import { cellMeasures } from "../measure.ts";
import { type Mesh, type MeshChange, SPLIT } from "../mesh.ts";
import { Divider } from "./divide.ts";
import { withoutPolytopes, withPolytopes } from "./polytopes.ts";

/** A cell wider than this share of its polytope is too coarse to give the parts a good shape. */
const COARSE = 0.3;
const TRIALS = 4;
/** Bases are functions of the coordinates, so a polytope must be wider than their round-off. */
const NARROWEST = 1e-11;

/**
 * Per polytope, the number of its parts. No split is quite even, so one that is larger than the marked
 * ones around it gets more than 2^d and a smaller one fewer; else sizes would drift apart level by level.
 */
function partCounts(mesh: Mesh, marked: Uint8Array): Float64Array {
  const { count, of } = mesh.polytopes!, { plus, minus } = facetsBetweenPolytopes(mesh);
  const measures = new Float64Array(count), usual = 2 ** mesh.dimension;
  cellMeasures(mesh).forEach((measure, cell) => measures[of[cell]] += measure);
  const sums = measures.slice(), terms = new Float64Array(count).fill(1);
  plus.forEach((side, facet) => {
    const a = of[side >> 3], b = of[minus[facet] >> 3];
    if (marked[a] && marked[b]) {
      sums[a] += measures[b], sums[b] += measures[a], terms[a]++, terms[b]++;
    }
  });
  return measures.map((measure, k) =>
    Math.round(usual * Math.min(1.5, Math.max(0.75, measure * terms[k] / sums[k])))
  );
}

/**
 * Splits each polytope that has a marked cell into about 2^d, after halving its coarse cells.
 *
 * @param refineCells Refines a mesh of ordinary cells.
 */
export function splitPolytopes(
  previous: Mesh,
  marks: ArrayLike<number>,
  refineCells: (mesh: Mesh, actions: Uint8Array) => MeshChange,
): MeshChange {
  const { count, of, diameters } = previous.polytopes!, plain = withoutPolytopes(previous);
  const marked = new Uint8Array(count), actions = new Uint8Array(plain.cellCount);
  for (let cell = 0; cell < actions.length; cell++) if (marks[cell]) marked[of[cell]] = 1;
  for (let cell = 0; cell < actions.length; cell++) {
    if (!marked[of[cell]]) continue;
    const centre = cellCentre(plain, cell), diameter = diameters[of[cell]];
    if (diameter < NARROWEST * Math.hypot(...centre)) {
      throw new ComputationError(
        `The polytope at ${
          formatPoint(plain, centre)
        } is too small to split in double precision; ` +
          `ask for less accuracy, or move the origin to that point`,
      );
    }
    if (cellDiameter(plain, cell) > COARSE * diameter) actions[cell] = REGULAR;
  }
  const { mesh, history } = refineCells(plain, actions), { kind, source } = history!;
  const parentOf = (cell: number): number => of[source[cell]];
  const divider = new Divider(
    mesh,
    cellMeasures(mesh),
    (plus, minus) =>
      marked[parentOf(plus >> 3)] > 0 && parentOf(plus >> 3) === parentOf(minus >> 3),
  );
  const counts = partCounts(previous, marked);
  for (const cells of divider.components()) {
    if (marked[parentOf(cells[0])]) divider.divide(cells, counts[parentOf(cells[0])], TRIALS);
  }
  const labels = divider.parts.map((part, cell) => part < 0 ? parentOf(cell) : count + part);
  return {
    mesh: withPolytopes(mesh, labels),
    history: { previous, source, kind: kind.map((k, cell) => marked[parentOf(cell)] ? SPLIT : k) },
  };
}
