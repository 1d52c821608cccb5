// Refines a distributed mesh: each rank splits its own cells, ghosts follow their owners, and then
// all cells move to new owners with their degrees and values.
import { applyMarks, type Marks } from "../adapt/mod.ts";
import { evenOutDegrees } from "../adapt/even-degrees.ts";
import { REGULAR, SHAPES } from "../elements/mod.ts";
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
  type MeshChange,
  shapesIn,
  SPLIT,
  splitOfMember,
  totalCells,
} from "../mesh/mod.ts";
import { maxOverRanks, reduceOverRanks } from "../parallel/mod.ts";
import { createSpace, pick, type Solution, type Space } from "../spaces/mod.ts";
import { copyToGhosts, type Halo, haloOf, type Reader, refinedHalo, tellGhosts } from "./halo.ts";
import { packFunctions } from "./luggage.ts";
import { migrate, originOf } from "./migration.ts";
import { withOrderedVertices } from "./partial-forest.ts";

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

/** The marks carried out on all ranks. A bisection may force others, from rank to rank. */
function splitTogether(space: Space, marks: Marks): { change: MeshChange; degrees: Int32Array[] } {
  const old = space.mesh, { layers } = old.part!;
  const asked = marks.splits.map((code, cell) => layers[cell] > 0 ? KEEP : code);
  const bisecting = maxOverRanks(+asked.some((code) => code >= BISECT)) > 0 && canBisect(old);
  const splits = asked.map((code) => {
    if (code === KEEP) return code;
    if (bisecting) return code < BISECT ? BISECT + 1 : code;
    // Solids that halve only some axes could meet crosswise, unseen by either rank.
    return old.dimension === 3 ? REGULAR : code;
  });
  const applied = applyMarks(space, { ...marks, splits, even: false });
  let { degrees, change: { mesh } } = applied, { source } = applied.change.history!;
  for (let forced = true; forced;) {
    const builder = followOwners(old, mesh), members = builder?.shapes.length;
    if (builder && bisecting) bisect(builder);
    forced = maxOverRanks(+(builder?.shapes.length !== members)) > 0;
    if (!builder) continue;
    const { mesh: next, history } = builder.finish();
    degrees = degrees.map((list) => pick(list, history!.source));
    [mesh, source] = [next, pick(source, history!.source)];
  }
  const kind = Uint8Array.from(mesh.member, (m) => m < old.forest.shapes.length ? KEPT : SPLIT);
  const history = { previous: old, kind, source };
  return { change: { mesh: withOrderedVertices(mesh), history }, degrees };
}

function evenOutTogether(mesh: Mesh, halo: Halo, cells: Int32Array, degrees: Int32Array): void {
  for (let raised = true; raised;) {
    const before = degrees.slice();
    evenOutDegrees(mesh, degrees);
    raised = maxOverRanks(+cells.some((cell) => degrees[cell] !== before[cell])) > 0;
    copyToGhosts(halo, degrees);
  }
}

/**
 * This rank's part of the next mesh, with the degrees of the space's fields and with `functions`
 * carried over to it. Nothing is merged.
 */
export function refinePart(
  space: Space,
  marks: Marks,
  functions: readonly Solution[],
): { mesh: Mesh; degrees: Int32Array[]; functions: Solution[] } {
  const { change, degrees } = splitTogether(space, marks), { mesh } = change;
  const { source, kind } = change.history!, { layers } = space.mesh.part!;
  const halo = refinedHalo(haloOf(space.mesh), source), totals = [0, 0, 0];
  const cells = source.map((_, cell) => cell).filter((cell) => layers[source[cell]] === 0);
  for (const cell of cells) totals[kind[cell]]++;
  for (const list of degrees) {
    copyToGhosts(halo, list);
    if (marks.even) evenOutTogether(mesh, halo, cells, list);
  }
  const { layout, rootIds } = originOf(space.mesh);
  const { unpack, ...luggage } = packFunctions(space, change, degrees, functions);
  const simplices = mesh.dimension > 1 && shapesIn(mesh).every((id) => SHAPES[id].simplex);
  return unpack(migrate(layout, {
    ...luggage,
    mesh,
    cells,
    halo,
    rootIds,
    totals: reduceOverRanks(totals),
    bisectable: maxOverRanks(+(!simplices || hangingOf(mesh).masters.length > 0)) === 0,
  }));
}

/** Halves every edge, and takes the result as a first mesh. */
export function refinePartUniformly(old: Mesh): Mesh {
  const splits = new Uint8Array(old.cellCount).fill(REGULAR);
  const { mesh } = refinePart(createSpace(old, []), { splits }, []);
  return { ...mesh, part: { ...mesh.part!, totals: [totalCells(mesh), 0, 0] } };
}
