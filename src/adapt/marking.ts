/** Errors this close count as equal, so that symmetry is kept and round-off decides nothing. */
const TIE = 1 - 1e-6;

/**
 * Flags the fewest cells that carry a given share of the squared error (Dörfler marking).
 *
 * @param errors Squared error of each cell.
 * @param share Part of the total to cover, in (0, 1].
 */
export function markBulk(errors: Float64Array, share: number): Uint8Array {
  const sorted = errors.slice().sort();
  let missing = 0, at = sorted.length;
  for (let i = 0; i < sorted.length; i++) missing += share * sorted[i];
  while (at > 0 && missing > 0 && sorted[at - 1] > 0) missing -= sorted[--at];
  const threshold = TIE * (sorted[at] ?? Infinity), marked = new Uint8Array(errors.length);
  for (let cell = 0; cell < errors.length; cell++) marked[cell] = Number(errors[cell] >= threshold);
  return marked;
}

/**
 * The share to mark: `usual`, or less if that is enough to bring the estimate just below the
 * tolerance. Refining a cell leaves the part `left` of its squared error.
 */
export function shareTowards(
  estimate: number,
  tolerance: number,
  left: number,
  usual: number,
): number {
  const needed = (1 - (0.95 * tolerance / estimate) ** 2) / (1 - left);
  return Math.min(usual, Math.max(needed, 0.05));
}
