// libMesh's element type numbers, and its order of nodes, sides, edges and children.
import {
  HEXAHEDRON,
  LINE,
  POINT,
  PRISM,
  PYRAMID,
  QUADRILATERAL,
  SHAPES,
  splitOf,
  TETRAHEDRON,
  TRIANGLE,
} from "../../elements/mod.ts";
import {
  type ElementType,
  entityIndices,
  LINEAR_TYPES,
  swapOrder,
  typeFromWords,
  vertexLists,
} from "../element-type.ts";

interface Layout {
  readonly edges: string;
  readonly sides: string;
  /** The nodes after those on the edges. Smaller types have a prefix of the list. */
  readonly further?: string;
  /** Type number by node count. */
  readonly codes: Record<number, number>;
  /** Each way to list the children's corners as nodes of the parent, in base 27. */
  readonly children?: readonly string[];
}

const TET_CORNERS = "0467 4158 6529 7893";

/** By shape. */
const LAYOUTS: readonly Layout[] = [
  { edges: "", sides: "", codes: { 1: 27 } },
  { edges: "01", sides: "0 1", codes: { 2: 0, 3: 1, 4: 2 }, children: ["02 21"] },
  {
    edges: "01 12 20",
    sides: "01 12 20",
    further: "012",
    codes: { 3: 3, 6: 4, 7: 33 },
    children: ["035 314 542 345"],
  },
  {
    edges: "01 12 23 30",
    sides: "01 12 23 30",
    further: "0123",
    codes: { 4: 5, 8: 6, 9: 7 },
    children: ["0487 4158 7863 8526"],
  },
  {
    edges: "01 12 02 03 13 23",
    sides: "021 013 123 203",
    further: "021 013 123 203",
    codes: { 4: 8, 10: 9, 14: 34 },
    children: ["4867 4568 6598 6897", "7569 4567 4857 7859", "4598 4569 7469 7498"]
      .map((inner) => `${TET_CORNERS} ${inner}`),
  },
  {
    edges: "01 12 23 03 04 15 26 37 45 56 67 47",
    sides: "0321 0154 1265 2376 3047 4567",
    further: "0321 0154 1265 2376 3047 4567 01234567",
    codes: { 8: 10, 20: 11, 27: 12 },
    children: ["08kbclqo 819kldmq bka3oqnf k92aqmen clqo4gpj ldmqg5hp oqnfjpi7 qmenph6i"],
  },
  {
    edges: "01 12 02 03 14 25 34 45 35",
    sides: "021 0143 1254 2035 345",
    further: "0143 1254 2035 021 345 012345",
    codes: { 6: 13, 15: 14, 18: 15, 20: 35, 21: 36 },
    children: ["0689fh 617fag 872hgb 678fgh 9fh3ce fagc4d hgbed5 fghcde"],
  },
  {
    edges: "01 12 23 03 04 14 24 34",
    sides: "014 124 234 304 0321",
    further: "0321 014 124 234 304",
    codes: { 5: 16, 13: 17, 14: 18, 18: 37 },
  },
];

/** Shell types, by the plain type that they are numbered like. */
export const SHELL_CODES: Record<number, number> = { 3: 30, 5: 31, 6: 32, 7: 38 };
/** The cell data that marks them. */
export const SHELL = "shell element";
/** The extra integer that says which element sets an element is in. */
export const SET_CODE = "elemset_code";

export interface LibMeshType extends ElementType {
  readonly code: number;
}

function wordsOf(shape: number): string[] {
  const { edges, further = "" } = LAYOUTS[shape];
  return `${edges} ${further}`.trim().split(" ");
}

/** By type number; without shells. */
export const TYPES: ReadonlyMap<number, LibMeshType> = new Map(
  LAYOUTS.flatMap(({ codes }, shape) =>
    Object.entries(codes).map(([nodes, code]): [number, LibMeshType] => {
      const more = Number(nodes) - SHAPES[shape].vertices.length;
      const type = shape === LINE && more === 2
        ? typeFromWords(LINE, "001 011", 3)
        : typeFromWords(shape, wordsOf(shape).slice(0, more).join(" "));
      return [code, { ...type, code }];
    })
  ),
);

export function typeWith(shape: number, nodeCount: number): LibMeshType | undefined {
  return TYPES.get(LAYOUTS[shape].codes[nodeCount]);
}

/** By shape, the number of nodes that holds every map of degree 2. */
export const QUADRATIC_NODES: Record<number, number> = {
  [POINT]: 1,
  [LINE]: 3,
  [TRIANGLE]: 6,
  [QUADRILATERAL]: 9,
  [TETRAHEDRON]: 10,
  [HEXAHEDRON]: 27,
  [PRISM]: 18,
  [PYRAMID]: 14,
};

/** How libMesh sees a member: for each vertex in tensor order, the member's own vertex there. */
export type View = readonly number[];

export const OWN_VIEWS: readonly View[] = LINEAR_TYPES.map(({ corners }) => [...corners.keys()]);

/** The member's facet at each of libMesh's sides, or its edge at each of libMesh's edges. */
export function localIndices(shape: number, kind: "sides" | "edges", view: View): number[] {
  const seen = (digit: string): string => `${swapOrder(shape, view[swapOrder(shape, +digit)])}`;
  const dimension = kind === "edges" ? 1 : SHAPES[shape].dimension - 1;
  return entityIndices(shape, dimension, LAYOUTS[shape][kind].replace(/\d/g, seen));
}

export interface ChildMatch {
  /** Its place in our split. */
  readonly child: number;
  readonly view: View;
}

const matches = new Map<string, ChildMatch[] | undefined>();

/** libMesh's children in its order, if they are those of our split. */
export function matchChildren(shape: number, view: View, code: number): ChildMatch[] | undefined {
  const key = `${shape} ${view} ${code}`;
  if (matches.has(key)) return matches.get(key);
  const { points, children } = splitOf(shape, code), { vertices } = SHAPES[shape];
  const nodes = [...view.map((_, v) => [v]), ...vertexLists(wordsOf(shape).join(" "))];
  const pointOf = nodes.map((list) => {
    const corners = list.map((v) => vertices[view[swapOrder(shape, v)]]);
    return points.findIndex((p) =>
      p.every((c, k) => c * list.length === corners.reduce((sum, v) => sum + v[k], 0))
    );
  });
  const found = LAYOUTS[shape].children?.map((way) =>
    way.split(" ").map((word) => {
      const corners = view.map((_, v) => pointOf[parseInt(word[swapOrder(shape, v)], 27)]);
      const child = children.findIndex((c) => corners.every((p) => c.vertices.includes(p)));
      return { child, view: corners.map((p) => children[child]?.vertices.indexOf(p)) };
    })
  ).find((way) => way.every(({ child }) => child >= 0));
  matches.set(key, found);
  return found;
}
