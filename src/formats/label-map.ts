import { inPieces } from "../passes.ts";

/** From the labels that a file gives its nodes or elements, with any gaps, to their indices. */
export class LabelMap {
  /** Holds index + 1. It grows with the number of labels, so one huge label takes no memory. */
  #dense = new Int32Array(1024);
  readonly #sparse = new Map<number, number>();
  #count = 0;

  /** For tight loops: index + 1 by label, where that is above 0. Otherwise ask `get`. */
  get table(): Int32Array {
    return this.#dense;
  }

  /** -1 for an unknown label. */
  get(label: number): number {
    const index = label >= 0 && label < this.#dense.length ? this.#dense[label] - 1 : -1;
    return index >= 0 || this.#sparse.size === 0 ? index : this.#sparse.get(label) ?? -1;
  }

  /** The indices of the known labels first, first + step, … up to last. */
  *between(first: number, last: number, step: number): Generator<number> {
    step = Math.max(1, Math.round(step));
    const far = (last - first) / step > this.#sparse.size + this.#dense.length || last > 2 ** 52;
    const end = far ? this.#dense.length - 1 : last;
    for (let label = Math.max(first, 0); label <= end; label += step) {
      if (this.get(label) >= 0) yield this.get(label);
    }
    for (const [label, index] of far ? this.#sparse : []) {
      if (label > end && label >= first && label <= last && (label - first) % step === 0) {
        yield index;
      }
    }
  }

  /** Makes room for some more labels up to `highest`, unless they lie too far apart. */
  expect(count: number, highest: number): void {
    if (highest < this.#dense.length || highest >= 2 ** 22 + 16 * (this.#count + count)) return;
    const larger = new Int32Array(Math.max(highest + 1, 2 * this.#dense.length));
    larger.set(this.#dense);
    this.#dense = larger;
  }

  set(label: number, index: number): void {
    this.#count++;
    this.expect(0, label);
    if (label >= 0 && label < this.#dense.length) this.#dense[label] = index + 1;
    else this.#sparse.set(label, index);
  }

  /** Gives labels the indices from `first` on. False if it passed over any that is known or has no room. */
  addAll(labels: Int32Array, first: number): boolean {
    const dense = this.#dense;
    let added = 0;
    inPieces(this.#sparse.size > 0 ? 0 : labels.length, (from, end) => {
      for (let k = from; k < end; k++) {
        if (dense[labels[k]] === 0) dense[labels[k]] = first + k + 1, added++;
      }
    });
    this.#count += added;
    return added === labels.length;
  }
}
