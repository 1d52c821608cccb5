// The coefficients of a form on the reference cell: D_rs = density · Σ coefficient · (test factor r) ·
// (trial factor s), for the table rows r and s.
import type { Slot } from "../../forms/mod.ts";
import {
  Batch,
  type BoundField,
  type BoundProgram,
  type Context,
  elementOfKey,
  type Site,
  type Space,
} from "../../spaces/mod.ts";
import type { IntegralPlan } from "../plan.ts";
import { BATCH_CAPACITY, batchSize, type Group, sitesOf } from "../sites.ts";
import { type Block, type Coupling, generate } from "./part.ts";

type Kernel = (
  values: Float64Array[],
  factors: Float64Array[],
  density: Float64Array,
  cells: number,
  stride: number,
  results: Float64Array[],
  first: number,
) => void;

export class PullBack {
  readonly blocks: Block[] = [];
  readonly couplings: Coupling[] = [];
  readonly constant: boolean;
  /** The points at which D is given. */
  readonly points: number;
  readonly #batch: Batch;
  readonly #program: BoundProgram;
  readonly #sites: Site[];
  /** The distinct physical derivatives that the terms take. */
  readonly #derivatives: { bound: BoundField; derivative: readonly number[] }[] = [];
  readonly #kernel: Kernel;

  constructor(
    { matrix: { program, entries, constant } }: IntegralPlan,
    readonly group: Group,
    space: Space,
    context: Context,
    symmetric: boolean,
  ) {
    const batch = this.#batch = new Batch(context, 1, BATCH_CAPACITY), cell = group.cells[0][0];
    const slots = entries.flatMap(({ test, trial }) => [test, trial]);
    for (const field of space.fields) {
      const own = slots.filter((slot) => slot.field === field.spec.name);
      if (field.elementKeys[cell] < 0 || own.length === 0) continue;
      const { size, shape } = elementOfKey(field.spec, field.elementKeys[cell]);
      const order = Math.max(...own.map(({ derivative }) => derivative.length));
      for (const slot of own) batch.bindField(field, slot);
      for (let copy = 0; copy < field.copies; copy++) {
        this.blocks.push({ field, copy, size, vertices: shape.vertices.length, order });
      }
    }
    this.#program = batch.bindProgram(program);
    this.#sites = sitesOf(group).sites;
    this.#load(0, 1);
    this.constant = constant && batch.geometry[0].stride === 0;
    this.points = this.constant ? 1 : batch.pointCount;

    const sums = new Map<Coupling, string[][]>();
    entries.forEach((entry, output) => {
      const [test, trial] = [entry.test, entry.trial].map((slot) => this.#blockOf(slot));
      if (test < 0 || trial < 0 || symmetric && test > trial) return;
      const coupling = this.#couplingOf(test, trial), { pairs } = coupling;
      if (!sums.has(coupling)) sums.set(coupling, []);
      for (const [r, left] of this.#factorsOf(test, entry.test)) {
        for (const [s, right] of this.#factorsOf(trial, entry.trial)) {
          if (symmetric && test === trial && r > s) continue;
          let pair = 0;
          while (pair < pairs.length && (pairs[pair] !== r || pairs[pair + 1] !== s)) pair += 2;
          if (pair === pairs.length) pairs.push(r, s);
          (sums.get(coupling)![pair / 2] ??= []).push(`v${output} * f${left} * f${right}`);
        }
      }
    });
    this.#kernel = this.#compile(entries.length, this.couplings.map((one) => sums.get(one)!));
  }

  /** Writes D for `count` items from `from` on: one array per coupling, as [item][pair][point]. */
  evaluate(from: number, count: number, results: Float64Array[]): void {
    const batch = this.#batch, capacity = batchSize(this.points, 1);
    for (let done = 0; done < count; done += capacity) {
      this.#load(from + done, Math.min(capacity, count - done));
      const values = this.#program.run(this.constant), { stride } = batch.geometry[0];
      this.#kernel(values, this.#factors(), batch.density, batch.size, stride, results, done);
    }
  }

  #load(from: number, count: number): void {
    this.#batch.cells[0].set(this.group.cells[0].subarray(from, from + count));
    this.#batch.load(count, this.#sites);
  }

  #factors(): Float64Array[] {
    return this.#derivatives.flatMap(({ bound, derivative }) =>
      bound.basis.combination(0, derivative).factors
    );
  }

  #blockOf({ field: name, component }: Slot): number {
    return this.blocks.findIndex(({ field, copy }) =>
      field.spec.name === name && copy === component
    );
  }

  #couplingOf(test: number, trial: number): Coupling {
    const known = this.couplings.find((other) => other.test === test && other.trial === trial);
    if (known) return known;
    const places = { coefficientsAt: 0, entriesAt: 0, diagonalAt: 0, energiesAt: 0 };
    this.couplings.push({ test, trial, pairs: [], ...places });
    return this.couplings.at(-1)!;
  }

  /** The table rows of a slot, each with the number of its factor. */
  #factorsOf(block: number, slot: Slot): [number, number][] {
    const bound = this.#batch.bindField(this.blocks[block].field, slot), { derivative } = slot;
    const rowsOf = (one: { bound: BoundField; derivative: readonly number[] }) =>
      one.bound.basis.combination(0, one.derivative).rows;
    let index = this.#derivatives.findIndex((other) => `${other.derivative}` === `${derivative}`);
    if (index < 0) index = this.#derivatives.push({ bound, derivative }) - 1;
    const first = this.#derivatives.slice(0, index).flatMap(rowsOf).length;
    return rowsOf(this.#derivatives[index]).map((row, k) => [row, first + k]);
  }

  #compile(outputs: number, sums: string[][][]): Kernel {
    const each = (count: number, line: (k: number) => string): string =>
      Array.from({ length: count }, (_, k) => line(k)).join("\n");
    const factors = this.#factors().length, { points } = this;
    const geometry = `const d = density[g];\n${each(factors, (k) => `const f${k} = F${k}[g];`)}`;
    const affine = this.#batch.geometry[0].stride === 0;
    const stores = sums.flatMap((pairs, k) =>
      pairs.map((terms, pair) =>
        `R${k}[(first + c) * ${pairs.length * points} + ${pair * points} + q] = ${
          terms.join(" + ")
        };`
      )
    );
    return generate(
      "values, factors, density, cells, stride, results, first",
      `${each(outputs, (k) => `const V${k} = values[${k}];`)}
      ${each(factors, (k) => `const F${k} = factors[${k}];`)}
      ${each(sums.length, (k) => `const R${k} = results[${k}];`)}
      for (let c = 0; c < cells; c++) {
        ${affine ? `const g = c;\n${geometry}` : ""}
        for (let q = 0; q < ${points}; q++) {
          ${affine ? "" : `const g = q * stride + c;\n${geometry}`}
          ${each(outputs, (k) => `const v${k} = V${k}[q * cells + c] * d;`)}
          ${stores.join("\n")}
        }
      }`,
    );
  }
}
