// v += K u on some cells of a part, where u and v have an entry for every DoF.
import { FIRST_FREE, scratch } from "../../algebra/kernels/mod.ts";
import { ABSENT, type Element, tableAt } from "../../elements/mod.ts";
import { elementOfKey } from "../../spaces/mod.ts";
import { sitesOf } from "../sites.ts";
import { orderOnAxis, productBasis } from "../sum-factorisation.ts";
import { type Block, entriesOf, generate, type Part } from "./part.ts";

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
        `const i${b}_${i} = ${offset + copy} + ${copies} * dofs${b}[at${b} + ${i}] | 0, ` +
        `x${b}_${i} = u[i${b}_${i}];`,
    ),
  ]);
  const terms = couplings.flatMap((coupling) =>
    entriesOf(part, coupling).map(([i, j], k) => {
      const { test, trial, entriesAt } = coupling, twice = symmetric && (test !== trial || i !== j);
      return `k = records[record + ${entriesAt + k}]; ${add(test, i, `k * x${trial}_${j}`)} ` +
        (twice ? add(trial, j, `k * x${test}_${i}`) : "");
    })
  );
  const scatter = sums.flatMap((begun, b) =>
    begun.map((has, i) => has ? `v[i${b}_${i}] += y${b}_${i};` : "")
  );
  // A call takes few cells, so that the optimised code is entered soon after it is ready.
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
    kernel(u, v, from, to, part.group.cells[0], part.recordOf, part.records, ...numbering);
}

/** Cells that go through the points together; the cell is the fastest index of all arrays. */
const LANES = 8;

/** to[o][i][l] = Σ_j table[i][j] · from[o][j][l], at places in the scratch memory. */
interface Step {
  to: number;
  from: number;
  table: number;
  m: number;
  k: number;
  inner: number;
  outer: number;
  /** Whether a later step reads `from` too. */
  shares: boolean;
}

/** Plans the way from the coefficients of functions to the rows of their tables at the points. */
class Evaluation {
  end = FIRST_FREE;
  readonly steps: Step[] = [];
  readonly tables = new Map<Float64Array, number>();

  take(length: number): number {
    return (this.end += length) - length;
  }

  step(from: number, values: Float64Array, m: number, inner: number, outer: number): number {
    if (!this.tables.has(values)) this.tables.set(values, this.take(values.length + 7 & ~7));
    const table = this.tables.get(values)!, k = values.length / m;
    const siblings = this.steps.filter((step) => step.from === from);
    const known = siblings.find((step) => step.table === table);
    if (known) return known.to;
    for (const sibling of siblings) sibling.shares = true;
    const to = this.take(outer * m * inner);
    this.steps.push({ to, from, table, m, k, inner, outer, shares: false });
    return to;
  }

  /** Gives the place of each function's coefficients, and the means to plan a row. */
  block(element: Element, points: Float64Array, order: number) {
    const { size, shape } = element, first = this.take(LANES * size), count = points.length / 3;
    const basis = order < 2 ? productBasis(element, points) : undefined;
    const places = new Int32Array(size).map((_, i) => {
      if (!basis) return first + LANES * i;
      const { axes: [x, y], factors } = basis;
      return first +
        LANES * (factors[3 * i] + x.size * (factors[3 * i + 1] + y.size * factors[3 * i + 2]));
    });
    const plan = (row: number): number => {
      if (!basis) return this.step(first, tableRow(element, points, order, row), count, LANES, 1);
      let at = first, inner = LANES, outer = size;
      basis.axes.slice(0, shape.dimension).forEach(({ size, points, tables }, axis) => {
        at = this.step(at, tables[orderOnAxis(row, axis)], points, inner, outer /= size);
        inner *= points;
      });
      return at;
    };
    return { places, plan };
  }
}

const rowsOfTables = new WeakMap<Float64Array, Float64Array[]>();

function tableRow(
  element: Element,
  points: Float64Array,
  order: number,
  row: number,
): Float64Array {
  const table = tableAt(element, points, order), length = points.length / 3 * element.size;
  if (!rowsOfTables.has(table)) rowsOfTables.set(table, []);
  return rowsOfTables.get(table)![row] ??= table.subarray(row * length, (row + 1) * length);
}

function gather(
  { field: { start, dofs, offset, copies }, copy }: Block,
  places: Int32Array,
  cells: Int32Array,
  from: number,
  count: number,
  u: Float64Array,
  heap: Float64Array,
): void {
  const base = offset + copy, n = places.length;
  for (let lane = 0; lane < count; lane++) {
    for (let i = 0, at = start[cells[from + lane]]; i < n; i++) {
      const dof = dofs[at + i];
      heap[places[i] + lane] = dof < 0
        ? -u[base + copies * ~dof]
        : dof === ABSENT
        ? 0
        : u[base + copies * dof];
    }
  }
}

function scatter(
  { field: { start, dofs, offset, copies }, copy }: Block,
  places: Int32Array,
  cells: Int32Array,
  from: number,
  count: number,
  v: Float64Array,
  heap: Float64Array,
): void {
  const base = offset + copy, n = places.length;
  for (let lane = 0; lane < count; lane++) {
    for (let i = 0, at = start[cells[from + lane]]; i < n; i++) {
      const dof = dofs[at + i];
      if (dof < 0) v[base + copies * ~dof] -= heap[places[i] + lane];
      else if (dof !== ABSENT) v[base + copies * dof] += heap[places[i] + lane];
    }
  }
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
  const { group, blocks, couplings, records, recordOf } = part, cells = group.cells[0];
  const { rule: { weights }, sites: [{ points }] } = sitesOf(group), evaluation = new Evaluation();
  const planned = blocks.map(({ field, order }) =>
    evaluation.block(elementOfKey(field.spec, field.elementKeys[cells[0]]), points, order)
  );
  const multiply = pointwise(part, weights.length, (block, row) => planned[block].plan(row));
  const used = [...new Set(couplings.flatMap(({ test, trial }) => [test, trial]))];
  const { steps, tables, end } = evaluation;
  return (u, v, from, to) => {
    const heap = scratch().reserve(end), { alongAxis } = scratch().kernels;
    for (const [values, at] of tables) heap.set(values, at);
    for (; from < to; from += LANES) {
      const count = Math.min(LANES, to - from);
      for (const b of used) gather(blocks[b], planned[b].places, cells, from, count, u, heap);
      for (let s = 0; s < steps.length; s++) {
        const { to, from, table, m, k, inner, outer } = steps[s];
        alongAxis(8 * to, 8 * table, 8 * k, 8, 8 * from, m, k, inner, outer, 0);
      }
      multiply(heap, weights, records, recordOf, from, count);
      for (let s = steps.length - 1; s >= 0; s--) {
        const { to, from, table, m, k, inner, outer, shares } = steps[s];
        alongAxis(8 * from, 8 * table, 8, 8 * k, 8 * to, k, m, inner, outer, shares ? 1 : 0);
      }
      for (const b of used) scatter(blocks[b], planned[b].places, cells, from, count, v, heap);
    }
  };
}

export function productOf(part: Part): Product {
  return part.whole ? byMatrices(part) : byCoefficients(part);
}
