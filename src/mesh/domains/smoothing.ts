import { next, type Triangulation } from "./triangulation.ts";

const PASSES = 3;

/**
 * Moves each inner vertex to the mean of its neighbours, where that raises the smallest angle
 * around it and makes no edge longer than `size`.
 */
export function smooth(
  mesh: Triangulation,
  isInner: (vertex: number) => boolean,
  size: number,
): void {
  const x = mesh.x.data, y = mesh.y.data, origin = mesh.origin.data, twin = mesh.twin.data;
  const leaving = new Int32Array(mesh.x.length), ring: number[] = [];
  for (let edge = 0; edge < mesh.origin.length; edge++) leaving[origin[edge]] = edge;
  /** The squared sine of the smallest angle of the fan around a point; -1 if it will not do. */
  const quality = (px: number, py: number): number => {
    let worst = 1;
    for (let k = 0, a = ring[ring.length - 1]; k < ring.length; a = ring[k++]) {
      const ax = x[a] - px, ay = y[a] - py, bx = x[ring[k]] - px, by = y[ring[k]] - py;
      const p = ax * ax + ay * ay, q = bx * bx + by * by, r = (ax - bx) ** 2 + (ay - by) ** 2;
      const area = ax * by - ay * bx;
      if (area <= 0 || p > size * size) return -1;
      worst = Math.min(worst, area * area / Math.max(p * q, q * r, r * p));
    }
    return worst;
  };
  for (let pass = 0; pass < PASSES; pass++) {
    for (let vertex = 0; vertex < leaving.length; vertex++) {
      if (!isInner(vertex)) continue;
      let edge = leaving[vertex], px = 0, py = 0;
      ring.length = 0;
      do {
        const neighbour = origin[next(edge)];
        ring.push(neighbour);
        px += x[neighbour], py += y[neighbour];
        edge = twin[next(next(edge))];
      } while (edge !== leaving[vertex]);
      px /= ring.length, py /= ring.length;
      if (quality(px, py) > Math.abs(quality(x[vertex], y[vertex]))) x[vertex] = px, y[vertex] = py;
    }
  }
}
