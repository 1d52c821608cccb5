import { counting, memoized } from "../mesh/mod.ts";

/**
 * Sorts items 0 … count − 1 into groups that agree in every key. Groups come in the order of their
 * first items, and keep the order of the items. `all` may give the list of all items, to spare a copy.
 */
export function groupBy(
  count: number,
  keys: readonly ArrayLike<number>[],
  all?: Int32Array,
): Int32Array[] {
  const telling = keys.filter((key) => !isConstant(key));
  let groups = [all && telling.length === 0 ? all : counting(count)];
  for (const key of telling) groups = groups.flatMap((items) => divide(items, key));
  return groups.filter((items) => items.length > 0);
}

const isConstant = memoized((key: ArrayLike<number>) => {
  const first = key[0];
  for (let i = 1; i < key.length; i++) if (key[i] !== first) return false;
  return true;
});

function divide(items: Int32Array, key: ArrayLike<number>): Int32Array[] {
  let same = 0;
  while (same < items.length && key[items[same]] === key[items[0]]) same++;
  if (same === items.length) return [items];
  const classes = new Int32Array(items.length), ids = new Map<number, number>();
  const next: number[] = [];
  for (let i = 0, last = NaN, id = 0; i < items.length; i++) {
    if (key[items[i]] !== last) {
      last = key[items[i]];
      if (!ids.has(last)) ids.set(last, next.push(0) - 1);
      id = ids.get(last)!;
    }
    classes[i] = id;
    next[id]++;
  }
  let total = 0;
  const parts = next.map((size, id) => items.subarray(next[id] = total, total += size));
  const unsorted = Int32Array.from(items);
  for (let i = 0; i < items.length; i++) items[next[classes[i]]++] = unsorted[i];
  return parts;
}

/** result[i] = values[indices[i]]. */
export function pick(values: ArrayLike<number>, indices: ArrayLike<number>): Int32Array {
  const result = new Int32Array(indices.length);
  for (let i = 0; i < indices.length; i++) result[i] = values[indices[i]];
  return result;
}
