// Element vectors and matrices of one integral, a batch at a time.
import { multiply, TRANSPOSE_A } from "../algebra/dense/mod.ts";
import type { Rule } from "../elements/mod.ts";
import type { Slot } from "../forms/mod.ts";
import {
  Batch,
  type BoundField,
  type BoundProgram,
  type Combination,
  type Context,
  fieldNamed,
  type FieldSpace,
  Scratch,
  type Site,
  type Space,
  type View,
} from "../spaces/mod.ts";
import { contract } from "./contraction.ts";
import type { IntegralPlan } from "./plan.ts";
import { BATCH_CAPACITY, batchSize, type Group, sitesOf } from "./sites.ts";
import { Stabiliser } from "./stabilisation.ts";

/** One copy of a field on one side. An item's functions are its blocks', one after another. */
export interface Block {
  readonly side: number;
  readonly field: FieldSpace;
  readonly copy: number;
  offset: number;
  size: number;
}

interface BoundSlot {
  readonly block: Block;
  readonly bound: BoundField;
  readonly component: number;
  readonly derivative: readonly number[];
  readonly view?: View;
}

/** The outputs of a kernel that go to one block, or pair of blocks, and one part. */
interface Target {
  readonly part: number;
  readonly terms: { output: number; test: BoundSlot; trial: BoundSlot }[];
}

const combinationOf = ({ bound, component, derivative, view }: BoundSlot): Combination =>
  bound.basis.combination(component, derivative, view);

/**
 * The real products that part `part` of a coefficient gives, each with the part that it goes to.
 * Functions with complex factors G and F mix the parts: Re(G F) = Re G Re F + Re(iG) Re(−iF).
 */
function realProducts(
  part: number,
  test: BoundSlot,
  trial?: BoundSlot,
): [number, BoundSlot, BoundSlot][] {
  const [ofTest, ofTrial] = [test, trial].map((slot) => slot?.bound.basis.phased);
  if (!ofTest && !ofTrial) return [[part, test, trial ?? test]];
  const turned = (slot: BoundSlot, test: boolean, turns: number): BoundSlot => ({
    ...slot,
    view: { test, turns },
  });
  return [0, 1].flatMap((to): [number, BoundSlot, BoundSlot][] => {
    const turns = part - to;
    if (!ofTrial) return [[to, turned(test, true, turns), trial ?? test]];
    if (!ofTest) return [[to, test, turned(trial!, false, turns)]];
    return [0, 1].map((k) => [to, turned(test, true, turns + k), turned(trial!, false, -k)]);
  });
}

export class Integrator {
  readonly batch: Batch;
  readonly blocks: Block[] = [];
  /** Functions per item. */
  size = 0;
  readonly #parts: number;
  readonly #vector: { program: BoundProgram; targets: Target[] };
  readonly #matrix: { program: BoundProgram; targets: Target[] };
  readonly #pulled = new Scratch();
  readonly #weighted = new Scratch();
  readonly #block = new Scratch();
  readonly #vectors = new Scratch();
  readonly #matrices = new Scratch();
  readonly #stabiliser: Stabiliser | undefined;
  #rule!: Rule;
  #sites!: Site[];

  constructor(readonly plan: IntegralPlan, readonly space: Space, context: Context) {
    this.batch = new Batch(context, plan.sides, BATCH_CAPACITY);
    this.#parts = space.complex ? 2 : 1;
    for (let side = 0; side < plan.sides; side++) {
      for (const field of space.fields) {
        for (let copy = 0; copy < field.copies; copy++) {
          this.blocks.push({ side, field, copy, offset: 0, size: 0 });
        }
      }
    }
    this.#vector = {
      program: this.batch.bindProgram(plan.vector.program),
      targets: this.#targets(plan.vector.terms),
    };
    this.#matrix = {
      program: this.batch.bindProgram(plan.matrix.program),
      targets: this.#targets(plan.matrix.entries),
    };
    this.#stabiliser = plan.stabilisation &&
      new Stabiliser(plan.stabilisation, this.batch, this.blocks);
  }

  /** Turns to a group, and returns how many of its items a batch should take. */
  enter(group: Group, matrices: boolean): number {
    ({ rule: this.#rule, sites: this.#sites } = sitesOf(group));
    this.#layOut(group.cells);
    if (this.batch.cellwise) return 1;
    return batchSize(this.#rule.weights.length, matrices ? this.size ** 2 : this.size);
  }

  /** Loads the first `count` of `batch.cells`. */
  load(count: number): void {
    this.batch.load(count, this.#sites);
    if (this.batch.cellwise) this.#layOut(this.batch.cells);
  }

  #layOut(cells: readonly Int32Array[]): void {
    this.size = 0;
    for (const block of this.blocks) {
      const cell = cells[block.side][0], { start } = block.field;
      block.offset = this.size;
      this.size += block.size = start[cell + 1] - start[cell];
    }
  }

  /** As [part][function][item]; nothing if the integral has no such terms. */
  vectors(): Float64Array | undefined {
    const { program, targets } = this.#vector, { size: cells, pointCount, density } = this.batch;
    if (targets.length === 0) return undefined;
    const length = this.size * cells, { weights } = this.#rule, outputs = program.run();
    const result = this.#vectors.take(this.#parts * length).fill(0, 0, this.#parts * length);
    const { stride } = this.batch.geometry[0];
    for (const { part, terms } of targets) {
      const { block, bound: { basis } } = terms[0].test;
      if (block.size === 0) continue;
      const combinations = terms.map(({ test }) => combinationOf(test));
      const used = combinations.flatMap(({ rows }) => rows), low = Math.min(...used);
      if (used.length === 0) continue;
      const height = (Math.max(...used) + 1 - low) * pointCount;
      const pulled = this.#pulled.take(height * cells).fill(0, 0, height * cells);
      const own = this.batch.geometry[block.side].stride;
      combinations.forEach(({ rows, factors }, t) => {
        const value = outputs[terms[t].output];
        for (let r = 0; r < rows.length; r++) {
          const factor = factors[r];
          for (let q = 0; q < pointCount; q++) {
            const to = ((rows[r] - low) * pointCount + q) * cells, w = weights[q];
            const at = q * cells, d = q * stride, f = q * own;
            for (let c = 0; c < cells; c++) {
              pulled[to + c] += w * density[d + c] * factor[f + c] * value[at + c];
            }
          }
        }
      });
      const table = basis.table.subarray(low * pointCount * block.size);
      const into = result.subarray(part * length + block.offset * cells);
      multiply(into, table, pulled, block.size, cells, height, TRANSPOSE_A);
    }
    this.#stabiliser?.addToVector(result, this.size, weights);
    return result;
  }

  /** As [part][item][test][trial], or with `diagonal` [part][item][test]; or nothing. */
  matrices(diagonal = false): Float64Array | undefined {
    const { program, targets } = this.#matrix, { size: cells, geometry, cellwise } = this.batch;
    if (targets.length === 0) return undefined;
    const constant = this.plan.matrix.constant && geometry.every(({ stride }) => stride === 0);
    const n = this.size, width = diagonal ? n : n * n, outputs = program.run(constant);
    const result = this.#matrices.take(this.#parts * cells * width);
    const whole = this.blocks.length === 1;
    if (!whole || targets.length < this.#parts) result.fill(0, 0, this.#parts * cells * width);
    for (const { part, terms } of targets) {
      const { test, trial } = terms[0], rows = test.block.size, columns = trial.block.size;
      if (rows * columns === 0 || diagonal && test.block !== trial.block) continue;
      const { pairs, coefficients } = this.#pullBack(terms, outputs, constant);
      const bases = { test: test.bound.basis, trial: trial.bound.basis };
      const contraction = { ...bases, pairs, weights: this.#rule.weights, constant, cellwise };
      const plane = result.subarray(part * cells * width);
      const block = whole ? plane : this.#block.take(cells * rows * columns);
      contract(contraction, coefficients, cells, block, diagonal);
      for (let c = 0, from = 0; !whole && c < cells; c++) {
        for (let i = 0; i < (diagonal ? 1 : rows); i++) {
          const to = c * width + (diagonal ? 0 : (test.block.offset + i) * n) + trial.block.offset;
          for (let j = 0; j < columns; j++) plane[to + j] = block[from++];
        }
      }
    }
    this.#stabiliser?.addToMatrix(result, n, this.#rule.weights, diagonal);
    return result;
  }

  /** D_rs = density · Σ coefficient · (test factor r) · (trial factor s), as [pair][point][cell]. */
  #pullBack(
    terms: Target["terms"],
    outputs: Float64Array[],
    constant: boolean,
  ): { pairs: number[]; coefficients: Float64Array } {
    const { size: cells, density, geometry } = this.batch;
    const points = constant ? 1 : this.batch.pointCount, length = points * cells;
    const pairs: number[] = [], numbers: number[] = [];
    const combined = terms.map(({ test, trial }) => {
      const a = combinationOf(test), b = combinationOf(trial);
      for (const r of a.rows) {
        for (const s of b.rows) numbers[32 * r + s] ??= pairs.push(r, s) / 2 - 1;
      }
      return [a, b];
    });
    const total = pairs.length / 2 * length, weighted = this.#weighted.take(length);
    const coefficients = this.#pulled.take(total).fill(0, 0, total), { stride } = geometry[0];
    const testStride = geometry[terms[0].test.block.side].stride;
    const trialStride = geometry[terms[0].trial.block.side].stride;
    combined.forEach(([a, b], t) => {
      const value = outputs[terms[t].output];
      for (let r = 0; r < a.rows.length; r++) {
        const left = a.factors[r];
        for (let q = 0; q < points; q++) {
          const at = q * cells, d = q * stride, f = q * testStride;
          for (let c = 0; c < cells; c++) {
            weighted[at + c] = value[at + c] * density[d + c] * left[f + c];
          }
        }
        for (let s = 0; s < b.rows.length; s++) {
          const right = b.factors[s], first = numbers[32 * a.rows[r] + b.rows[s]] * length;
          for (let q = 0; q < points; q++) {
            const at = q * cells, to = first + at, f = q * trialStride;
            for (let c = 0; c < cells; c++) coefficients[to + c] += weighted[at + c] * right[f + c];
          }
        }
      }
    });
    return { pairs, coefficients };
  }

  #bind(slot: Slot): BoundSlot {
    const field = fieldNamed(this.space, slot.field), copy = field.copies > 1 ? slot.component : 0;
    const block = this.blocks.find((b) =>
      b.side === slot.side && b.field === field && b.copy === copy
    )!;
    const bound = this.batch.bindField(field, slot);
    return { block, bound, component: slot.component - copy, derivative: slot.derivative };
  }

  #targets(outputs: readonly { test: Slot; trial?: Slot; part: number }[]): Target[] {
    const targets: Target[] = [];
    outputs.forEach((slots, output) => {
      const bound = [this.#bind(slots.test), slots.trial && this.#bind(slots.trial)] as const;
      for (const [part, test, trial] of realProducts(slots.part, ...bound)) {
        let target = targets.find(({ part: other, terms: [first] }) =>
          other === part && first.test.block === test.block && first.trial.block === trial.block
        );
        if (!target) targets.push(target = { part, terms: [] });
        target.terms.push({ output, test, trial });
      }
    });
    return targets;
  }
}
