import { ABSENT } from "../elements/mod.ts";
import type { Constraints, FieldSpace } from "../spaces/mod.ts";

/**
 * The functions of one or two cells in terms of free unknowns: entry k says that local function
 * local[k] takes weight[k] times unknown free[k].
 */
export class LocalDofs {
  /** Entries, and local functions. */
  count = 0;
  size = 0;
  free = new Int32Array(64);
  local = new Int32Array(64);
  weight = new Float64Array(64);
  /** For the local functions with a constant term g: the function, then g's two parts. */
  readonly offsets: number[] = [];

  constructor(readonly constraints: Constraints) {}

  clear(): void {
    this.count = this.size = 0;
    if (this.offsets.length > 0) this.offsets.length = 0;
  }

  /** Appends the functions of all fields on a cell, in the order of the integrator's blocks. */
  addCell(cell: number): void {
    const { fields } = this.constraints.space;
    for (let f = 0; f < fields.length; f++) {
      for (let copy = 0; copy < fields[f].copies; copy++) this.#addBlock(fields[f], copy, cell);
    }
  }

  #addBlock({ start, dofs, offset, copies }: FieldSpace, copy: number, cell: number): void {
    const { slots, rowStart, columns, weights, offsets, homogeneous } = this.constraints;
    for (let at = start[cell], end = start[cell + 1]; at < end; at++, this.size++) {
      const dof = dofs[at];
      if (dof === ABSENT) continue;
      const sign = dof < 0 ? -1 : 1, slot = slots[offset + copies * (dof < 0 ? ~dof : dof) + copy];
      if (slot >= 0) {
        this.#push(slot, sign);
        continue;
      }
      for (let k = rowStart[~slot]; k < rowStart[~slot + 1]; k++) {
        this.#push(columns[k], sign * weights[k]);
      }
      if (homogeneous) continue;
      const re = offsets[~slot], im = offsets[rowStart.length - 1 + ~slot];
      if (re !== 0 || im !== 0) this.offsets.push(this.size, sign * re, sign * im);
    }
  }

  #push(free: number, weight: number): void {
    if (this.count === this.free.length) this.#grow();
    this.free[this.count] = free;
    this.local[this.count] = this.size;
    this.weight[this.count++] = weight;
  }

  #grow(): void {
    const { free, local, weight, count } = this;
    (this.free = new Int32Array(2 * count)).set(free);
    (this.local = new Int32Array(2 * count)).set(local);
    (this.weight = new Float64Array(2 * count)).set(weight);
  }

  /** By free unknown, keeping the order of equal ones. Entries come in a few ascending runs. */
  sort(): void {
    const { free, local, weight, count } = this;
    for (let k = 1; k < count; k++) {
      const f = free[k], l = local[k], w = weight[k];
      let at = k;
      for (; at > 0 && free[at - 1] > f; at--) {
        free[at] = free[at - 1];
        local[at] = local[at - 1];
        weight[at] = weight[at - 1];
      }
      free[at] = f;
      local[at] = l;
      weight[at] = w;
    }
  }
}
