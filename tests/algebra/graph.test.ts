import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { bisect, compress, planElimination } from "../../src/algebra/graph/mod.ts";
import { Entries, gridPencil, seeded } from "./pencils.ts";

function graphOf({ rows, rowStart, columnIndex }, weight = new Int32Array(rows).fill(1)) {
  return { size: rows, start: rowStart, neighbour: columnIndex, weight };
}

/** Overlapping cliques of nearby vertices, with gaps that cut the graph into components. */
function randomGraph(size, seed) {
  const random = seeded(seed), entries = new Entries();
  for (let v = 0; v < size; v++) {
    const clique = [v];
    while (random() > -0.2) clique.push(Math.min(size - 1, v + Math.floor(40 * random() ** 4)));
    for (const i of clique) for (const j of clique) entries.add(i, j, 1);
  }
  return graphOf(entries.matrix(size), new Int32Array(size).map(() => 3 + 2 * random()));
}

Deno.test("an elimination states the weight of every clique that it makes", () => {
  const check = (size, seed, nested) => {
    const graph = randomGraph(size, seed), { start, neighbour, weight } = graph;
    const { order, parent, border } = planElimination(graph, nested);
    assertEquals([...order].sort((u, v) => u - v), [...order.keys()]);
    const cliques = Array.from(
      order,
      (_, v) => new Set(neighbour.subarray(start[v], start[v + 1])),
    );
    const gone = new Set();
    for (const v of order) {
      gone.add(v);
      const clique = [...cliques[v].difference(gone)];
      assert(parent[v] < size ? !gone.has(parent[v]) : clique.length === 0);
      for (const u of clique) cliques[parent[v]].add(u);
      if (border[v] >= 0) assertEquals(border[v], clique.reduce((sum, u) => sum + weight[u], 0));
    }
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 600 }), fc.nat(), fc.boolean(), check), {
    seed: 3,
    numRuns: 40,
  });
});

Deno.test("bisection cuts a grid nearly straight, in the shares asked for", () => {
  const side = 48, graph = graphOf(gridPencil(side + 1, 2).a);
  for (const share of [1 / 2, 1 / 3]) {
    const halves = bisect(graph, share);
    let cut = 0, first = 0;
    for (let v = 0; v < graph.size; v++) {
      if (halves[v]) continue;
      first++;
      for (let k = graph.start[v]; k < graph.start[v + 1]; k++) cut += halves[graph.neighbour[k]];
    }
    assert(Math.abs(first / graph.size - share) <= 0.0101);
    assert(cut < 1.3 * 3 * side, `cut of ${cut}`);
  }
});

Deno.test("the unknowns of one node are compressed into one vertex", () => {
  const { a } = gridPencil(8, 2), entries = new Entries(), n = a.rows;
  for (let i = 0; i < n; i++) {
    for (const j of a.columnIndex.subarray(a.rowStart[i], a.rowStart[i + 1])) {
      for (let k = 0; k < 9; k++) entries.add(i + n * (k % 3), j + n * Math.floor(k / 3), 1);
    }
  }
  const { graph, group } = compress(graphOf(entries.matrix(3 * n)));
  assertEquals(graph.weight, new Int32Array(n).fill(3));
  assert(group.every((g, i) => g === i % n));
});
