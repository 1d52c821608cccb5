// Refines a distributed mesh: each rank splits its own cells, ghosts follow their owners, and then
// all cells move to new owners with their degrees and values.
import { evenOutDegrees, matchDegrees } from "../adapt/even-degrees.ts";
import { applyMarks, type Marks } from "../adapt/mod.ts";
import { REGULAR } from "../elements/mod.ts";
import { ForestBuilder } from "../mesh/forest-builder.ts";
import {
  BISECT,
  bisect,
  canBisect,
  type FloatList,
  hangingOf,
  KEEP,
  KEPT,
  type Mesh,
  SPLIT,
  splitOfMember,
  totalCells,
  uncross,
  unmetSides,
} from "../mesh/mod.ts";
import { maxOverRanks, reduceOverRanks } from "../parallel/mod.ts";
import {
  createSpace,
  createTransfer,
  inheritedDegrees,
  pick,
  respace,
  type Solution,
  type Space,
} from "../spaces/mod.ts";
import { asPart, copyToGhosts, haloOf, type Reader, refinedLists, tellGhosts } from "./halo.ts";
import { manifestOf, packerOf, unpack, weightsIn } from "./luggage.ts";
import { rebalance } from "./migration.ts";
import { withOrderedVertices } from "./partial-forest.ts";

type Refined = ReturnType<typeof applyMarks>;

/** Splits the ghosts of `old` in `mesh` as their owners have; nothing if there is no need. */
function followOwners(old: Mesh, mesh: Mesh): ForestBuilder | undefined {
  const { forest } = mesh;
  let builder: ForestBuilder | undefined;
  // A tree is its number of children, its split, and their trees; a leaf is 0.
  const write = (member: number, out: FloatList): void => {
    if (forest.firstChild[member] === 0) return out.push(0);
    const { length } = splitOfMember(forest, member).children;
    out.push(length);
    out.push(forest.split[member]);
    for (let k = 0; k < length; k++) write(forest.firstChild[member] + k, out);
  };
  const graft = (member: number, from: Reader): void => {
    const children = from.next();
    if (children === 0) return;
    const code = from.next();
    const eldest = (builder?.firstChild.data ?? forest.firstChild)[member] ||
      (builder ??= new ForestBuilder(mesh)).split(member, code);
    for (let k = 0; k < children; k++) graft(eldest + k, from);
  };
  tellGhosts(
    haloOf(old),
    (cell, out) => write(old.member[cell], out),
    (cell, from) => graft(old.member[cell], from),
  );
  return builder;
}

/** Splits own cells that meet a neighbour crosswise. Returns whether there are any. */
function uncrossOwn(builder: ForestBuilder, isOwn: (cell: number) => boolean): boolean {
  const { mesh } = builder;
  const crossed = unmetSides(mesh, hangingOf(mesh).masters).filter((side) => isOwn(side >> 3));
  uncross(builder, mesh, crossed);
  return crossed.length > 0;
}

/** Carries out the splits on all ranks. One may force others, from rank to rank. */
function splitTogether(space: Space, marks: Marks): Refined {
  const old = space.mesh, { layers } = old.part!;
  const asked = marks.splits.map((code, cell) => layers[cell] > 0 ? KEEP : code);
  const anywhere = (holds: (code: number) => boolean): boolean =>
    maxOverRanks(+asked.some(holds)) > 0;
  const isUneven = (code: number): boolean => code > KEEP && code < REGULAR;
  const bisecting = canBisect(old) && anywhere((code) => code >= BISECT);
  const crossing = old.dimension === 3 && !bisecting &&
    (anywhere(isUneven) || maxOverRanks(+old.forest.split.some(isUneven)) > 0);
  const splits = asked.map((code) => bisecting && code > KEEP && code < BISECT ? BISECT + 1 : code);
  const applied = applyMarks(space, { ...marks, splits, even: false, match: false });
  let { degrees, change: { mesh } } = applied, { source } = applied.change.history!;
  const take = (builder: ForestBuilder): void => {
    const { mesh: next, history } = builder.finish();
    degrees = degrees.map((list) => pick(list, history!.source));
    [mesh, source] = [next, pick(source, history!.source)];
  };
  for (let forced = true; forced;) {
    let builder = followOwners(old, mesh), members = builder?.shapes.length, crossed = false;
    if (builder && bisecting) bisect(builder);
    if (crossing) {
      if (builder) take(builder);
      builder = new ForestBuilder(mesh), members = builder.shapes.length;
      crossed = uncrossOwn(builder, (cell) => layers[source[cell]] === 0);
    }
    forced = maxOverRanks(+(builder?.shapes.length !== members)) > 0;
    if (crossed && !forced) throw new Error("Two cells split a shared face in different ways");
    if (builder && (forced || !crossing)) take(builder);
  }
  const kind = Uint8Array.from(mesh.member, (m) => m < old.forest.shapes.length ? KEPT : SPLIT);
  return { change: { mesh, history: { previous: old, kind, source } }, degrees };
}

function evenOutTogether(mesh: Mesh, degrees: Int32Array): void {
  const { layers } = mesh.part!;
  for (let raised = true; raised;) {
    const before = degrees.slice();
    evenOutDegrees(mesh, degrees);
    raised = maxOverRanks(+degrees.some((own, cell) => !layers[cell] && own !== before[cell])) > 0;
    copyToGhosts(haloOf(mesh), degrees);
  }
}

/** As `applyMarks`, for a rank's part. Children stay with their parents' ranks; nothing is merged. */
export function splitPart(space: Space, marks: Marks): Refined {
  const { change: { mesh: bare, history }, degrees } = splitTogether(space, marks);
  const { source, kind } = history!, old = space.mesh, { rank, owners, layers } = old.part!;
  const totals = [0, 0, 0];
  source.forEach((before, cell) => totals[kind[cell]] += Number(layers[before] === 0));
  const mesh = asPart(withOrderedVertices(bare), {
    rank,
    owners: pick(owners, source),
    layers: pick(layers, source),
    totals: reduceOverRanks(totals),
  }, { ...haloOf(old), ...refinedLists(haloOf(old), source) });
  for (const list of degrees) {
    copyToGhosts(haloOf(mesh), list);
    if (marks.match) {
      matchDegrees(mesh, list);
      copyToGhosts(haloOf(mesh), list);
    }
    if (marks.even) evenOutTogether(mesh, list);
  }
  return { change: { mesh, history }, degrees };
}

/**
 * This rank's part of the next mesh, balanced anew, with the degrees of the space's fields and with
 * `functions` carried over to it.
 */
export function refinePart(
  space: Space,
  marks: Marks,
  functions: readonly Solution[],
): { mesh: Mesh; degrees: Int32Array[]; functions: Solution[] } {
  const { change, degrees } = splitPart(space, marks);
  const { manifest, spaces } = manifestOf(functions, [space]);
  const next = spaces.map((old, k) =>
    respace(old, change.mesh, k === 0 ? degrees : inheritedDegrees(old, change))
  );
  const transfers = spaces.map((old, k) => createTransfer(old, next[k], change));
  const carried = functions.map((old, k) => transfers[manifest.functions[k].space].apply(old));
  const arrival = rebalance(change.mesh, weightsIn(next[0]), packerOf(next, carried));
  const arrived = unpack(manifest, arrival);
  return {
    mesh: arrival.mesh,
    degrees: arrived.spaces[0].fields.map((field) => field.degrees),
    functions: arrived.functions,
  };
}

/** Halves every edge, and takes the result as a first mesh. */
export function refinePartUniformly(old: Mesh): Mesh {
  const splits = new Uint8Array(old.cellCount).fill(REGULAR);
  const { mesh } = refinePart(createSpace(old, []), { splits }, []);
  return { ...mesh, part: { ...mesh.part!, totals: [totalCells(mesh), 0, 0] } };
}
