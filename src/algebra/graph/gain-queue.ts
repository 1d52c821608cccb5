/** A binary heap of vertices, largest gain first. Callers skip entries that have gone stale. */
export class GainQueue {
  readonly #gains: number[] = [];
  readonly #vertices: number[] = [];
  size = 0;

  get topGain(): number {
    return this.#gains[0];
  }

  push(vertex: number, gain: number): void {
    const gains = this.#gains, vertices = this.#vertices;
    let at = this.size++;
    gains[at] = gain, vertices[at] = vertex;
    for (let above; at > 0 && gains[above = (at - 1) >> 1] <= gain; at = above) {
      gains[at] = gains[above], vertices[at] = vertices[above];
    }
    gains[at] = gain, vertices[at] = vertex;
  }

  pop(): number {
    const gains = this.#gains, vertices = this.#vertices, top = vertices[0];
    const size = --this.size, gain = gains[size];
    let at = 0;
    for (let below; (below = 2 * at + 1) < size; at = below) {
      if (below + 1 < size && gains[below + 1] > gains[below]) below++;
      if (gains[below] <= gain) break;
      gains[at] = gains[below], vertices[at] = vertices[below];
    }
    gains[at] = gain, vertices[at] = vertices[size];
    return top;
  }
}
