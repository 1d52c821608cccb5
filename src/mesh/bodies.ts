import type { Mesh } from "./mesh.ts";

/** One vertex of each set of coarse cells that are joined by vertices. */
export function bodiesOf({ forest: { roots, start, vertices }, coordinates }: Mesh): number[] {
  const leader = new Int32Array(coordinates.length / 3).fill(-1);
  const find = (v: number): number => {
    if (leader[v] < 0) leader[v] = v;
    for (; leader[v] !== v; v = leader[v]) leader[v] = leader[leader[v]];
    return v;
  };
  for (let root = 0; root < roots; root++) {
    const first = find(vertices[start[root]]);
    for (let at = start[root] + 1; at < start[root + 1]; at++) leader[find(vertices[at])] = first;
  }
  return [...leader.filter((own, v) => own === v)];
}
