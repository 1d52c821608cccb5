// Refinement must find a midpoint again from whichever cell, and along whichever path, it is
// reached: the centre of a square is the midpoint of two different pairs. So each vertex has a key
// in (Z mod P) × (Z mod Q). Coarse vertices get scattered keys, and a midpoint gets the mean of its
// ends' keys. No coordinate enters, so this is exact at any depth, and two of a billion vertices
// share a key with a chance below 10⁻¹².
import { FloatList } from "./lists.ts";
import type { Mesh } from "./mesh.ts";

const P = 2 ** 51 - 129, Q = 2 ** 51 - 139;

function mean(a: number, b: number, modulus: number): number {
  const half = (a + b) / 2, whole = Math.floor(half) === half ? half : half + modulus / 2;
  return whole >= modulus ? whole - modulus : whole;
}

function scatter(seed: number): number {
  let h = Math.imul(seed ^ seed >>> 16, 0x21f0aaad);
  h = Math.imul(h ^ h >>> 15, 0x735a2d97);
  return (h ^ h >>> 15) >>> 7;
}

export class VertexKeys {
  readonly keys: FloatList;
  /** Open addressing; holds vertex + 1. Coarse vertices are nobody's midpoint, but do no harm. */
  #slots = new Int32Array(0);

  constructor(mesh: Mesh) {
    const count = mesh.coordinates.length / 3;
    this.keys = new FloatList(4 * count, mesh.forest.vertexKeys);
    for (let i = this.keys.length; i < 2 * count; i++) {
      this.keys.push(scatter(2 * i + 1) * 2 ** 25 + scatter(2 * i + 2));
    }
    this.#rehash();
  }

  /** The midpoint of a and b; if there is none, -1, or with `add` the next new vertex. */
  midpoint(a: number, b: number, add = false): number {
    const { data } = this.keys, slots = this.#slots, mask = slots.length - 1;
    const p = mean(data[2 * a], data[2 * b], P), q = mean(data[2 * a + 1], data[2 * b + 1], Q);
    let slot = this.#slotOf(p);
    for (; slots[slot] !== 0; slot = slot + 1 & mask) {
      const vertex = slots[slot] - 1;
      if (data[2 * vertex] === p && data[2 * vertex + 1] === q) return vertex;
    }
    if (!add) return -1;
    this.keys.push(p);
    this.keys.push(q);
    slots[slot] = this.keys.length / 2;
    if (this.keys.length > slots.length) this.#rehash();
    return this.keys.length / 2 - 1;
  }

  #slotOf(p: number): number {
    return (p / 1048576 | 0) & this.#slots.length - 1;
  }

  #rehash(): void {
    const { data, length } = this.keys;
    const slots = this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * length + 2)));
    for (let vertex = 0; 2 * vertex < length; vertex++) {
      let slot = this.#slotOf(data[2 * vertex]);
      while (slots[slot] !== 0) slot = slot + 1 & slots.length - 1;
      slots[slot] = vertex + 1;
    }
  }
}
