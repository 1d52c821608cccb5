// How far the parts differ on the unknowns that they share.
import { type Constraints, ownedUnknowns } from "../spaces/mod.ts";
import { rowsOf } from "./unknowns.ts";

/**
 * This rank's term of Σ weight · (a part's mean − the mean of all parts)², over parts and unknowns.
 * `samples` are triples of an unknown, a value and a weight; if complex, 2 · unknown + part.
 */
export function disagreement(constraints: Constraints, samples: Float64Array): number {
  const { freeCount, space } = constraints, parts = space.complex ? 2 : 1;
  const weights = new Float64Array(parts * freeCount), sums = new Float64Array(parts * freeCount);
  for (let at = 0; at < samples.length; at += 3) {
    const i = samples[at] % parts * freeCount + Math.floor(samples[at] / parts);
    weights[i] += samples[at + 2];
    sums[i] += samples[at + 2] * samples[at + 1];
  }
  const energy = (i: number): number => weights[i] && sums[i] ** 2 / weights[i];
  const { collect } = rowsOf(constraints), owned = ownedUnknowns(constraints)!;
  let total = 0;
  for (let i = 0; i < sums.length; i++) total += energy(i);
  collect(weights), collect(sums);
  for (let i = 0; i < sums.length; i++) if (owned[i % freeCount]) total -= energy(i);
  return total;
}
