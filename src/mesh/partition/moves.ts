// Improves a partition of a graph by moving vertices between parts that touch.
import { GainQueue } from "../../algebra/graph/gain-queue.ts";
import { type Graph, sumOf } from "../../algebra/graph/graph.ts";

/** The number of edges between different parts. */
export function edgeCut({ size, start, neighbour }: Graph, part: ArrayLike<number>): number {
  let ends = 0;
  for (let v = 0; v < size; v++) {
    for (let k = start[v]; k < start[v + 1]; k++) if (part[neighbour[k]] !== part[v]) ends++;
  }
  return ends / 2;
}

/** Changes `part` in place. Edges all have weight 1, and no part is ever emptied. */
export class Mover {
  readonly #load: Float64Array;
  readonly #mean: number;
  /** The most that a part may weigh. */
  readonly #limit: number;
  /** Work space: a vertex's edges into each part. */
  readonly #ties: Int32Array;
  /** Where the last call of `#bestMove` would take its vertex, or -1. */
  #target = -1;

  constructor(readonly graph: Graph, readonly part: Int32Array, count: number, tolerance: number) {
    this.#load = new Float64Array(count);
    this.#ties = new Int32Array(count);
    for (let v = 0; v < graph.size; v++) this.#load[part[v]] += graph.weight[v];
    this.#mean = sumOf(graph.weight) / count;
    this.#limit = Math.max((1 + tolerance) * this.#mean, Math.ceil(this.#mean));
  }

  get balanced(): boolean {
    return this.#load.every((load) => load > 0 && load <= this.#limit);
  }

  #move(v: number, to: number): void {
    this.#load[this.part[v]] -= this.graph.weight[v];
    this.#load[to] += this.graph.weight[v];
    this.part[v] = to;
  }

  /** By how much the cut falls if v goes to the part `to`. */
  #gain(v: number, to: number): number {
    const { part, graph: { start, neighbour } } = this;
    let gain = 0;
    for (let k = start[v]; k < start[v + 1]; k++) {
      gain += Number(part[neighbour[k]] === to) - Number(part[neighbour[k]] === part[v]);
    }
    return gain;
  }

  /** The largest gain of a move to a neighbouring part with room. */
  #bestMove(v: number): number {
    const { part, graph: { start, neighbour, weight } } = this,
      ties = this.#ties,
      load = this.#load;
    let best = -1, most = 0;
    for (let k = start[v]; k < start[v + 1]; k++) ties[part[neighbour[k]]]++;
    const own = ties[part[v]];
    for (let k = start[v]; k < start[v + 1]; k++) {
      const p = part[neighbour[k]], tie = ties[p];
      ties[p] = 0;
      if (p === part[v] || tie === 0 || load[p] + weight[v] > this.#limit) continue;
      if (tie > most || tie === most && load[p] < load[best]) best = p, most = tie;
    }
    const floor = Math.max(1, 2 * this.#mean - this.#limit);
    this.#target = load[part[v]] - weight[v] >= floor ? best : -1;
    return most - own;
  }

  /** Fiduccia–Mattheyses passes: take the best moves, even uphill, and undo the useless tail. */
  lightenCut(): void {
    const { part, graph: { size, start, neighbour } } = this;
    const locked = new Uint8Array(size), queue = new GainQueue();
    const offer = (v: number): void => {
      const gain = this.#bestMove(v);
      if (this.#target >= 0) queue.push(v, gain);
    };
    for (let pass = 1; pass <= 8; pass++) {
      queue.size = 0;
      for (let v = 0; v < size; v++) {
        let k = start[v];
        while (k < start[v + 1] && part[neighbour[k]] === part[v]) k++;
        if (k < start[v + 1]) offer(v);
      }
      const moves: number[] = [], patience = 2 * Math.max(50, queue.size >> 2);
      let total = 0, best = 0, kept = 0;
      while (queue.size > 0 && moves.length < kept + patience) {
        const promised = queue.topGain, v = queue.pop();
        if (locked[v] === pass || this.#bestMove(v) !== promised || this.#target < 0) continue;
        locked[v] = pass;
        moves.push(v, part[v]);
        this.#move(v, this.#target);
        total += promised;
        if (total > best) best = total, kept = moves.length;
        for (let k = start[v]; k < start[v + 1]; k++) {
          if (locked[neighbour[k]] !== pass) offer(neighbour[k]);
        }
      }
      for (let i = moves.length - 2; i >= kept; i -= 2) this.#move(moves[i], moves[i + 1]);
      if (best === 0) return;
    }
  }

  /** Moves about `amount` of weight from one part to another, growing it from the seeds. */
  #shift(from: number, to: number, amount: number, seeds: Iterable<number>): void {
    const { part, graph: { start, neighbour, weight } } = this, queue = new GainQueue();
    // Of equal gains the older goes first, so that the front advances evenly.
    let age = 0;
    const offer = (v: number): void => {
      if (part[v] === from) queue.push(v, this.#gain(v, to) + 1 / (2 + age++));
    };
    for (const v of seeds) offer(v);
    while (queue.size > 0 && amount > 0) {
      const v = queue.pop();
      if (part[v] !== from || weight[v] > 2 * amount || weight[v] >= this.#load[from]) continue;
      this.#move(v, to);
      amount -= weight[v];
      for (let k = start[v]; k < start[v + 1]; k++) offer(neighbour[k]);
    }
  }

  /** Per part and neighbouring part, the vertices of the first that touch the second. */
  #fronts(): Map<number, number[]>[] {
    const { part, graph: { size, start, neighbour } } = this;
    const fronts = Array.from(this.#load, () => new Map<number, number[]>());
    for (let v = 0; v < size; v++) {
      for (let k = start[v]; k < start[v + 1]; k++) {
        const p = part[neighbour[k]];
        if (p !== part[v] && !fronts[part[v]].get(p)?.push(v)) fronts[part[v]].set(p, [v]);
      }
    }
    return fronts;
  }

  /** Passes the excess of each heavy part along the shortest ways to parts with room. */
  #drain(): void {
    const fronts = this.#fronts(),
      load = this.#load.slice(),
      level = (this.#mean + this.#limit) / 2;
    const flows = fronts.map(() => new Map<number, number>());
    for (let source = 0; source < load.length; source++) {
      if (load[source] <= this.#limit) continue;
      const before = new Map([[source, -1]]);
      for (const p of before.keys()) {
        const amount = Math.min(load[source] - level, level - load[p]);
        for (let to = p, from; amount > 0 && (from = before.get(to)!) >= 0; to = from) {
          flows[from].set(to, (flows[from].get(to) ?? 0) + amount);
          load[from] -= amount, load[to] += amount;
        }
        if (load[source] <= level) break;
        for (const next of fronts[p].keys()) if (!before.has(next)) before.set(next, p);
      }
    }
    flows.forEach((outward, from) =>
      outward.forEach((amount, to) =>
        this.#shift(from, to, amount - (flows[to].get(from) ?? 0), fronts[from].get(to)!)
      )
    );
  }

  /** Brings every part under the limit, as far as the weights of single vertices allow. */
  balance(): void {
    const { part, graph: { weight } } = this, load = this.#load;
    for (let round = 0; round < 12 && !this.balanced; round++) this.#drain();
    // What is left cannot flow: the graph is in pieces, a part is empty, or vertices are heavy.
    for (let round = 0; round < 4 * load.length && !this.balanced; round++) {
      const members = Map.groupBy(part.keys(), (v) => part[v]);
      const heavy = [...members.keys()].filter((p) => members.get(p)!.length > 1)
        .sort((p, q) => load[q] - load[p]);
      const before = load.slice();
      for (const from of heavy) {
        const to = load.indexOf(load.reduce((a, b) => Math.min(a, b)));
        if (load[from] <= this.#limit && load[to] > 0) break;
        const seeds = members.get(from)!, gap = load[from] - load[to];
        const lightest = seeds.reduce((least, v) => Math.min(least, weight[v]), Infinity);
        if (lightest >= gap) continue;
        const wanted = load[to] > 0 ? load[from] - this.#mean : this.#mean;
        this.#shift(from, to, Math.max(lightest / 2, Math.min(wanted, gap / 2)), seeds);
      }
      if (load.every((value, p) => value === before[p])) return;
    }
  }
}
