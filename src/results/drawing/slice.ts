import type { Plot } from "../plot.ts";

/** The triangles in which the plane x[axis] = place cuts a plot's tetrahedra. It has no outlines. */
export function slice(plot: Plot, axis: number, place: number): Plot {
  const { points, pieces } = plot, ends: number[] = [];
  const height = (point: number): number => points[3 * point + axis] - place;
  for (let at = 0; at < pieces.length; at += 4) {
    let count = 0;
    for (let k = 0; k < 4; k++) count += Number(height(pieces[at + k]) < 0);
    if (count % 4 === 0) continue;
    // With the corners on the side that has fewer first, each new point is a pair of them.
    const [a, b, c, d] = [...pieces.subarray(at, at + 4)]
      .sort((p, q) => (count === 3 ? -1 : 1) * (height(p) - height(q)));
    if (count === 2) ends.push(a, c, a, d, b, c, b, c, a, d, b, d);
    else ends.push(a, b, a, c, a, d);
  }
  const count = ends.length / 2;
  const between = (values: Float32Array, width: number): Float32Array =>
    new Float32Array(width * count).map((_, k) => {
      const at = 2 * Math.floor(k / width), p = ends[at], q = ends[at + 1];
      const share = height(p) / (height(p) - height(q));
      return values[width * p + k % width] * (1 - share) + values[width * q + k % width] * share;
    });
  return {
    ...plot,
    dimension: 2,
    points: between(points, 3),
    pieces: new Uint32Array(count).map((_, k) => k),
    outlines: new Uint32Array(0),
    cellOfPoint: new Int32Array(count).map((_, k) => plot.cellOfPoint[ends[2 * k]]),
    fields: plot.fields.map((field) => ({
      ...field,
      values: between(field.values, field.components),
    })),
  };
}
