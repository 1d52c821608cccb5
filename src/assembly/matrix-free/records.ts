// Fills the records of a group. All that they hold is linear in the pulled-back coefficients D, so it is
// the product of D with a tensor that belongs to the reference cell.
import { multiply } from "../../algebra/dense/mod.ts";
import { tableAt } from "../../elements/mod.ts";
import { defineTask, parallelFor, shared } from "../../parallel/mod.ts";
import { type Context, elementOfKey, type Space } from "../../spaces/mod.ts";
import { type IntegralPlan, isLocal } from "../plan.ts";
import { type Group, sitesOf } from "../sites.ts";
import { irregularities } from "./moves.ts";
import { type Coupling, entriesOf, type Layout, type Part } from "./part.ts";
import { PullBack } from "./pull-back.ts";
import { smoothingBasis } from "./smoothing-basis.ts";

/** Cells whose coefficients are held at once, and the most records that a new cell is compared with. */
const SLAB = 128, REMEMBERED = 24;
/** Coefficients that agree to this share of their size differ by the round-off of the coordinates. */
const SAME = 1e-12;
/** Up to so many functions, a product with a cell's own matrix, or a common one, beats one through the points. */
const MOST_FOR_OWN = 12, MOST_FOR_REPEATED = 100;

/** The reference tensor of a coupling: [pair][point][column], summed over the points if D is constant. */
function tensorOf(layout: Layout, coupling: Coupling): Float64Array {
  const { group, blocks, constant, symmetric, whole } = layout, { test, trial, pairs } = coupling;
  const { rule: { weights }, sites: [{ points }] } = sitesOf(group), count = weights.length;
  const [left, right] = [blocks[test], blocks[trial]].map(({ field, order }) => {
    const element = elementOfKey(field.spec, field.elementKeys[group.cells[0][0]]);
    return { element, n: element.size, table: tableAt(element, points, order) };
  });
  const entries = entriesOf(layout, coupling), m = left.n, n = right.n;
  const columns = [{ a: left.table, b: right.table, entries }];
  if (test === trial) {
    const diagonal = Array.from({ length: n }, (_, i): [number, number] => [i, i]);
    const changed = new Float64Array(left.table.length);
    multiply(changed, left.table, smoothingBasis(left.element), changed.length / n, n, n);
    if (!whole) columns.push({ a: left.table, b: left.table, entries: diagonal });
    columns.push({ a: changed, b: changed, entries: diagonal });
  }
  const width = columns.reduce((sum, { entries }) => sum + entries.length, 0);
  const tensor = new Float64Array(pairs.length / 2 * (constant ? 1 : count) * width);
  const add = (pair: number, r: number, s: number): void => {
    for (let q = 0; q < count; q++) {
      let at = (constant ? pair : pair * count + q) * width;
      for (const { a, b, entries } of columns) {
        for (let k = 0; k < entries.length; k++) {
          tensor[at++] += weights[q] * a[(r * count + q) * m + entries[k][0]] *
            b[(s * count + q) * n + entries[k][1]];
        }
      }
    }
  };
  for (let pair = 0; 2 * pair < pairs.length; pair++) {
    const r = pairs[2 * pair], s = pairs[2 * pair + 1];
    add(pair, r, s);
    if (symmetric && test === trial && r !== s) add(pair, s, r);
  }
  return tensor;
}

/** Tells whether the constant coefficients of a cell are those of a recent one. */
class Classes {
  count = 0;
  readonly #known: Float64Array;
  readonly #tolerances: Float64Array;
  readonly #own: Float64Array;
  /** For each D_rs, the places of D_rr and D_ss, which set its scale; or its own place. */
  readonly #scales: number[];

  constructor(readonly couplings: readonly Coupling[]) {
    const keys = couplings.flatMap(({ test, trial, pairs }) =>
      pairs.map((row, k) => `${k % 2 ? trial : test} ${row}`)
    );
    this.#scales = keys.map((key, k) => {
      const place = keys.findIndex((_, at) =>
        at % 2 === 0 && keys[at] === key && keys[at + 1] === key
      );
      return (place < 0 ? k : place) >> 1;
    });
    this.#own = new Float64Array(keys.length / 2);
    this.#known = new Float64Array(REMEMBERED * this.#own.length);
    this.#tolerances = new Float64Array(this.#known.length);
  }

  /** The class of an item. A new one is numbered `count` − 1 afterwards. */
  find(coefficients: Float64Array[], item: number): number {
    const own = this.#own, known = this.#known, tolerances = this.#tolerances, n = own.length;
    for (let k = 0, at = 0; k < coefficients.length; k++) {
      const length = this.couplings[k].pairs.length >> 1, values = coefficients[k];
      for (let pair = 0; pair < length; pair++) own[at++] = values[item * length + pair];
    }
    for (let id = this.count - 1; id >= 0 && id >= this.count - REMEMBERED; id--) {
      const at = id % REMEMBERED * n;
      let k = 0;
      while (k < n && Math.abs(own[k] - known[at + k]) <= tolerances[at + k]) k++;
      if (k === n) return id;
    }
    for (let k = 0, at = this.count % REMEMBERED * n; k < n; k++) {
      known[at + k] = own[k];
      tolerances[at + k] = SAME * Math.sqrt(Math.abs(own[this.#scales[2 * k]])) *
        Math.sqrt(Math.abs(own[this.#scales[2 * k + 1]]));
    }
    return this.count++;
  }
}

function slabFor({ couplings, points }: PullBack, items: number): Float64Array[] {
  return couplings.map(({ pairs }) => new Float64Array(items * pairs.length / 2 * points));
}

function copyRows(
  from: Float64Array,
  width: number,
  rows: number,
  to: Float64Array,
  at: number,
  stride: number,
): void {
  if (width === stride) return to.set(from.subarray(0, rows * width), at);
  for (let row = 0, k = 0; row < rows; row++, at += stride) {
    for (let j = 0; j < width; j++) to[at + j] = from[k++];
  }
}

/** Puts the cells of a slab in the order of their classes, which `recordOf` holds for now. */
function sortByClass({ group, cells, recordOf }: Part, from: number, count: number): void {
  const keys = recordOf.subarray(from, from + count), given = group.cells[0];
  for (let c = 0; c < count; c++) keys[c] = keys[c] * SLAB + c;
  keys.sort();
  for (let c = 0; c < count; c++) {
    cells[from + c] = given[from + keys[c] % SLAB];
    keys[c] = keys[c] / SLAB | 0;
  }
}

/** The classes whose records are remembered: those of a slab, and those that it may meet again. */
const RECENT = 2 * SLAB;

interface Job {
  readonly plan: IntegralPlan;
  readonly space: Space;
  readonly context: Context;
  readonly part: Part;
  readonly chunkSize: number;
}

const fillRecords = defineTask<Job>("matrix-free-records", (job) => {
  const { plan, space, context, part, chunkSize } = job, { records, recordOf, length } = part;
  const pullBack = new PullBack(plan, part.group, space, context, part.symmetric);
  const most = Math.min(SLAB, recordOf.length), slab = slabFor(pullBack, most);
  const depths = slab.map((values) => values.length / most);
  const tensors = part.couplings.map((coupling) => tensorOf(part, coupling));
  const products = new Float64Array(most * length), classes = new Classes(part.couplings);
  const recordOfClass = new Int32Array(RECENT);
  const fillSlab = (from: number, count: number): void => {
    pullBack.evaluate(from, count, slab);
    const before = classes.count;
    for (let c = 0, fresh = 0; c < count; c++) {
      const id = recordOf[from + c] = part.congruent ? classes.find(slab, c) : classes.count++;
      if (id < before + fresh) continue;
      for (let k = 0; fresh < c && k < slab.length; k++) {
        slab[k].copyWithin(fresh * depths[k], c * depths[k], (c + 1) * depths[k]);
      }
      fresh++;
    }
    // Records fill their room from its start, and room that is never touched costs nothing.
    const fresh = classes.count - before, next = Atomics.add(part.filled, 0, fresh);
    for (let k = 0; fresh > 0 && k < slab.length; k++) {
      const { coefficientsAt, entriesAt } = part.couplings[k], at = next * length;
      const width = tensors[k].length / depths[k];
      if (!part.whole) copyRows(slab[k], depths[k], fresh, records, at + coefficientsAt, length);
      multiply(products, slab[k], tensors[k], fresh, width, depths[k]);
      copyRows(products, width, fresh, records, at + entriesAt, length);
    }
    if (part.repeated) sortByClass(part, from, count);
    for (let k = 0; k < fresh; k++) recordOfClass[(before + k) % RECENT] = next + k;
    for (let c = from; c < from + count; c++) recordOf[c] = recordOfClass[recordOf[c] % RECENT];
  };
  return (chunk) => {
    const end = Math.min(recordOf.length, (chunk + 1) * chunkSize);
    classes.count = 0;
    for (let from = chunk * chunkSize; from < end; from += SLAB) {
      fillSlab(from, Math.min(SLAB, end - from));
    }
  };
});

const isPlain = (dofs: Int32Array): boolean => !Object.values(irregularities(dofs)).includes(true);

/** Places the contents of a record, and returns its length. */
function place(pullBack: PullBack, symmetric: boolean, whole: boolean): number {
  const { blocks, couplings, points } = pullBack;
  let length = 0;
  const take = (count: number): number => (length += count) - count;
  for (const coupling of couplings) {
    const { test, trial, pairs } = coupling, diagonal = test === trial ? blocks[test].size : 0;
    coupling.coefficientsAt = take(whole ? 0 : pairs.length / 2 * points);
    coupling.entriesAt = take(entriesOf({ blocks, whole, symmetric }, coupling).length);
    coupling.diagonalAt = take(whole ? 0 : diagonal);
    coupling.energiesAt = take(diagonal);
  }
  return length;
}

function repeats(pullBack: PullBack): boolean {
  const { couplings, constant, group: { cells: [{ length }] } } = pullBack;
  if (!constant) return false;
  const count = Math.min(SLAB, length), slab = slabFor(pullBack, count);
  const classes = new Classes(couplings);
  pullBack.evaluate(length - count >> 1, count, slab);
  for (let item = 0; item < count; item++) classes.find(slab, item);
  return classes.count <= count / 8;
}

function layOut(pullBack: PullBack, symmetric: boolean): Layout {
  const { group, blocks, couplings, constant } = pullBack;
  const functions = blocks.reduce((sum, { size }) => sum + size, 0);
  const congruent = repeats(pullBack), linear = blocks.every((b) => b.size === b.vertices);
  const repeated = congruent && !linear && functions <= MOST_FOR_REPEATED;
  const whole = repeated || linear ||
    functions <= MOST_FOR_OWN && blocks.every(({ field }) => isPlain(field.dofs));
  const length = place(pullBack, symmetric, whole);
  return { group, blocks, couplings, symmetric, constant, congruent, whole, repeated, length };
}

/** Nothing if the integral adds nothing to the matrix on these cells. */
export function createPart(
  plan: IntegralPlan,
  group: Group,
  space: Space,
  context: Context,
  symmetric: boolean,
): Part | undefined {
  const pullBack = new PullBack(plan, group, space, context, symmetric);
  if (pullBack.couplings.length === 0) return undefined;
  const layout = layOut(pullBack, symmetric), items = group.cells[0].length;
  const part = {
    ...layout,
    cells: layout.repeated ? shared(Int32Array, items) : group.cells[0],
    recordOf: shared(Int32Array, items),
    records: shared(Float64Array, items * layout.length),
    filled: shared(Int32Array, 1),
  };
  const chunkSize = SLAB * Math.ceil(items / SLAB / 32);
  const job = { plan: { ...plan, groups: [] }, space, context, part, chunkSize };
  parallelFor(fillRecords, job, Math.ceil(items / chunkSize), {
    serial: isLocal([plan]),
  });
  return part;
}
