// Grows our forest along libMesh's refinement tree.
import { DIAGONAL_CODES, REGULAR, splitOf, TETRAHEDRON } from "../../elements/mod.ts";
import { ForestBuilder } from "../../mesh/forest-builder.ts";
import type { Mesh } from "../../mesh/mod.ts";
import type { Draft } from "../draft.ts";
import { type ChildMatch, matchChildren, OWN_VIEWS, type View } from "./types.ts";

export interface Tree {
  readonly mesh: Mesh;
  /** Per element. */
  readonly memberOf: readonly number[];
  readonly views: readonly View[];
  /** Per node, or -1. */
  readonly vertexOf: Int32Array;
  /** The farthest that a node lies from where refining puts it; 0 if that is only rounding. */
  readonly moved: number;
}

/** Whether the children share their corners as they would after this split. */
function fits(
  draft: Draft,
  element: number,
  view: View,
  children: readonly number[],
  code: number,
): ChildMatch[] | undefined {
  const { shape } = draft.typeOf(element), match = matchChildren(shape.id, view, code);
  if (match?.length !== children.length) return undefined;
  const nodeAt: number[] = [], split = splitOf(shape.id, code);
  draft.cornersOf(element).forEach((node, v) => nodeAt[view[v]] = node);
  const agree = match.every(({ child, view }, k) =>
    draft.typeOf(children[k]).shape === shape &&
    draft.cornersOf(children[k])
      .every((node, v) => (nodeAt[split.children[child].vertices[view[v]]] ??= node) === node)
  );
  return agree ? match : undefined;
}

/** The tree on a mesh of the level-0 elements, or the first element whose children do not fit. */
export function growTree(
  coarse: { mesh: Mesh; vertexOf(): Int32Array },
  draft: Draft,
  childrenOf: readonly (number[] | undefined)[],
): Tree | number {
  const { roots, shapes } = coarse.mesh.forest, vertexOf = coarse.vertexOf();
  const memberOf = Array.from({ length: roots }, (_, root) => root);
  const views = memberOf.map((root) => OWN_VIEWS[shapes[root]]);
  if (roots === draft.elementCount) {
    return { mesh: coarse.mesh, vertexOf, memberOf, views, moved: 0 };
  }
  const builder = new ForestBuilder(coarse.mesh), given = draft.coordinates.data;
  let moved = 0;
  const place = (node: number, vertex: number, scale: number): void => {
    vertexOf[node] = vertex;
    for (let c = 0, { data } = builder.coordinates; c < 3; c++) {
      const distance = Math.abs(data[3 * vertex + c] - given[3 * node + c]);
      if (distance <= 1e-14 * scale) data[3 * vertex + c] = given[3 * node + c];
      // Old files have seven digits.
      else if (!(distance <= 1e-6 * scale)) moved = Math.max(moved, distance);
    }
  };
  for (let element = 0; element < draft.elementCount; element++) {
    const children = childrenOf[element];
    if (!children) continue;
    const codes = draft.typeOf(element).shape.id === TETRAHEDRON ? DIAGONAL_CODES : [REGULAR];
    const ways = codes.map((code) => fits(draft, element, views[element], children, code));
    const way = ways.findIndex((match) => match);
    if (way < 0) return element;
    const first = builder.split(memberOf[element], codes[way]);
    const scale = Math.max(
      ...draft.cornersOf(element).map((n) => Math.hypot(...given.subarray(3 * n, 3 * n + 3))),
    );
    ways[way]!.forEach(({ child, view }, k) => {
      const at = builder.start.data[memberOf[children[k]] = first + child];
      views[children[k]] = view;
      draft.cornersOf(children[k]).forEach((node, v) => {
        if (vertexOf[node] < 0) place(node, builder.vertices.data[at + view[v]], scale);
      });
    });
  }
  return { mesh: builder.finish().mesh, memberOf, views, vertexOf, moved };
}
