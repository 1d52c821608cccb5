import type { ElementType } from "./element-type.ts";

/** Elements of one type, from `first` to before `end`. */
export interface Run {
  readonly first: number;
  readonly end: number;
  readonly type: ElementType;
  /** Where the nodes of the first element start, in the list of all elements' nodes. */
  readonly start: number;
}

export const dimensionOf = (run: Run): number => run.type.shape.dimension;

/** Where the nodes of an element of the run start. */
export const startIn = ({ first, type, start }: Run, element: number): number =>
  start + (element - first) * type.nodeCount;

/** The types of a list of elements. Files have long runs of one type, which take no room here. */
export class Runs {
  readonly #runs: (Run & { end: number })[] = [];
  #lastFound = 0;

  get all(): readonly Run[] {
    return this.#runs;
  }

  add(type: ElementType, count: number): void {
    const last = this.#runs[this.#runs.length - 1], first = last?.end ?? 0;
    if (last?.type === type) last.end += count;
    else if (count > 0) {
      this.#runs.push({ first, end: first + count, type, start: last ? startIn(last, first) : 0 });
    }
  }

  of(element: number): Run {
    const runs = this.#runs, last = runs[this.#lastFound];
    if (element >= last.first && element < last.end) return last;
    if (element === last.end && this.#lastFound + 1 < runs.length) return runs[++this.#lastFound];
    let low = 0;
    for (let high = runs.length - 1; low < high;) {
      const middle = low + high >> 1;
      if (runs[middle].end > element) high = middle;
      else low = middle + 1;
    }
    return runs[this.#lastFound = low];
  }

  /** Forgets all elements from this one on. */
  truncate(element: number): void {
    const runs = this.#runs;
    while (runs.length > 0 && runs.at(-1)!.first >= element) runs.pop();
    if (runs.length > 0) runs.at(-1)!.end = element;
    this.#lastFound = 0;
  }
}
