import { shared } from "../parallel/mod.ts";

/** A growing list of integers. `data` is replaced when it grows. */
export class IntList {
  data: Int32Array;
  length = 0;

  constructor(capacity = 64, start: ArrayLike<number> = []) {
    this.data = new Int32Array(Math.max(capacity, start.length, 4));
    this.data.set(start);
    this.length = start.length;
  }

  push(value: number): void {
    if (this.length === this.data.length) this.reserve(1);
    this.data[this.length++] = value;
  }

  /** `data`, with room for `more` items past `length`. */
  reserve(more: number): Int32Array {
    if (this.length + more > this.data.length) {
      const larger = new Int32Array(2 * (this.length + more));
      larger.set(this.data);
      this.data = larger;
    }
    return this.data;
  }

  /** A copy that worker threads can read. */
  finish(): Int32Array {
    const result = shared(Int32Array, this.length);
    result.set(this.data.subarray(0, this.length));
    return result;
  }
}

/** A growing list of reals. `data` is replaced when it grows. */
export class FloatList {
  data: Float64Array;
  length = 0;

  constructor(capacity = 64, start: ArrayLike<number> = []) {
    this.data = new Float64Array(Math.max(capacity, start.length, 4));
    this.data.set(start);
    this.length = start.length;
  }

  push(value: number): void {
    if (this.length === this.data.length) {
      const larger = new Float64Array(2 * this.length);
      larger.set(this.data);
      this.data = larger;
    }
    this.data[this.length++] = value;
  }

  /** A copy that worker threads can read. */
  finish(): Float64Array {
    const result = shared(Float64Array, this.length);
    result.set(this.data.subarray(0, this.length));
    return result;
  }
}

export function joined<T extends Float64Array | Int32Array | Uint8Array>(a: T, b: T): T {
  const result = new (a.constructor as new (length: number) => T)(a.length + b.length);
  result.set(a);
  result.set(b, a.length);
  return result;
}
