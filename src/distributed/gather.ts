// Moves functions at a user's request: whole to every rank, or to parts of other weights.
import { InputError } from "../errors.ts";
import { FloatList, type Mesh } from "../mesh/mod.ts";
import { withParts } from "../mesh/partition/mod.ts";
import type { Solution } from "../spaces/mod.ts";
import { contentOf, haloOf, ownCells, Reader } from "./halo.ts";
import { manifestOf, packerOf, unpack } from "./luggage.ts";
import { rebalance, writePacked } from "./migration.ts";
import { meshOfPaths, writePath } from "./partial-forest.ts";

function partOf({ space: { mesh } }: Solution): Mesh {
  if (mesh.part) return mesh;
  throw new InputError("This function is on a whole mesh; give one from a run on the ranks");
}

/** The function on the whole mesh, which has each cell's rank as its part. */
export function gather(solution: Solution): Solution {
  const mesh = partOf(solution), { world, first, rootIds } = haloOf(mesh), out = new FloatList();
  const { manifest, spaces } = manifestOf([solution]), pack = packerOf(spaces, [solution]);
  for (const cell of ownCells(mesh)) {
    writePath(out, mesh, cell, rootIds);
    writePacked(out, cell, pack);
  }
  const paths: Float64Array[] = [], luggage: Float64Array[] = [], owners: number[] = [];
  world.exchange(new Array(world.size).fill(contentOf(out))).forEach((message, rank) => {
    for (const from = new Reader(message); from.at < message.length; owners.push(rank)) {
      paths.push(from.list());
      luggage.push(from.list());
    }
  });
  const whole = withParts(meshOfPaths(first, paths, undefined).mesh, owners);
  return unpack(manifest, { mesh: whole, luggage }).functions[0];
}

/** The function on parts of equal weight. `weightOf` is asked about own cells. */
export function redistribute(solution: Solution, weightOf: (cell: number) => number): Solution {
  const mesh = partOf(solution), weights = new Float64Array(mesh.cellCount);
  for (const cell of ownCells(mesh)) {
    const weight = weights[cell] = weightOf(cell);
    if (weight > 0 && weight < Infinity) continue;
    throw new InputError(`Cell ${cell} has the weight ${weight}; give a finite one above 0`);
  }
  const { manifest, spaces } = manifestOf([solution]);
  const arrival = rebalance(mesh, (cell) => weights[cell], packerOf(spaces, [solution]));
  return unpack(manifest, arrival).functions[0];
}
