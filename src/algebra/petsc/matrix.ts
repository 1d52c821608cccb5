// A rank's matrix and vectors cover its own unknowns and ghosts. Its own rows are complete, and
// those of all ranks together make the system.
import type { SparseMatrix } from "../sparse.ts";
import type { World } from "./mpi.ts";
import type { Handle, Objects } from "./petsc.ts";

/** Where a rank's unknowns are in the whole system. */
export interface Rows {
  readonly world: World;
  /** Unknown owned[k] is row first + k. */
  readonly owned: Int32Array;
  readonly first: number;
  readonly total: number;
  /** Per unknown its row, or -1 if it has none, as at the far rim of the ghosts. */
  readonly global: Int32Array;
  /** Gives the ghosts of a vector their owners' values. */
  spread(vector: Float64Array): void;
  /** Adds the ghosts of a vector to their owners' values. */
  collect(vector: Float64Array): void;
}

/** One of the two blocks in which PETSc keeps a rank's rows. */
function block(rows: number, entries: number, width: number) {
  return {
    start: new Int32Array(rows + 1),
    columns: new Int32Array(entries + 1),
    values: new Float64Array(width * (entries + 1)),
    length: 0,
  };
}

/** The part of a matrix in the given rows and columns, in arrays of exactly the size needed. */
export function createMatrix(
  objects: Objects,
  { rowStart, columnIndex, values, imaginary }: SparseMatrix,
  rows: Rows,
  columns: Rows = rows,
): Handle {
  const { call, complex, world } = objects.petsc, width = complex ? 2 : 1;
  const { global, first } = columns, last = first + columns.owned.length, n = rows.owned.length;
  let inside = 0, outside = 0;
  for (let k = 0; k < n; k++) {
    for (let at = rowStart[rows.owned[k]]; at < rowStart[rows.owned[k] + 1]; at++) {
      const column = global[columnIndex[at]];
      if (column >= first && column < last) inside++;
      else if (column >= 0) outside++;
    }
  }
  const own = block(n, inside, width), others = block(n, outside, width), foreign: number[] = [];
  const add = (to: typeof own, column: number, at: number): void => {
    to.values[width * to.length] = values[at];
    if (complex && imaginary) to.values[2 * to.length + 1] = imaginary[at];
    to.columns[to.length++] = column;
  };
  for (let k = 0; k < n; k++) {
    for (let at = rowStart[rows.owned[k]]; at < rowStart[rows.owned[k] + 1]; at++) {
      const column = global[columnIndex[at]];
      if (column >= first && column < last) add(own, column - first, at);
      else if (column >= 0) foreign.push(at);
    }
    if (foreign.length > 0) {
      foreign.sort((a, b) => global[columnIndex[a]] - global[columnIndex[b]]);
      for (const at of foreign.splice(0)) add(others, global[columnIndex[at]], at);
    }
    own.start[k + 1] = own.length;
    others.start[k + 1] = others.length;
  }
  // Small arrays live on V8's heap, and would move, until their buffer is asked for.
  const arrays = [own, others].flatMap(({ start, columns, values }) => [start, columns, values])
    .map(({ buffer }) => new Uint8Array(buffer));
  const sizes = [n, last - first, rows.total, columns.total];
  return objects.create(
    (into) => call.MatCreateMPIAIJWithSplitArrays(world.handle, ...sizes, ...arrays, into),
    ...arrays,
  );
}

/** A PETSc vector of a rank's own rows, with real and imaginary parts side by side. */
export class Vector {
  readonly handle: Handle;
  readonly #data: Float64Array;
  readonly #width: number;

  constructor(private readonly objects: Objects, private readonly rows: Rows) {
    const { call, complex, world } = objects.petsc, n = rows.owned.length;
    this.#width = complex ? 2 : 1;
    const data = this.#data = new Float64Array(new ArrayBuffer(8 * this.#width * (n + 1)));
    this.handle = objects.create(
      (into) => call.VecCreateMPIWithArray(world.handle, 1, n, rows.total, data, into),
      data,
    );
  }

  /** Takes the own entries of a local vector, which may be real. */
  set(vector: Float64Array): this {
    const { owned, global: { length } } = this.rows, width = this.#width;
    for (let part = 0; part < width; part++) {
      for (let k = 0; k < owned.length; k++) {
        this.#data[width * k + part] = vector[part * length + owned[k]] ?? 0;
      }
    }
    // This makes PETSc forget the norms that it has cached.
    this.objects.petsc.call.VecPlaceArray(this.handle, this.#data);
    this.objects.petsc.call.VecResetArray(this.handle);
    return this;
  }

  /** Adds itself to the own entries of a local vector. */
  addTo(vector: Float64Array): void {
    const { owned, global: { length } } = this.rows, width = this.#width;
    for (let part = 0; part < width; part++) {
      for (let k = 0; k < owned.length; k++) {
        vector[part * length + owned[k]] += this.#data[width * k + part];
      }
    }
  }
}
