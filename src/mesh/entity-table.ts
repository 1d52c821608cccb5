import { IntList } from "./lists.ts";

/** Numbers vertices, edges or faces by their sets of vertices, chained at the lowest vertex. */
export class EntityTable {
  count = 0;
  /** Per vertex, the first entity of its chain plus one. */
  readonly #head: Int32Array;
  /** Per entity: the next of its chain plus one, then its other vertices, ascending. */
  readonly #records: IntList;
  readonly #width: number;

  constructor(vertexCount: number, dimension: number, expected: number) {
    this.#head = new Int32Array(vertexCount);
    this.#width = dimension < 2 ? 2 : 4;
    this.#records = new IntList(expected * this.#width);
  }

  /** The entity with vertices `vertices[at + local[k]]`; -1 if there is none and `add` is off. */
  find(vertices: ArrayLike<number>, at: number, local: readonly number[], add = false): number {
    const n = local.length, none = 0x7fffffff;
    let a = vertices[at + local[0]], b = n > 1 ? vertices[at + local[1]] : none;
    let c = none, d = none, t: number;
    if (a > b) t = a, a = b, b = t;
    if (n > 2) {
      c = vertices[at + local[2]];
      if (n > 3) d = vertices[at + local[3]];
      if (c > d) t = c, c = d, d = t;
      if (a > c) t = a, a = c, c = t;
      if (b > d) t = b, b = d, d = t;
      if (b > c) t = b, b = c, c = t;
    }
    const records = this.#records, data = records.data, width = this.#width;
    for (let next = this.#head[a]; next > 0;) {
      const r = (next - 1) * width;
      if (data[r + 1] === b && (width === 2 || data[r + 2] === c && data[r + 3] === d)) {
        return next - 1;
      }
      next = data[r];
    }
    if (!add) return -1;
    records.push(this.#head[a]);
    records.push(b);
    if (width === 4) {
      records.push(c);
      records.push(d);
    }
    this.#head[a] = ++this.count;
    return this.count - 1;
  }
}

/** `local` lists for vertices that are given one after another, by their number. */
export const IN_ORDER: readonly (readonly number[])[] = [[], [0], [0, 1], [0, 1, 2], [0, 1, 2, 3]];
