// What is drawn. A layer has per point its `points` as drawn and its true `places` (three numbers
// each), its `values`, its cell in `cells` and that cell's width in `sizes`, perhaps with their
// `greatestSize`; and as lists of points `pieces` of `corners` points each, and the `outlines` of cells.
import { rangeOf } from "./dom.js";

/** How far a warp moves the points at most, as a share of the mesh's diagonal. */
const DEFORMATION = 0.1, RELIEF = 0.3;

export function boundsOf(points) {
  const low = [Infinity, Infinity, Infinity], high = [-Infinity, -Infinity, -Infinity];
  for (let k = 0; k < points.length; k += 3) {
    for (let a = 0; a < 3; a++) {
      if (points[k + a] < low[a]) low[a] = points[k + a];
      if (points[k + a] > high[a]) high[a] = points[k + a];
    }
  }
  return { low, high, diagonal: Math.hypot(...high.map((c, a) => c - low[a])) };
}

/** The farthest that a cell's points are from its first. They follow each other. */
function sizesOf(points, cells) {
  const sizes = new Float32Array(cells.length);
  for (let first = 0, end; first < cells.length; first = end) {
    let square = 0;
    for (end = first; cells[end] === cells[first]; end++) {
      let own = 0;
      for (let a = 0; a < 3; a++) own += (points[3 * end + a] - points[3 * first + a]) ** 2;
      if (own > square) square = own;
    }
    sizes.fill(Math.sqrt(square), first, end);
  }
  return sizes;
}

export function layerOf(picture, values) {
  const { points, pieces, outlines, cellOfPoint: cells, dimension } = picture;
  const sizes = picture.sizes ??= sizesOf(points, cells);
  const [, greatestSize] = rangeOf(sizes);
  return {
    points,
    places: points,
    values,
    cells,
    sizes,
    greatestSize,
    pieces,
    corners: dimension + 1,
    outlines,
  };
}

/** The factor by which a displacement comes to a fair share of the mesh's size. */
export function deformationFactor(points, displacement) {
  const [low, high] = rangeOf(displacement), size = Math.max(-low, high);
  return size > 0 ? Number((DEFORMATION * boundsOf(points).diagonal / size).toPrecision(2)) : 0;
}

export function deformed(layer, displacement, factor) {
  return { ...layer, points: layer.places.map((c, k) => c + (factor * displacement[k] || 0)) };
}

/** Shows the values as heights along an axis. */
export function lifted(layer, axis) {
  const { places, values } = layer, points = places.slice(), [low, high] = rangeOf(values);
  const factor = high > low ? RELIEF * boundsOf(places).diagonal / (high - low) : 0;
  for (let p = 0; p < values.length; p++) points[3 * p + axis] = factor * (values[p] - low) || 0;
  return { ...layer, points };
}

/** A function on an interval, as the area under its graph. Point n + p is the foot of point p. */
export function graphOf(layer) {
  const { points, places, values, cells, sizes, pieces } = lifted(layer, 1), n = values.length;
  const twice = (list) =>
    list.constructor.from({ length: 2 * list.length }, (_, k) => list[k % list.length]);
  const both = twice(points), triangles = [], outlines = [];
  const floor = -0.05 * boundsOf(places).diagonal, uses = new Uint8Array(n);
  for (let k = 0; k < pieces.length; k += 2) {
    const [a, b] = pieces.subarray(k, k + 2);
    triangles.push(a, b, n + b, a, n + b, n + a);
    uses[a]++;
    uses[b]++;
  }
  for (let p = 0; p < n; p++) {
    both[3 * (n + p) + 1] = floor;
    if (uses[p] === 1) outlines.push(p, n + p);
  }
  return {
    points: both,
    places: twice(places),
    values: twice(values),
    cells: twice(cells),
    sizes: twice(sizes),
    pieces: Uint32Array.from(triangles),
    corners: 3,
    outlines: Uint32Array.from(outlines),
  };
}

/** The section of a layer of tetrahedra with the plane on which coordinate `axis` is `place`. */
export function sectionOf(solid, axis, place) {
  const { points, pieces, cells } = solid, count = cells.length, beyond = new Uint8Array(count);
  for (let p = 0; p < count; p++) beyond[p] = points[3 * p + axis] > place;
  const made = { points: [], places: [], values: [], cells: [], sizes: [] };
  const crossings = new Map(), triangles = [], sides = new Map();
  const crossing = (a, b) => {
    const key = a * count + b;
    if (crossings.has(key)) return crossings.get(key);
    const share = (place - points[3 * a + axis]) / (points[3 * b + axis] - points[3 * a + axis]);
    const mix = (list, i, j) => list[i] + share * (list[j] - list[i]);
    for (let k = 0; k < 3; k++) {
      made.points.push(mix(points, 3 * a + k, 3 * b + k));
      made.places.push(mix(solid.places, 3 * a + k, 3 * b + k));
    }
    made.values.push(mix(solid.values, a, b));
    made.sizes.push(solid.sizes[a]);
    return crossings.set(key, made.cells.push(cells[a]) - 1).get(key);
  };
  for (let k = 0; k < pieces.length; k += 4) {
    const sum = beyond[pieces[k]] + beyond[pieces[k + 1]] + beyond[pieces[k + 2]] +
      beyond[pieces[k + 3]];
    if (sum === 0 || sum === 4) continue;
    const corners = [...pieces.subarray(k, k + 4)], far = corners.filter((p) => beyond[p]);
    const ring = corners.filter((p) => !beyond[p])
      .flatMap((a, i) => (i ? far.toReversed() : far).map((b) => crossing(a, b)));
    triangles.push(ring[0], ring[1], ring[2]);
    if (ring.length === 4) triangles.push(ring[0], ring[2], ring[3]);
    // Cells share no points, so a side that occurs only once lies on its cell's outline.
    ring.forEach((a, i) => {
      const b = ring[(i + 1) % ring.length], key = Math.min(a, b) * 2 ** 26 + Math.max(a, b);
      if (!sides.delete(key)) sides.set(key, [a, b]);
    });
  }
  return {
    ...Object.fromEntries(
      Object.entries(made).map(([name, list]) => [name, solid[name].constructor.from(list)]),
    ),
    pieces: Uint32Array.from(triangles),
    corners: 3,
    outlines: Uint32Array.from([...sides.values()].flat()),
  };
}
