// Gmsh's element type numbers and node order.
import {
  type ElementType,
  LINEAR_TYPES,
  nestedLattice,
  type Shells,
  typeFromLattice,
} from "../element-type.ts";

/** By shape. */
const LAYOUTS: readonly Shells[] = [
  { edges: "" },
  { edges: "01" },
  { edges: "01 12 20" },
  { edges: "01 12 23 30" },
  { edges: "01 12 20 30 32 31", faces: "021 013 032 312" },
  { edges: "01 03 04 12 15 23 26 37 45 47 56 67", faces: "0321 0154 0473 1265 2376 4567" },
  { edges: "01 02 03 12 14 25 34 35 45", faces: "021 345 0143 0352 1254" },
  { edges: "01 03 04 12 14 23 24 34", faces: "014 304 124 234 0321" },
];

/** By shape, then by order from 1. */
export const COMPLETE_TYPES: readonly (readonly number[])[] = [
  [15],
  [1, 8, 26, 27, 28, 62, 63, 64, 65, 66],
  [2, 9, 21, 23, 25, 42, 43, 44, 45, 46],
  [3, 10, 36, 37, 38, 47, 48, 49, 50, 51],
  [4, 11, 29, 30, 31, 71, 72, 73, 74, 75],
  [5, 12, 92, 93, 94, 95, 96, 97, 98],
  [6, 13, 90, 91, 106, 107, 108, 109, 110],
  [7, 14, 118, 119, 120, 121, 122, 123, 124],
];

/** Likewise, the types with nodes on their edges only. */
const EDGE_ONLY_TYPES: readonly (readonly (number | null)[])[] = [
  [],
  [],
  [null, null, 20, 22, 24, 52, 53, 54, 55, 56],
  [null, 16, 39, 40, 41, 57, 58, 59, 60, 61],
  [null, null, 137, 32, 33, 79, 80, 81, 82, 83],
  [null, 17, 99, 100, 101, 102, 103, 104, 105],
  [null, 18, 111, 112, 113, 114, 115, 116, 117],
  [null, 19, 125, 126, 127, 128, 129, 130, 131],
];

const known: ElementType[] = [];

export function gmshType(code: number): ElementType | undefined {
  if (known[code]) return known[code];
  for (const table of [COMPLETE_TYPES, EDGE_ONLY_TYPES]) {
    const shape = table.findIndex((codes) => codes.includes(code));
    if (shape < 0) continue;
    const order = table[shape].indexOf(code) + 1;
    if (order === 1) return known[code] = LINEAR_TYPES[shape];
    const lattice = nestedLattice(LAYOUTS, shape, order, table === COMPLETE_TYPES);
    return known[code] = typeFromLattice(shape, order, lattice);
  }
}
