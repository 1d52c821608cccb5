// Finite element systems on the unit square or cube, from tensor products of 1D hierarchical elements.
import { shared } from "../../src/parallel/mod.ts";

/** The Legendre coefficients on (0, 1) of the value and the slope of 1 − x, the bubbles, and x. */
function lineFunction(i, degree) {
  if (i % degree === 0) {
    return i ? [{ 0: 1 / 2, 1: 1 / 2 }, { 0: 1 }] : [{ 0: 1 / 2, 1: -1 / 2 }, { 0: -1 }];
  }
  return [{ [i - 1]: 2 / 3, [i + 1]: -2 / 3 }, { [i]: -4 / 3 * (2 * i + 1) }];
}

function lineIntegral(f, g) {
  return Object.keys(f).reduce((sum, m) => sum + f[m] * (g[m] ?? 0) / (2 * m + 1), 0);
}

/**
 * −div(k grad u) + wind ∂u/∂x + (mass + i imaginaryMass) u, or elasticity with λ = μ = k. The side x = 0 is
 * held at zero unless `free`. `width` is the extent in x.
 */
export function modelProblem(
  { cells, dimension = 2, degree = 1, elastic = false, free = false, width = 1, ...terms },
) {
  const { k = () => 1, wind = 0, mass = 0, imaginaryMass = 0 } = terms;
  const side = cells * degree + 1, components = elastic ? dimension : 1;
  const digits = (number, base) =>
    Array.from({ length: dimension }, (_, d) => Math.floor(number / base ** d) % base);
  const h = [width / cells, 1 / cells, 1 / cells];
  const local = Array.from({ length: (degree + 1) ** dimension }, (_, a) => digits(a, degree + 1));
  const offset = local.map((at) => at.reduce((sum, i, d) => sum + i * side ** d, 0));
  const line = Array.from({ length: degree + 1 }, (_, i) => lineFunction(i, degree));
  const integral = (a, b, p, q) =>
    local[a].reduce((product, i, d) => {
      const s = +(d === p), t = +(d === q);
      return product * lineIntegral(line[i][s], line[local[b][d]][t]) * h[d] ** (1 - s - t);
    }, 1);
  const table = (entry) =>
    local.map((_, a) =>
      Float64Array.from(
        { length: local.length * components ** 2 },
        (_, at) =>
          entry(
            a,
            Math.floor(at / components ** 2),
            Math.floor(at / components) % components,
            at % components,
          ),
      )
    );
  const stiffness = table((a, b, p, q) =>
    (p === q ? local[0].reduce((sum, _, d) => sum + integral(a, b, d, d), 0) : 0) +
    (elastic ? integral(a, b, p, q) + integral(a, b, q, p) : 0)
  );
  const masses = table((a, b, p, q) => p === q ? integral(a, b) : 0);
  const drift = table((a, b, p, q) => p === q ? integral(a, b, -1, 0) : 0);

  const number = new Int32Array(side ** dimension);
  let n = 0;
  for (let v = 0; v < number.length; v++) {
    number[v] = free || v % side ? (n += components) - components : -1;
  }
  const room = n * components * (2 * degree + 1) ** dimension;
  const rowStart = shared(Int32Array, n + 1), columnIndex = shared(Int32Array, room);
  const values = shared(Float64Array, room),
    imaginary = shared(Float64Array, imaginaryMass ? room : 0);
  const coordinates = new Float64Array(3 * n),
    degrees = new Uint8Array(n),
    component = new Uint8Array(n);
  const load = shared(Float64Array, imaginaryMass ? 2 * n : n), place = new Int32Array(n);
  let count = 0;
  for (let v = 0; v < number.length; v++) {
    if (number[v] < 0) continue;
    const at = digits(v, side), around = [], neighbours = new Set();
    local.forEach((own, a) => {
      const inside = (i, d) => (i - own[d]) % degree === 0 && i >= own[d] && i - own[d] < side - 1;
      if (!at.every(inside)) return;
      around.push([a, k(at.map((i, d) => ((i - own[d]) / degree + 0.5) * h[d]))]);
      for (const step of offset) neighbours.add(number[v - offset[a] + step]);
    });
    const sorted = Int32Array.from(neighbours).sort().filter((j) => j >= 0);
    for (let p = 0; p < components; p++) {
      const i = number[v] + p;
      for (const j of sorted) {
        place[j] = count;
        for (let q = 0; q < components; q++) columnIndex[count++] = j + q;
      }
      rowStart[i + 1] = count;
      for (const [a, coefficient] of around) {
        for (let b = 0; b < offset.length; b++) {
          const j = number[v - offset[a] + offset[b]];
          for (let q = 0; q < components && j >= 0; q++) {
            const e = (b * components + p) * components + q;
            values[place[j] + q] += coefficient * stiffness[a][e] + mass * masses[a][e] +
              wind * drift[a][e];
            if (imaginaryMass) imaginary[place[j] + q] += imaginaryMass * masses[a][e];
          }
        }
      }
      coordinates.set(at.map((index, d) => index / degree * h[d]), 3 * i);
      degrees[i] = 1 + Math.max(...at.map((index) => index % degree));
      component[i] = p;
      load[i] = at.reduce(
        (product, index, d) => product * h[d] * ([1, 2 / 3][index % degree] ?? 0),
        1,
      );
    }
  }
  const hints = { dimension, coordinates, degree: degrees, component, multigrid: true };
  if (elastic) hints.nearNullSpace = rigidModes(hints);
  const matrix = {
    rows: n,
    columns: n,
    rowStart,
    columnIndex: columnIndex.subarray(0, count),
    values: values.subarray(0, count),
    imaginary: imaginaryMass ? imaginary.subarray(0, count) : undefined,
  };
  return { matrix, load, hints: () => hints, symmetric: wind === 0 };
}

function rigidModes({ dimension, coordinates, component }) {
  const modes = [];
  for (let p = 0; p < dimension; p++) {
    modes.push(Float64Array.from(component, (c) => +(c === p)));
    for (let q = 0; q < p; q++) {
      const turn = (c, i) =>
        c === p ? coordinates[3 * i + q] : c === q ? -coordinates[3 * i + p] : 0;
      modes.push(Float64Array.from(component, turn));
    }
  }
  return modes;
}
