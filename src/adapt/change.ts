// Carries out what the strategies decide.
import { type Degree, REGULAR } from "../elements/mod.ts";
import { checkLimit } from "../limits.ts";
import { coarsenMesh, KEPT, type Mesh, type MeshChange, refineMesh } from "../mesh/mod.ts";
import { inheritedDegrees, pick, type Space } from "../spaces/mod.ts";
import { evenOutDegrees, matchDegrees } from "./even-degrees.ts";

/** The most children that a split has. */
export const MOST_CHILDREN = 10;

/** What is to become of each cell. */
export interface Marks {
  /** Per cell: 0 keeps it, 1 to 7 halve a set of its axes, 8 and up bisect it. */
  readonly splits: Uint8Array;
  /**
   * Per cell: how many times in all the split is made, each time on the descendants that touch the
   * cell's vertices in the bit set `towards`.
   */
  readonly grading?: { readonly depth: Uint8Array; readonly towards: Uint8Array };
  /** Per cell: 1 merges it with its siblings, if they all agree and none is split. */
  readonly coarsen?: Uint8Array;
  /**
   * Per field, the packed degree that each cell or its children get. By default their own.
   * @internal
   */
  readonly degrees?: readonly (ArrayLike<Degree> | undefined)[];
  /** Per field, at MOST_CHILDREN · cell + child: a degree for one child, or 0 for that above. */
  readonly childDegrees?: readonly Int32Array[];
  /** Whether the degrees are what each cell needs, so that its neighbours must be raised to suit. */
  readonly match?: boolean;
  /** Whether to raise degrees afterwards where they are far below a neighbour's. */
  readonly even?: boolean;
}

/** Two changes as one. The second may merge only what the first has kept. */
function chain(first: MeshChange, second: MeshChange): MeshChange {
  const a = first.history!, b = second.history!;
  const kind = b.kind.map((own, cell) => own === KEPT ? a.kind[b.source[cell]] : own);
  return { mesh: second.mesh, history: { ...a, kind, source: pick(a.source, b.source) } };
}

function split(mesh: Mesh, splits: Uint8Array): MeshChange {
  let cells = mesh.cellCount;
  for (let cell = 0; cell < splits.length; cell++) {
    if (splits[cell] > 0) cells += splits[cell] === REGULAR ? 2 ** mesh.dimension - 1 : 1;
  }
  checkLimit("cells", cells, "adapt: the number of cells");
  return refineMesh(mesh, splits);
}

function changeMesh(mesh: Mesh, { splits, grading, coarsen }: Marks): MeshChange {
  let change = split(mesh, splits);
  for (let round = 1; grading?.depth.some((depth) => depth > round); round++) {
    const { start, vertices } = change.mesh, again = new Uint8Array(change.mesh.cellCount);
    change.history!.source.forEach((source, cell) => {
      if (grading.depth[source] <= round) return;
      const touches = mesh.vertices.subarray(mesh.start[source], mesh.start[source + 1]).some(
        (vertex, k) =>
          grading.towards[source] >> k & 1 &&
          vertices.subarray(start[cell], start[cell + 1]).includes(vertex),
      );
      if (touches) again[cell] = splits[source];
    });
    change = chain(change, split(change.mesh, again));
  }
  if (!coarsen?.includes(1)) return change;
  const { kind, source } = change.history!;
  const merging = kind.map((own, cell) => own === KEPT ? coarsen[source[cell]] : 0);
  return chain(change, coarsenMesh(change.mesh, merging));
}

/** Which child of its source a cell is or lies in, or -1 if the source was not split. */
function childIndex({ mesh: { forest, member }, history }: MeshChange, cell: number): number {
  const { previous, source } = history!, top = previous.forest.level[previous.member[source[cell]]];
  let child = member[cell];
  if (forest.level[child] <= top) return -1;
  while (forest.level[child] > top + 1) child = forest.parent[child - forest.roots];
  return child - forest.firstChild[forest.parent[child - forest.roots]];
}

/** The next mesh, and the degrees on it. */
export function applyMarks(
  space: Space,
  marks: Marks,
): { change: MeshChange; degrees: Int32Array[] } {
  const change = changeMesh(space.mesh, marks), { source } = change.history!;
  const degrees = inheritedDegrees(space, change, marks.degrees);
  marks.childDegrees?.forEach((chosen, f) =>
    source.forEach((before, cell) => {
      const child = childIndex(change, cell);
      if (child >= 0) degrees[f][cell] = chosen[MOST_CHILDREN * before + child] || degrees[f][cell];
    })
  );
  for (const list of degrees) {
    if (marks.match) matchDegrees(change.mesh, list);
    if (marks.even) evenOutDegrees(change.mesh, list);
  }
  return { change, degrees };
}
