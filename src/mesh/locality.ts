import { shared } from "../parallel/mod.ts";
import type { Cells } from "./mesh.ts";

/** The least and the greatest coordinates of a list of points. */
export function boundingBox(points: Float64Array): { from: number[]; to: number[] } {
  const from = [0, 0, 0], to = [0, 0, 0];
  for (let a = 0; a < 3; a++) {
    let least = Infinity, most = -Infinity;
    for (let at = a; at < points.length; at += 3) {
      if (points[at] < least) least = points[at];
      if (points[at] > most) most = points[at];
    }
    from[a] = least;
    to[a] = most;
  }
  return { from, to };
}

/** The indices of points, sorted along Morton's curve through their bounding cube. */
export function mortonOrder(points: Float64Array): Int32Array {
  const count = points.length / 3, { from, to } = boundingBox(points);
  const axes = [0, 1, 2].filter((a) => to[a] > from[a]);
  const bits = axes.length > 2 ? 10 : 15, spread = new Int32Array(1 << bits);
  for (let i = 1; i < spread.length; i++) spread[i] = spread[i >> 1] << axes.length | i & 1;
  const scale = (spread.length - 1) / Math.max(...axes.map((a) => to[a] - from[a]));
  const codes = new Int32Array(count);
  axes.forEach((a, k) => {
    for (let i = 0; i < count; i++) {
      codes[i] |= spread[(points[3 * i + a] - from[a]) * scale | 0] << k;
    }
  });
  let order = new Int32Array(count), sorted = new Int32Array(count);
  for (let i = 0; i < count; i++) order[i] = i;
  for (let shift = 0; shift < 30; shift += 10) {
    const next = new Int32Array(1025);
    for (let i = 0; i < count; i++) next[(codes[i] >> shift & 1023) + 1]++;
    for (let digit = 0; digit < 1024; digit++) next[digit + 1] += next[digit];
    for (let i = 0; i < count; i++) sorted[next[codes[order[i]] >> shift & 1023]++] = order[i];
    [order, sorted] = [sorted, order];
  }
  return order;
}

/** A better order for many cells of which too few touch the one before; otherwise nothing. */
export function localityOrder(cells: Cells, coordinates: Float64Array): Int32Array | undefined {
  const { start, vertices } = cells, count = cells.shapes.length, samples = 997;
  if (count < 2 * samples) return undefined;
  let touching = 0;
  for (let sample = 0; sample < samples; sample++) {
    const cell = Math.floor((count - 1) * (sample * 0.6180339887 % 1));
    const next = vertices.subarray(start[cell + 1], start[cell + 2]);
    if (vertices.subarray(start[cell], start[cell + 1]).some((v) => next.includes(v))) touching++;
  }
  if (touching > 0.85 * samples) return undefined;
  return orderByVertices(cells, mortonOrder(coordinates));
}

/** Sorts cells by the earliest of their vertices in an order, since those are far fewer. */
function orderByVertices({ start, vertices }: Cells, vertexOrder: Int32Array): Int32Array {
  const count = start.length - 1, rank = new Int32Array(vertexOrder.length);
  for (let k = 0; k < rank.length; k++) rank[vertexOrder[k]] = k;
  const earliest = new Int32Array(count), next = new Int32Array(rank.length + 1);
  for (let cell = 0; cell < count; cell++) {
    let least = rank.length;
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      least = Math.min(least, rank[vertices[at]]);
    }
    earliest[cell] = least;
    next[least + 1]++;
  }
  for (let k = 0; k < rank.length; k++) next[k + 1] += next[k];
  const order = shared(Int32Array, count);
  for (let cell = 0; cell < count; cell++) order[next[earliest[cell]]++] = cell;
  return order;
}

/** The mean of each cell's vertices. */
export function cellCentres(cells: Cells, coordinates: Float64Array): Float64Array {
  const { start, vertices } = cells, count = cells.shapes.length;
  const centres = new Float64Array(3 * count);
  for (let cell = 0; cell < count; cell++) {
    const share = 1 / (start[cell + 1] - start[cell]);
    for (let at = start[cell]; at < start[cell + 1]; at++) {
      for (let a = 0; a < 3; a++) {
        centres[3 * cell + a] += share * coordinates[3 * vertices[at] + a];
      }
    }
  }
  return centres;
}
