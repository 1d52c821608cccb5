// The strength of a singularity, from the rings of cells that refinement has left around it.
import { BISECTION, REGULAR } from "../../elements/mod.ts";
import { cellOfMember, type Mesh, splitOfMember } from "../../mesh/mod.ts";
import type { Space } from "../../spaces/mod.ts";

/** A mesh with each cell's degree and squared error, and the cell of each member of its forest. */
export interface Survey {
  readonly mesh: Mesh;
  readonly degrees: Int32Array;
  readonly errors: Float64Array;
  readonly cellOf: Int32Array;
}

/** Rings are counted from the pole, which disturbs the nearest ones. This is the last to be used. */
export const OUTER_RING = 4;
/** The most that a level is taken to leave: r^α with α near 0.1. */
const MOST_LEFT = 0.87;

/**
 * The rings of cells around a singularity are similar to each other. So at equal degrees their
 * errors fall from level to level by the same factor as the error at the pole.
 */
export function leftByRings(
  { mesh: { forest, member }, degrees, errors, cellOf }: Survey,
  cell: number,
  most = MOST_LEFT,
): number | undefined {
  const rings: number[][] = [];
  for (let m = member[cell]; rings.length <= OUTER_RING;) {
    const parent = forest.parent[m - forest.roots], first = forest.firstChild[parent];
    const family = splitOfMember(forest, parent).children.map((_, k) => first + k);
    rings.push(family.filter((other) => other !== m).map((other) => cellOf[other]));
    m = parent;
  }
  const sum = (ring: number[]): number => ring.reduce((total, c) => total + errors[c], 0);
  for (const last of [OUTER_RING, OUTER_RING - 1]) {
    const inner = rings[last - 2], outer = rings[last];
    const alike = (c: number, k: number): boolean =>
      errors[c] > 0 && errors[outer[k]] > 0 && degrees[c] === degrees[outer[k]];
    if (inner.length !== outer.length || !inner.every(alike)) continue;
    return Math.min(most, Math.sqrt(sum(inner) / sum(outer)));
  }
}

/** Halving the cells at a crack leaves half the squared error; at a strong pole, more than this. */
const STRONG = 0.6;

/** The vertices that a cell shares with its ancestor beyond the rings, and how it was split off. */
function descentOf({ forest, member }: Mesh, cell: number): { poles: number[]; codes: number[] } {
  const cornersOf = (m: number): Int32Array =>
    forest.vertices.subarray(forest.start[m], forest.start[m + 1]);
  const codes: number[] = [];
  let above = member[cell];
  while (codes.length <= OUTER_RING) {
    codes.push(forest.split[above = forest.parent[above - forest.roots]]);
  }
  return { poles: [...cornersOf(member[cell])].filter((v) => cornersOf(above).includes(v)), codes };
}

/**
 * The vertices of the finest cells at which the solution is so singular that a few more degrees
 * find only a small part of the error, each with what a level leaves of its square.
 */
export function strongPoles({ mesh, fields }: Space, errors: Float64Array): Map<number, number> {
  const { forest: { level }, member } = mesh, found = new Map<number, number>();
  let deepest = 0;
  for (let cell = 0; cell < member.length; cell++) deepest = Math.max(deepest, level[member[cell]]);
  if (deepest <= OUTER_RING || mesh.part || mesh.polytopes) return found;
  const survey = { mesh, degrees: fields[0].degrees, errors, cellOf: cellOfMember(mesh) };
  for (let cell = 0; cell < member.length; cell++) {
    if (level[member[cell]] < deepest) continue;
    const { poles, codes } = descentOf(mesh, cell);
    if (poles.length !== 1 || codes.some((code) => code < REGULAR)) continue;
    const perLevel = codes[0] >= BISECTION ? mesh.dimension : 1;
    const left = Math.min(MOST_LEFT, (leftByRings(survey, cell, 1) ?? 0) ** perLevel);
    if (left > STRONG) found.set(poles[0], Math.max(left, found.get(poles[0]) ?? 0));
  }
  return found;
}
