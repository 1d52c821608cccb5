import { BISECTION, REGULAR } from "../elements/mod.ts";
import { shared } from "../parallel/mod.ts";
import { dropUnusedVertices } from "./create.ts";
import { mapValues, type MeshExtras, moveValues, moveVertexExtras, uniqueIdsOf } from "./extras.ts";
import { hangingOf } from "./hanging.ts";
import {
  cellOfMember,
  type Forest,
  KEPT,
  MERGED,
  type Mesh,
  type MeshChange,
  meshOfForest,
  splitOfMember,
} from "./mesh.ts";
import { canBisect } from "./refine.ts";

const RETRIES = 5;

const childCount = (forest: Forest, member: number): number =>
  splitOfMember(forest, member).children.length;

/** The vertices that a member's split has added, with repeats. */
function midpointsOf(forest: Forest, member: number): number[] {
  const { start, vertices } = forest, first = forest.firstChild[member];
  const corners = start[member + 1] - start[member], midpoints: number[] = [];
  splitOfMember(forest, member).children.forEach((child, k) =>
    child.vertices.forEach((local, i) => {
      if (local >= corners) midpoints.push(vertices[start[first + k] + i]);
    })
  );
  return midpoints;
}

/** Per member, 1 if its children are all active and marked, and nothing names them. */
function markedFamilies(mesh: Mesh, marked: ArrayLike<number>): Uint8Array {
  const { forest } = mesh, { extras, firstChild, fixed, parent, roots } = forest;
  const named = new Set([
    ...[...extras?.vertexSets?.values() ?? []].flatMap((set) => [...set]),
    ...[...extras?.vertexRows ?? []].flatMap(([vertex, row]) => [vertex, ...row.vertices]),
  ]);
  const votes = new Uint8Array(firstChild.length), merging = new Uint8Array(firstChild.length);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    if (!marked[cell] || mesh.member[cell] < roots) continue;
    const m = parent[mesh.member[cell] - roots];
    if (++votes[m] < childCount(forest, m) || firstChild[m] < fixed) continue;
    merging[m] = Number(named.size === 0 || !midpointsOf(forest, m).some((v) => named.has(v)));
  }
  return merging;
}

/**
 * Withdraws the bisected families whose midpoint another cell would still use. In a mesh that
 * bisection keeps conforming, this goes for all families.
 */
function keepConforming(mesh: Mesh, merging: Uint8Array): void {
  const { forest } = mesh, { parent, roots, split } = forest;
  if (!split.some((code) => code >= BISECTION)) return;
  const all = canBisect(mesh), stays = new Uint8Array(mesh.coordinates.length / 3);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    let m = mesh.member[cell];
    if (m >= roots && merging[parent[m - roots]]) m = parent[m - roots];
    for (let at = forest.start[m]; at < forest.start[m + 1]; at++) stays[forest.vertices[at]] = 1;
  }
  const familiesAt = new Map<number, number[]>();
  for (let m = 0; m < merging.length; m++) {
    if (!merging[m] || !all && split[m] < BISECTION) continue;
    for (const v of midpointsOf(forest, m)) {
      if (!familiesAt.get(v)?.push(m)) familiesAt.set(v, [m]);
    }
  }
  const pending = [...familiesAt.keys()].filter((v) => stays[v]);
  for (const vertex of pending) {
    for (const m of familiesAt.get(vertex)!) {
      if (!merging[m]) continue;
      merging[m] = 0;
      pending.push(...midpointsOf(forest, m));
    }
  }
}

function contractExtras(mesh: Mesh, members: Int32Array, vertices: Int32Array): MeshExtras {
  const extras = mesh.forest.extras!, ids = extras.uniqueIds && uniqueIdsOf(mesh);
  return moveVertexExtras({
    ...extras,
    cellData: extras.cellData &&
      mapValues(extras.cellData, (c) => ({ ...c, values: moveValues(c.values, members) })),
    uniqueIds: ids && { ...ids, members: moveValues(ids.members, members) },
  }, vertices);
}

/** Drops the children of the merging members. All else keeps its order. */
function contract(previous: Mesh, merging: Uint8Array): Required<Omit<MeshChange, "origin">> {
  const old = previous.forest, { roots } = old;
  const target = new Int32Array(merging.length), kept = new Int32Array(merging.length);
  let count = 0, length = 0;
  for (let m = 0; m < merging.length; m++) {
    target[m] = m >= roots && merging[old.parent[m - roots]] ? -1 : count;
    if (target[m] < 0) continue;
    kept[count++] = m;
    length += old.start[m + 1] - old.start[m];
  }
  const shapes = shared(Uint8Array, count), start = shared(Int32Array, count + 1);
  const split = shared(Uint8Array, count), level = shared(Uint8Array, count);
  const firstChild = shared(Int32Array, count), parent = shared(Int32Array, count - roots);
  const placements = shared(Float64Array, 12 * (count - roots)), corners = new Int32Array(length);
  for (let to = 0, at = 0; to < count; to++) {
    const m = kept[to];
    for (let k = old.start[m]; k < old.start[m + 1]; k++) corners[at++] = old.vertices[k];
    start[to + 1] = at;
    shapes[to] = old.shapes[m];
    level[to] = old.level[m];
    if (!merging[m]) {
      split[to] = old.split[m];
      firstChild[to] = target[old.firstChild[m]];
    }
    if (m < roots) continue;
    parent[to - roots] = target[old.parent[m - roots]];
    for (let k = 0; k < 12; k++) {
      placements[12 * (to - roots) + k] = old.placements[12 * (m - roots) + k];
    }
  }
  const { coordinates, vertices, renumbered } = dropUnusedVertices({
    coordinates: previous.coordinates,
    vertices: corners,
  });
  const vertexKeys = shared(Float64Array, coordinates.length / 3 * 2), keys = old.vertexKeys!;
  for (let i = 0; i < keys.length; i++) {
    if (renumbered[i >> 1] >= 0) vertexKeys[2 * renumbered[i >> 1] + (i & 1)] = keys[i];
  }
  const extras = old.extras && contractExtras(previous, target, renumbered);
  const tree = { firstChild, split, level, parent, placements };
  const mesh = meshOfForest(
    { ...old, ...tree, shapes, start, vertices, vertexKeys, extras },
    { ...previous, coordinates },
  );
  const kind = new Uint8Array(mesh.cellCount), source = new Int32Array(mesh.cellCount);
  const cellOf = cellOfMember(previous);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const m = kept[mesh.member[cell]];
    kind[cell] = merging[m] ? MERGED : KEPT;
    source[cell] = cellOf[merging[m] ? old.firstChild[m] : m];
  }
  return { mesh, history: { previous, kind, source } };
}

/** Withdraws merges until the rest fit together, and makes those, if any. */
function mergeWhatFits(mesh: Mesh, merging: Uint8Array): MeshChange | undefined {
  const { parent, roots } = mesh.forest;
  for (keepConforming(mesh, merging); merging.includes(1); keepConforming(mesh, merging)) {
    const change = contract(mesh, merging), { kind, source } = change.history;
    const crossed = mesh.dimension < 3 ? [] : hangingOf(change.mesh).crossed;
    if (crossed.length === 0) return change;
    const culprits = crossed.map((side) => side >> 3).filter((cell) => kind[cell] === MERGED);
    if (culprits.length === 0) merging.fill(0);
    for (const cell of culprits) merging[parent[mesh.member[source[cell]] - roots]] = 0;
  }
}

/**
 * Merges, by one level, the families whose children are all active and marked, except where that
 * would lose a name, leave a bisected mesh nonconforming, or make faces meet crosswise. If nothing
 * merges, the change holds the same mesh.
 */
export function coarsenMesh(mesh: Mesh, marked: ArrayLike<number>): MeshChange {
  const wanted = markedFamilies(mesh, marked), { split } = mesh.forest;
  // Polytopes keep no record of those that they came from.
  if (mesh.polytopes) wanted.fill(0);
  let merging = wanted.slice(), change = mergeWhatFits(mesh, merging);
  // Two merges that cross each other are both withdrawn, though either may fit alone. So those
  // that halve only some axes get another try, a few at a time.
  const again: number[] = [];
  for (let m = 0; m < wanted.length; m++) {
    if (wanted[m] > merging[m] && split[m] < REGULAR) again.push(m);
  }
  for (let round = 0; round < Math.min(again.length, RETRIES); round++) {
    const trial = merging.slice();
    for (let i = round; i < again.length; i += RETRIES) trial[again[i]] = 1;
    const larger = mergeWhatFits(mesh, trial);
    if (larger && larger.mesh.cellCount < (change?.mesh ?? mesh).cellCount) {
      [merging, change] = [trial, larger];
    }
  }
  if (change) return change;
  const kind = new Uint8Array(mesh.cellCount);
  return { mesh, history: { previous: mesh, kind, source: Int32Array.from(kind.keys()) } };
}
