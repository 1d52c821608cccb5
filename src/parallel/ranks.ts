// In a distributed run every process, or rank, runs the same code on its own part of the mesh.
// Whatever steers the run goes through these reductions, which every rank must reach in the same
// order. With one process they return what they are given.

export type Reduce = (values: ArrayLike<number>, by: "sum" | "max") => Float64Array;

let reduce: Reduce | undefined;

/** Makes the reductions span all ranks, until the function that is returned is called. */
export function connectRanks(reduction: Reduce): () => void {
  reduce = reduction;
  return () => reduce = undefined;
}

export function isDistributed(): boolean {
  return reduce !== undefined;
}

/** Entry by entry. */
export function reduceOverRanks(values: number[], by: "sum" | "max" = "sum"): number[] {
  return reduce ? [...reduce(values, by)] : values;
}

export function sumOverRanks(value: number): number {
  return reduce ? reduce([value], "sum")[0] : value;
}

export function maxOverRanks(value: number): number {
  return reduce ? reduce([value], "max")[0] : value;
}
