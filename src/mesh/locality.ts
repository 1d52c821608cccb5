import { shared } from "../parallel/mod.ts";
import { groupBy, inPieces } from "../passes.ts";
import type { Cells } from "./mesh.ts";
import { pickRows } from "./rows.ts";

/** The least and the greatest coordinates of a list of points. */
export function boundingBox(points: Float64Array): { from: number[]; to: number[] } {
  const [x, y, z] = [0, 1, 2].map((axis) => extent(points, axis));
  return { from: [x[0], y[0], z[0]], to: [x[1], y[1], z[1]] };
}

function extent(points: Float64Array, axis: number): number[] {
  const ends = [Infinity, -Infinity];
  inPieces(points.length / 3, (first, end) => {
    let least = ends[0], most = ends[1];
    for (let at = 3 * first + axis; at < 3 * end; at += 3) {
      if (points[at] < least) least = points[at];
      if (points[at] > most) most = points[at];
    }
    ends[0] = least, ends[1] = most;
  });
  return ends;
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
    inPieces(count, (first, end) => {
      for (let i = first, least = from[a]; i < end; i++) {
        codes[i] |= spread[(points[3 * i + a] - least) * scale | 0] << k;
      }
    });
  });
  // A stable sort by the low 15 bits, and then by the high ones.
  const low = new Int32Array(count);
  inPieces(count, (first, end) => {
    for (let i = first; i < end; i++) low[i] = codes[i] & 0x7fff, codes[i] >>= 15;
  });
  const byLow = groupBy(low, 0x8000).member;
  return pickRows(byLow, 1, groupBy(pickRows(codes, 1, byLow), 0x8000).member);
}

/** Cells this close in the order find each other's vertices in the cache. */
const WINDOW = 8;

function touchesRecent({ start, vertices }: Cells, cell: number): boolean {
  for (let i = start[cell]; i < start[cell + 1]; i++) {
    for (let j = start[cell - WINDOW]; j < start[cell]; j++) {
      if (vertices[i] === vertices[j]) return true;
    }
  }
  return false;
}

/** A better order for many cells of which too few touch one shortly before; otherwise nothing. */
export function localityOrder(cells: Cells, coordinates: Float64Array): Int32Array | undefined {
  const count = cells.shapes.length, samples = 997;
  if (count < 2 * samples) return undefined;
  let touching = 0;
  for (let sample = 0; sample < samples; sample++) {
    const cell = WINDOW + Math.floor((count - WINDOW) * (sample * 0.6180339887 % 1));
    if (touchesRecent(cells, cell)) touching++;
  }
  if (touching > 0.85 * samples) return undefined;
  return orderByVertices(cells, mortonOrder(coordinates));
}

/** Sorts cells by the earliest of their vertices in an order, since those are far fewer. */
function orderByVertices(cells: Cells, vertexOrder: Int32Array): Int32Array {
  const count = cells.shapes.length, rank = new Int32Array(vertexOrder.length);
  inPieces(rank.length, (first, end) => {
    for (let k = first; k < end; k++) rank[vertexOrder[k]] = k;
  });
  const earliest = new Int32Array(count);
  inPieces(count, (first, end) => findEarliest(cells, rank, earliest, first, end));
  return groupBy(earliest, rank.length, shared(Int32Array, count)).member;
}

function findEarliest(
  { start, vertices }: Cells,
  rank: Int32Array,
  earliest: Int32Array,
  first: number,
  end: number,
): void {
  for (let cell = first; cell < end; cell++) {
    let at = start[cell], least = 0x7fffffff;
    const last = start[cell + 1];
    if (last - at >= 4) {
      least = lesser(
        lesser(rank[vertices[at]], rank[vertices[at + 1]]),
        lesser(rank[vertices[at + 2]], rank[vertices[at + 3]]),
      );
      at += 4;
    }
    for (; at < last; at++) least = lesser(least, rank[vertices[at]]);
    earliest[cell] = least;
  }
}

/** Of two numbers that are not negative, without a branch to mispredict. */
const lesser = (a: number, b: number): number => b + (a - b & a - b >> 31) | 0;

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
