// Partitions that cut a sequence of cells into runs.
import { countUp } from "../../passes.ts";
import { boundingBox } from "../locality.ts";

/** Per item its run, when `order` is cut into `count` runs of about equal weight, none empty. */
export function cutIntoRuns(order: Int32Array, weight: Int32Array, count: number): Int32Array {
  const part = new Int32Array(order.length), total = weight.reduce((sum, w) => sum + w, 0);
  let before = 0, run = -1;
  order.forEach((item, i) => {
    const due = Math.floor(count * (before + weight[item] / 2) / total);
    if (due > run || order.length - i < count - run) run++;
    part[item] = run;
    before += weight[item];
  });
  return part;
}

export function sortedBy(keys: Float64Array): Int32Array {
  return countUp(new Int32Array(keys.length)).sort((a, b) => keys[a] - keys[b] || a - b);
}

/** The indices of points, sorted along Hilbert's curve, by Skilling's method (2004). */
export function hilbertOrder(points: Float64Array): Int32Array {
  const { from, to } = boundingBox(points), axes = [0, 1, 2].filter((a) => to[a] > from[a]);
  const n = axes.length, bits = n > 2 ? 17 : 26, x = new Int32Array(3);
  const scale = (2 ** bits - 1) / Math.max(...axes.map((a) => to[a] - from[a]));
  return sortedBy(new Float64Array(points.length / 3).map((_, point) => {
    for (let k = 0; k < n; k++) x[k] = (points[3 * point + axes[k]] - from[axes[k]]) * scale;
    let key = 0, parity = 0;
    for (let bit = 1 << bits - 1; bit > 0; bit >>= 1) {
      // Each level reads a Gray code, then mirrors or swaps the axes of the levels below.
      for (let k = 0; k < n; k++) {
        const set = x[k] & bit, swap = set ? 0 : (x[0] ^ x[k]) & bit - 1;
        x[0] ^= set ? bit - 1 : swap;
        x[k] ^= swap;
        parity ^= set ? 1 : 0;
        key = 2 * key + parity;
      }
    }
    return key;
  }));
}
