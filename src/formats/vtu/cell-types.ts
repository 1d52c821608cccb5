// VTK's cell type numbers and node order.
import {
  HEXAHEDRON,
  LINE,
  PRISM,
  PYRAMID,
  QUADRILATERAL,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "../../elements/mod.ts";
import {
  cyclicVertices,
  type ElementType,
  inFrame,
  LINEAR_TYPES,
  nestedLattice,
  type Point,
  type Shells,
  typeFromLattice,
  typeFromWords,
  vertexLists,
} from "../element-type.ts";

/** By shape. */
const LINEAR_CODES = [1, 3, 5, 9, 10, 12, 13, 14];
const LAGRANGE_CODES = [-1, 68, 69, 70, 71, 72, 73];

/** Unlike all other cells, a plain wedge is sound if its first triangle faces away from the second. */
const PLAIN_TYPES = LINEAR_TYPES.with(
  PRISM,
  typeFromLattice(PRISM, 1, cyclicVertices(PRISM).map(([x, y, z]) => [y, x, z])),
);

const SIMPLICES: Shells[] = [];
SIMPLICES[LINE] = { edges: "01" };
SIMPLICES[TRIANGLE] = { edges: "01 12 20" };
SIMPLICES[TETRAHEDRON] = { edges: "01 12 20 03 13 23", faces: "013 231 032 021" };

/** Edges, faces and the interior, each as its origin and the ends of its axes; "t" is a triangle. */
const ROWS: Record<number, string> = {
  [QUADRILATERAL]: "01 12 32 03 013",
  [HEXAHEDRON]: "01 12 32 03 45 56 76 47 04 15 37 26 034 125 014 327 013 457 0134",
  [PRISM]: "01 12 20 34 45 53 03 14 25 t012 t345 013 124 205 t0123",
};

function lagrangeType(shape: number, order: number, rows = ROWS[shape]): ElementType {
  if (!rows) return typeFromLattice(shape, order, nestedLattice(SIMPLICES, shape, order));
  const corners = cyclicVertices(shape).map((v) => v.map((c) => c * order)), steps = order - 1;
  const inner = rows.split(" ").flatMap((word) => {
    const [origin, ...ends] = vertexLists(word.replace("t", ""))[0].map((v) => corners[v]);
    const indices: Point[] = Array.from(
      { length: steps ** ends.length },
      (_, n) => ends.map((_, axis) => 1 + Math.floor(n / steps ** axis) % steps),
    );
    const inside = indices.filter(([i, j]) => word[0] !== "t" || i + j < order);
    return inFrame(inside, order, origin, ends);
  });
  return typeFromLattice(shape, order, [...corners, ...inner]);
}

const TET = "01 12 20 03 13 23", HEX = "01 12 23 30 45 56 67 74 04 15 26 37";
const WEDGE = "01 12 20 34 45 53 03 14 25", APEX = "01 12 23 30 04 14 24 34";

/** Shape, further nodes and order of the types with a fixed number of nodes. */
const FIXED: Record<number, [number, string, number?]> = {
  21: [LINE, "01"],
  22: [TRIANGLE, "01 12 20"],
  23: [QUADRILATERAL, "01 12 23 30"],
  24: [TETRAHEDRON, TET],
  25: [HEXAHEDRON, HEX],
  26: [PRISM, WEDGE],
  27: [PYRAMID, APEX],
  28: [QUADRILATERAL, "01 12 23 30 02"],
  29: [HEXAHEDRON, `${HEX} 07 16 05 27 02 46 06`],
  30: [QUADRILATERAL, "01 23"],
  31: [PRISM, "01 12 20 34 45 53"],
  32: [PRISM, `${WEDGE} 04 15 23`],
  33: [HEXAHEDRON, `${HEX} 07 16 05 27`],
  34: [TRIANGLE, "01 12 20 012"],
  35: [LINE, "001 011", 3],
};

/** Quadratic Lagrange cells with nodes at the centres of their triangles, by code and count. */
const WITH_BUBBLES: Record<string, [number, string]> = {
  "69 7": [TRIANGLE, "01 12 20 012"],
  "71 15": [TETRAHEDRON, `${TET} 012 013 123 023 0123`],
  "73 21": [PRISM, `${WEDGE} 012 345 04 15 23 012345`],
};

export interface VtkCell extends ElementType {
  /** The entry for the file's list of types. */
  readonly code: number;
}

const cells: VtkCell[] = [];

/**
 * The cell to write for a shape and an order: a plain one for order 1, else a Lagrange cell. VTK
 * has no Lagrange pyramid, so there the order stops at 2, with 13 nodes. Hexahedra are in the
 * order of file version 1.0, which `encodeVtu` declares and every VTK reads.
 */
export function vtkCell(shape: number, order: number): VtkCell {
  return cells[8 * order + shape] ??= order <= 1 || SHAPES[shape].dimension === 0
    ? { ...PLAIN_TYPES[shape], code: LINEAR_CODES[shape] }
    : shape === PYRAMID
    ? { ...typeFromWords(...FIXED[27]), code: 27 }
    : { ...lagrangeType(shape, order), code: LAGRANGE_CODES[shape] };
}

const HIGHEST_ORDER = 12;

/** The type of a cell in a file; from version 2.1 on, two edges of a hexahedron are swapped. */
export function vtkType(code: number, nodes: number, version: number): ElementType | undefined {
  if (LINEAR_CODES.includes(code)) return PLAIN_TYPES[LINEAR_CODES.indexOf(code)];
  if (FIXED[code]) return typeFromWords(...FIXED[code]);
  if (code === 7 && (nodes === 3 || nodes === 4)) return LINEAR_TYPES[nodes - 1];
  if (code === 4 && nodes === 2) return LINEAR_TYPES[LINE];
  if (code === 8 || code === 11) {
    const shape = code === 8 ? QUADRILATERAL : HEXAHEDRON;
    return typeFromLattice(shape, 1, SHAPES[shape].vertices);
  }
  if (WITH_BUBBLES[`${code} ${nodes}`]) return typeFromWords(...WITH_BUBBLES[`${code} ${nodes}`]);
  const shape = LAGRANGE_CODES.indexOf(code);
  for (let order = 1; shape > 0 && order <= HIGHEST_ORDER; order++) {
    if (vtkCell(shape, order).nodeCount !== nodes) continue;
    if (shape !== HEXAHEDRON || version < 2.1) return vtkCell(shape, order);
    return lagrangeType(shape, order, ROWS[shape].replace("37 26", "26 37"));
  }
}
