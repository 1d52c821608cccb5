// v += K u on some cells of a part, where u and v have an entry for every DoF.
import { FIRST_FREE, scratch } from "../../algebra/kernels/mod.ts";
import { type Element, tableAt } from "../../elements/mod.ts";
import { elementOfKey } from "../../spaces/mod.ts";
import { sitesOf } from "../sites.ts";
import { orderOnAxis, productBasis } from "../sum-factorisation.ts";
import { Evaluation, LANES, placesFrom } from "./lanes.ts";
import { moveOf } from "./moves.ts";
import { entriesOf, generate, type Part } from "./part.ts";

export type Product = (u: Float64Array, v: Float64Array, from: number, to: number) => void;

/** Multiplies by stored element matrices, with the cell's values in local variables. */
function byMatrices(part: Part): Product {
  const { blocks, couplings, symmetric, length } = part;
  const sums = blocks.map(({ size }) => Array.from({ length: size }, () => false));
  const add = (block: number, i: number, term: string): string => {
    const begun = sums[block][i];
    sums[block][i] = true;
    return begun ? `y${block}_${i} += ${term};` : `let y${block}_${i} = ${term};`;
  };
  const gather = blocks.flatMap(({ field: { offset, copies }, copy, size }, b) => [
    `const at${b} = start${b}[cell];`,
    ...Array.from(
      { length: size },
      (_, i) =>
        `const i${b}_${i} = ${
          offset + copy
        } + Math.imul(${copies}, dofs${b}[at${b} + ${i} | 0]) | 0, ` +
        `x${b}_${i} = u[i${b}_${i}];`,
    ),
  ]);
  // An index that is said to fit 32 bits needs no check for overflow.
  const wrap = part.records.length < 2 ** 31 ? " | 0" : "";
  const terms = couplings.flatMap((coupling) =>
    entriesOf(part, coupling).map(([i, j], k) => {
      const { test, trial, entriesAt } = coupling, twice = symmetric && (test !== trial || i !== j);
      return `k = records[record + ${entriesAt + k}${wrap}]; ${
        add(test, i, `k * x${trial}_${j}`)
      } ` +
        (twice ? add(trial, j, `k * x${test}_${i}`) : "");
    })
  );
  const scatter = sums.flatMap((begun, b) =>
    begun.map((has, i) => has ? `v[i${b}_${i}] += y${b}_${i};` : "")
  );
  const kernel = generate<(...values: unknown[]) => void>(
    `u, v, from, to, cells, recordOf, records, ${blocks.map((_, b) => `start${b}, dofs${b}`)}`,
    `for (let item = from; item < to; item++) {
      const cell = cells[item], record = recordOf[item] * ${length};
      let k;
      ${[...gather, ...terms, ...scatter].join("\n")}
    }`,
  );
  const numbering = blocks.flatMap(({ field }) => [field.start, field.dofs]);
  return (u, v, from, to) =>
    kernel(u, v, from, to, part.cells, part.recordOf, part.records, ...numbering);
}

/** Cells that are multiplied by their common matrix at once. */
const RUN = 64;

/** Y = X Kᵀ, where X has a row for each cell of a run with one record. */
function byRuns(part: Part): Product {
  const { blocks, couplings, symmetric, cells, records, recordOf, length } = part;
  let n = 0;
  const firsts = blocks.map(({ size }) => (n += size) - size), width = n + 3 & ~3;
  const atK = FIRST_FREE, atX = atK + n * width, atY = atX + RUN * width;
  const placesOf = (at: number, b: number): Int32Array =>
    new Int32Array(blocks[b].size).map((_, i) => at + firsts[b] + i);
  const gathers = blocks.map((block, b) => moveOf("gather", block, cells, placesOf(atX, b), width));
  const scatters = blocks.map((block, b) =>
    moveOf("scatter", block, cells, placesOf(atY, b), width)
  );
  const sources = new Int32Array(n * width).fill(-1);
  for (const coupling of couplings) {
    entriesOf(part, coupling).forEach(([row, column], k) => {
      const i = firsts[coupling.test] + row, j = firsts[coupling.trial] + column;
      sources[j * width + i] = coupling.entriesAt + k;
      if (symmetric) sources[i * width + j] = coupling.entriesAt + k;
    });
  }
  return (u, v, from, to) => {
    const heap = scratch().reserve(atY + RUN * width), { product } = scratch().kernels;
    for (let loaded = -1, count = 0; from < to; from += count) {
      if (recordOf[from] !== loaded) unpack(records, recordOf[from] * length, sources, heap, atK);
      loaded = recordOf[from];
      for (count = 1; count < RUN && from + count < to && recordOf[from + count] === loaded;) {
        count++;
      }
      for (const gather of gathers) gather(u, heap, from, count);
      const line = 8 * width;
      product(8 * atY, line, 8 * atX, line, 8, 8 * atK, line, 8, count, width, n, 0, 0);
      for (const scatter of scatters) scatter(v, heap, from, count);
    }
  };
}

function unpack(
  records: Float64Array,
  record: number,
  sources: Int32Array,
  heap: Float64Array,
  at: number,
): void {
  for (let k = 0; k < sources.length; k++) {
    heap[at + k] = sources[k] < 0 ? 0 : records[record + sources[k]];
  }
}

/** Gives the place of each function's coefficients, and the means to plan a row of its table. */
function planBlock(evaluation: Evaluation, element: Element, points: Float64Array, order: number) {
  const { size, shape } = element, first = evaluation.take(LANES * size), count = points.length / 3;
  const basis = order < 2 ? productBasis(element, points) : undefined, rows: number[] = [];
  const axes = basis?.axes.slice(0, shape.dimension);
  const plan = (row: number): number => {
    if (!axes) {
      const table = tableAt(element, points, order).subarray(
        row * count * size,
        (row + 1) * count * size,
      );
      return evaluation.step(first, table, count, LANES, 1);
    }
    const tables = axes.map(({ tables }, axis) => tables[orderOnAxis(row, axis)]);
    return evaluation.alongAxes(first, tables, axes.map(({ points }) => points));
  };
  const places = placesFrom(first, size, basis?.factors, axes?.map(({ size }) => size));
  return { places, plan: (row: number): number => rows[row] ??= plan(row) };
}

type Pointwise = (
  heap: Float64Array,
  weights: Float64Array,
  records: Float64Array,
  recordOf: Int32Array,
  from: number,
  count: number,
) => void;

/** Replaces the rows at each point by w D times them. `placeOf` plans a row of a block. */
function pointwise(
  { couplings, symmetric, constant, length }: Part,
  points: number,
  placeOf: (block: number, row: number) => number,
): Pointwise {
  const sums = new Map<number, string[]>(), loads: string[] = [];
  for (const { test, trial, pairs, coefficientsAt } of couplings) {
    for (let pair = 0; 2 * pair < pairs.length; pair++) {
      const r = placeOf(test, pairs[2 * pair]), s = placeOf(trial, pairs[2 * pair + 1]);
      const d = `d${loads.length}`;
      const at = constant ? coefficientsAt + pair : `${coefficientsAt + pair * points} + q`;
      loads.push(`const ${d} = records[record + ${at}];`);
      for (const place of [r, s]) if (!sums.has(place)) sums.set(place, []);
      sums.get(r)!.push(`${d} * x${s}`);
      if (symmetric && r !== s) sums.get(s)!.push(`${d} * x${r}`);
    }
  }
  const stores = [...sums].map(([place, terms]) =>
    `heap[${place} + at] = ${terms.length > 0 ? `w * (${terms.join(" + ")})` : 0};`
  );
  return generate(
    "heap, weights, records, recordOf, from, count",
    `for (let lane = 0; lane < count; lane++) {
      const record = recordOf[from + lane] * ${length};
      ${constant ? loads.join("\n") : ""}
      for (let q = 0; q < ${points}; q++) {
        const w = weights[q], at = ${LANES} * q + lane;
        ${constant ? "" : loads.join("\n")}
        ${[...sums.keys()].map((place) => `const x${place} = heap[${place} + at];`).join("\n")}
        ${stores.join("\n")}
      }
    }`,
  );
}

/** Evaluates at the points, by sum factorisation where it can; multiplies by D; and tests. */
function byCoefficients(part: Part): Product {
  const { group, blocks, couplings, cells, records, recordOf } = part;
  const { rule: { weights }, sites: [{ points }] } = sitesOf(group), evaluation = new Evaluation();
  const planned = blocks.map(({ field, order }) =>
    planBlock(evaluation, elementOfKey(field.spec, field.elementKeys[cells[0]]), points, order)
  );
  const multiply = pointwise(part, weights.length, (block, row) => planned[block].plan(row));
  const used = [...new Set(couplings.flatMap(({ test, trial }) => [test, trial]))];
  const [gathers, scatters] = (["gather", "scatter"] as const).map((direction) =>
    used.map((b) => moveOf(direction, blocks[b], cells, planned[b].places, 1))
  );
  return (u, v, from, to) => {
    const heap = evaluation.load();
    for (; from < to; from += LANES) {
      const count = Math.min(LANES, to - from);
      for (const gather of gathers) gather(u, heap, from, count);
      evaluation.forward();
      multiply(heap, weights, records, recordOf, from, count);
      evaluation.backward();
      for (const scatter of scatters) scatter(v, heap, from, count);
    }
  };
}

export function productOf(part: Part): Product {
  return part.repeated ? byRuns(part) : part.whole ? byMatrices(part) : byCoefficients(part);
}
