// Finds what lies under the pointer.
import { dot } from "./camera.js";

/** A layer's points in pixels from (x, y), and their nearness to the eye. */
function projected({ points }, { rotation, centre, scale }, x, y) {
  const result = new Float32Array(points.length);
  rotation.forEach((row, axis) => {
    const [a, b, c] = row.map((entry) => scale * entry);
    const offset = scale * dot(row, centre) + [x, y, 0][axis];
    for (let k = 0; k < points.length; k += 3) {
      result[k + axis] = a * points[k] + b * points[k + 1] + c * points[k + 2] - offset;
    }
  });
  return result;
}

/** The place, value and cell of the nearest visible triangle at a pixel, if there is one. */
export function probe(layers, camera, [x, y]) {
  let best;
  for (const layer of layers.filter(({ corners }) => corners === 3)) {
    const { pieces, plane } = layer, seen = projected(layer, camera, x, y);
    const area = (p, q) => seen[3 * p] * seen[3 * q + 1] - seen[3 * p + 1] * seen[3 * q];
    for (let k = 0; k < pieces.length; k += 3) {
      const p = pieces[k], q = pieces[k + 1], r = pieces[k + 2];
      const a = area(q, r), b = area(r, p), c = area(p, q), sum = a + b + c;
      if (sum === 0 || a * sum < 0 || b * sum < 0 || c * sum < 0) continue;
      const mix = (list, width = 1, at = 0) =>
        (a * list[width * p + at] + b * list[width * q + at] + c * list[width * r + at]) / sum;
      const triple = (list) => [0, 1, 2].map((axis) => mix(list, 3, axis));
      const nearness = mix(seen, 3, 2);
      if (nearness <= best?.nearness || plane && dot(plane, triple(layer.points)) + plane[3] > 0) {
        continue;
      }
      best = {
        nearness,
        place: triple(layer.places),
        value: mix(layer.values),
        cell: layer.cells[p],
      };
    }
  }
  return best;
}
