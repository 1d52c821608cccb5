// Cuts the assembly tree into pieces, each the work of one thread. The cuts depend on the tree
// alone, so results are the same for any number of threads.
import { type AssemblyTree, frontEntries, frontFlops } from "./tree.ts";
import { groupBy } from "../../passes.ts";

/** A connected set of fronts. */
export interface Piece {
  /** In postorder, so the last is the root. */
  fronts: Int32Array;
  /** The pieces whose roots are children of these fronts. */
  inputs: number[];
  /** The sum of the fronts' widths, and the root's border. */
  width: number;
  border: number;
  /** Entries of one triangular factor, and rows of all fronts. */
  entries: number;
  rows: number;
}

export interface Schedule {
  /** Inputs come before the piece that needs them. */
  pieces: Piece[];
  /** The pieces of a stage need only those of earlier stages. */
  stages: number[][];
}

const SUBTREES = 16;
/** Costs are in flops. Less than this is not worth handing to another thread. */
const LEAST_COST = 4e7;

function subtreeCosts({ parent, width, border }: AssemblyTree): Float64Array {
  const cost = new Float64Array(parent.length);
  for (let f = 0; f < parent.length; f++) {
    cost[f] += frontFlops(width[f], border[f]) + 15 * (width[f] + border[f]) ** 2 + 20_000;
    if (parent[f] >= 0) cost[parent[f]] += cost[f];
  }
  return cost;
}

export function schedule(tree: AssemblyTree): Schedule {
  const { parent, width, border } = tree, root = parent.length - 1, cost = subtreeCosts(tree);
  const limit = Math.max(LEAST_COST, cost[root] / SUBTREES);
  const isHeavy = (f: number) => cost[f] > limit / 6 && cost[parent[f]] > limit;
  const heavyChildren = new Int32Array(root + 1),
    pieceOf = new Int32Array(root + 1),
    roots = [root];
  for (let f = 0; f < root; f++) if (isHeavy(f)) heavyChildren[parent[f]]++;
  for (let f = root - 1; f >= 0; f--) {
    const cut = heavyChildren[parent[f]] > 1 && isHeavy(f);
    pieceOf[f] = cut ? roots.push(f) - 1 : pieceOf[parent[f]];
  }
  roots.reverse();
  for (let f = 0; f <= root; f++) pieceOf[f] = roots.length - 1 - pieceOf[f];
  const { start, member } = groupBy(pieceOf, roots.length);
  const pieces = roots.map((top, p): Piece => {
    const fronts = member.slice(start[p], start[p + 1]);
    const piece = { fronts, inputs: [], width: 0, border: border[top], entries: 0, rows: 0 };
    for (let i = 0; i < fronts.length; i++) {
      const f = fronts[i];
      piece.width += width[f];
      piece.entries += frontEntries(width[f], border[f]);
      piece.rows += width[f] + border[f];
    }
    return piece;
  });

  // All leaves go first; the others go by depth, which keeps siblings side by side.
  const depth = new Int32Array(roots.length);
  for (let p = roots.length - 2; p >= 0; p--) {
    const above = pieceOf[parent[roots[p]]];
    pieces[above].inputs.push(p);
    depth[p] = depth[above] + 1;
  }
  const deepest = Math.max(...depth),
    stages = Array.from({ length: deepest + 1 }, (): number[] => []);
  pieces.forEach(({ inputs }, p) => stages[inputs.length && deepest - depth[p]].push(p));
  for (const stage of stages) stage.sort((p, q) => pieces[q].entries - pieces[p].entries);
  return { pieces, stages };
}
