// The default choice between h and p. One threshold is set for all cells, and each cell above it
// gets as much refinement as should bring it there: several degrees, or several levels towards a
// singularity. So the error falls by a large factor in every step.
import {
  type Degree,
  degreeOnAxis,
  REGULAR,
  type Shape,
  SHAPES,
  splitOf,
} from "../../elements/mod.ts";
import type { Form } from "../../forms/mod.ts";
import type { Mesh } from "../../mesh/mod.ts";
import type { Solution } from "../../spaces/mod.ts";
import type { Marks } from "../change.ts";
import { HIGHEST_DEGREE } from "../marking.ts";
import { decayOf, LEVELS, spectraOf, type Spectrum } from "./decay.ts";
import {
  type Aim,
  axisSets,
  degreesFollowing,
  type Forecast,
  firstAxis,
  stepAlong,
  thresholdFor,
  unknownsOf,
} from "./plan.ts";
import { leadingField } from "./sampler.ts";

const T = (n: string, v: number): number => Number(Deno.env.get(n) ?? v);
/**
 * Doubling the degree costs as much as halving the cell. The one leaves decay^p of the squared
 * error and the other at best 4^−p, so the degree is the better choice up to about a quarter.
 */
const SMOOTH = T("SMOOTH", 0.13);
const S2 = T("S2", 0.2), S3 = T("S3", 0.2);
/** Assumed where too few levels are at hand. */
const USUAL_DECAY = 0.1;
/** Axes whose errors are within this factor are treated alike, which keeps the elements few. */
const ANISOTROPY = T("ANISO", 4);
const MOST_DEGREES = T("MD", 2), MOST_LEVELS = T("ML", 8);
/** What a split leaves of the squared error: at a re-entrant corner, and at an unresolved front. */
const LEFT_AT_CORNER = 0.4, LEFT_AT_FRONT = T("LF", 0.05);

/** Some axes of a cell, and what can be done along them. */
interface Direction {
  readonly axes: number;
  readonly error: number;
  readonly decay: number;
  /** The most degrees that can be added; 0 if the cell is to be split instead. */
  readonly degrees: number;
  /** The most levels of splits. */
  readonly levels: number;
  readonly bySplit: number;
}

/**
 * The vertices at which the highest modes peak, and how many levels may go towards them. That
 * number grows with each generation that has had the same peak, so a front, which wanders from one
 * corner to another, is not taken for a singularity.
 */
function focusOf(mesh: Mesh, cell: number, { peaks }: Spectrum): [number, number] {
  const { parent, roots, start, vertices } = mesh.forest, highest = Math.max(...peaks);
  const near = [...peaks.keys()].filter((v) => peaks[v] >= T("PK", 0.2) * highest);
  if (2 * near.length > peaks.length) return [0, 1];
  const corners = near.map((v) => mesh.vertices[mesh.start[cell] + v]);
  let generations = 0;
  for (let m = mesh.member[cell]; m >= roots && generations < MOST_LEVELS; generations++) {
    m = parent[m - roots];
    if (!vertices.subarray(start[m], start[m + 1]).some((v) => corners.includes(v))) break;
  }
  const levels = Math.min(MOST_LEVELS, 1 + T("GEN", 3) * generations | 0);
  return [near.reduce((bits, v) => bits | 1 << v, 0), levels];
}

/** Divides a cell's error between the axes that carry most of it and the others. */
function directionsOf(
  shape: Shape,
  degree: Degree,
  error: number,
  { top, energies }: Spectrum,
  levels: number,
): Direction[] {
  const levelsOf = (axes: number): Float64Array =>
    energies.subarray(LEVELS * firstAxis(axes), LEVELS * (firstAxis(axes) + 1));
  const sets = axisSets(shape), tails = sets.map((axes) => {
    const own = degreeOnAxis(degree, firstAxis(axes)), last = degreeOnAxis(top, firstAxis(axes));
    const [a, b, c, d] = levelsOf(axes);
    // The last levels of the solution bound its error, and with no correction they stand for it.
    const tail = last === own ? d + (own > 2 ? c : 0) : last > own + 1 ? Math.min(c + d, a + b) : Math.min(d, b + c);
    return tail + Number.MIN_VALUE;
  });
  const largest = Math.max(...tails), total = tails.reduce((sum, tail) => sum + tail);
  return [true, false].flatMap((major) => {
    const chosen = [...sets.keys()].filter((k) => ANISOTROPY * tails[k] >= largest === major);
    if (chosen.length === 0) return [];
    const along = (of: Degree): number[] => chosen.map((k) => degreeOnAxis(of, firstAxis(sets[k])));
    const pooled = [0, 1, 2, 3].map((i) => chosen.reduce((e, k) => e + levelsOf(sets[k])[i], 0));
    const measured = decayOf(pooled, Math.min(...along(top)));
    const decay = measured < 0 ? USUAL_DECAY : measured;
    const p = Math.min(...along(degree)), smooth = p <= 2 ? (major ? S2 : 1) : p === 3 ? S3 : SMOOTH;
    const room = Math.min(MOST_DEGREES, HIGHEST_DEGREE - Math.max(...along(degree)));
    return [{
      axes: chosen.reduce((bits, k) => bits | sets[k], 0),
      error: error * (chosen.reduce((sum, k) => sum + tails[k], 0) / total),
      decay: Math.min(decay, 0.9),
      degrees: decay <= smooth || levels === 0 ? room : 0,
      levels: Math.min(levels, decay <= smooth ? 1 : chosen.length < sets.length ? T("AL", 2) : levels),
      bySplit: Math.max(LEFT_AT_FRONT, Math.min(LEFT_AT_CORNER, 4 ** -((Math.log(decay) / Math.log(1 - 1 / (p + 0.5)) - 1) / 4))),
    }];
  });
}

const POLES = T("POLES", 1), KEEP = T("KEEP", 4), LOW = T("LOW", 0.2);
/** Where a cell is graded towards one vertex, so are all around it, down to the same level. */
function surroundPoles(
  mesh: Mesh,
  cells: Int32Array,
  { splits, depth, towards }: Record<"splits" | "depth" | "towards", Uint8Array>,
  confirmed: Uint8Array,
): void {
  const { start, vertices, member, forest: { level } } = mesh;
  const wanted = new Uint8Array(mesh.coordinates.length / 3);
  for (const cell of cells) {
    if (splits[cell] !== REGULAR || !confirmed[cell] || towards[cell] & towards[cell] - 1) continue;
    const pole = vertices[start[cell] + firstAxis(towards[cell])];
    wanted[pole] = Math.max(wanted[pole], level[member[cell]] + depth[cell]);
  }
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    let poles = 0, deepest = 0;
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      const missing = Math.min(MOST_LEVELS, wanted[vertices[at]] - level[member[cell]]);
      if (missing > 0) poles |= 1 << at - start[cell];
      deepest = Math.max(deepest, missing);
    }
    if (poles > 0) [splits[cell], depth[cell], towards[cell]] = [REGULAR, deepest, poles];
  }
}

/** How often a factor must be applied to bring an error down to the threshold. */
function timesNeeded(error: number, threshold: number, factor: number, most: number): number {
  return Math.min(most, Math.max(1, Math.round(Math.log(threshold / error) / Math.log(factor))));
}

/**
 * Marks for the strategy p or, with `split`, hp.
 *
 * @param functions What is approximated: each the solution, and its correction if there is one.
 */
export function markByDecay(
  form: Form,
  functions: readonly (readonly Solution[])[],
  errors: Float64Array,
  aim: Aim,
  split: boolean,
): Marks {
  const { space } = functions[0][0], { mesh } = space, old = leadingField(space).degrees;
  const shapeOf = (cell: number): Shape => SHAPES[mesh.shapes[cell]];
  const improvable = errors.map((error, cell) =>
    split || axisSets(shapeOf(cell)).some((axes) => degreeOnAxis(old[cell], firstAxis(axes)) < HIGHEST_DEGREE)
      ? error
      : 0
  );
  const total = improvable.reduce((sum, error) => sum + error, 0);
  const cells = Int32Array.from(errors.keys())
    .filter((cell) => improvable[cell] > 0.2 * aim.left * total / errors.length);
  const spectra = spectraOf(form, functions, cells), towards = new Uint8Array(errors.length);
  const directions: Direction[][] = [], foci = towards.slice(), confirmed = towards.slice();
  for (const cell of cells) {
    const [vertices, levels] = split ? focusOf(mesh, cell, spectra[cell]) : [0, 0];
    foci[cell] = vertices;
    confirmed[cell] = Number(levels > 1);
    directions[cell] = directionsOf(shapeOf(cell), old[cell], errors[cell], spectra[cell], levels);
  }
  const degrees = old.slice(), splits = new Uint8Array(errors.length), depth = splits.slice();
  const least = leadingField(space).spec.degree;
  const plan = (threshold: number): Forecast => {
    const forecast = { error: total, unknowns: 0 };
    degrees.set(old);
    splits.fill(0);
    depth.fill(0);
    towards.set(foci);
    for (const cell of cells) {
      for (const { axes, error, decay, degrees: room, levels, bySplit } of directions[cell]) {
        if (error <= threshold) continue;
        const factor = room > 0 ? decay : bySplit;
        const times = timesNeeded(error, threshold, factor, room || levels);
        forecast.error -= error * (1 - factor ** times);
        if (room > 0) degrees[cell] += times * stepAlong(axes);
        else if (times > 0) {
          splits[cell] |= axes;
          depth[cell] ||= times;
        }
      }
      if (splits[cell] === (1 << shapeOf(cell).dimension) - 1) splits[cell] &&= REGULAR;
    }
    if (POLES) surroundPoles(mesh, cells, { splits, depth, towards }, confirmed);
    for (let cell = 0; cell < errors.length; cell++) {
      const shape = shapeOf(cell);
      for (let axis = 0; axis < shape.dimension; axis++) {
        if ((splits[cell] >> axis & 1) === 0) continue;
        const p = degreeOnAxis(old[cell], axis), lower = Math.max(least, Math.min(p, (directions[cell]?.[0].bySplit ?? 1) >= LOW ? KEEP : p));
        degrees[cell] += lower - degreeOnAxis(degrees[cell], axis) << 5 * axis;
      }
      const more = splits[cell] && depth[cell] * (splitOf(shape.id, splits[cell]).children.length - 1);
      forecast.unknowns += (1 + more) * unknownsOf(shape, degrees[cell]);
    }
    return forecast;
  };
  plan(thresholdFor(plan, improvable.reduce((most, error) => Math.max(most, error), 0), aim));
  if (T("SUM", 0)) { const m = new Map(); for (let c = 0; c < errors.length; c++) { const k = `p${old[c] & 31},${old[c] >> 5 & 31}>${degrees[c] & 31},${degrees[c] >> 5 & 31}` + (splits[c] ? `s${splits[c]}d${depth[c]}L${mesh.forest.level[mesh.member[c]]}r${directions[c]?.[0].decay.toFixed(2)}` : ""); m.set(k, (m.get(k) ?? 0) + 1); } console.log("    ", [...m].sort().map(([k, n]) => n + "x" + k).join("  ")); } //DBG
  if (T("DBG", 0)) for (const c of [...cells].sort((a, b) => errors[b] - errors[a]).slice(0, T("DBG", 0))) console.log("   ", [...mesh.coordinates.subarray(3*mesh.vertices[mesh.start[c]]).subarray(0,3)].map((x) => x.toPrecision(2)).join(), "L" + mesh.forest.level[mesh.member[c]], `p${old[c] & 31},${old[c] >> 5 & 31}`, errors[c].toExponential(1), directions[c].map((d) => `ax${d.axes} r${d.decay.toFixed(2)} lv${d.levels}`).join(" "), `-> s${splits[c]} d${depth[c]} t${towards[c]} p${degrees[c] & 31},${degrees[c] >> 5 & 31}`, [...spectra[c].energies].map((e) => e.toExponential(0)).join(" ")); //DBG
  return { splits, grading: { depth, towards }, degrees: degreesFollowing(space, degrees), even: true };
}
