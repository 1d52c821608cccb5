// Discontinuous Lagrange functions: each is one at its own node and zero at the others.
import { invert } from "../algebra/dense/mod.ts";
import { type Degree, degreeOnAxis } from "./degree.ts";
import { referenceElement } from "./element.ts";
import type { Family } from "./family.ts";
import { LEGENDRE } from "./legendre.ts";
import { PRISM, PYRAMID, type Shape } from "./shapes.ts";

/** Chebyshev–Lobatto point i of p + 1 on [0, 1]. */
const lobatto = (i: number, p: number): number => (1 - Math.cos(Math.PI * i / p)) / 2;

/** The lattice point `indices` of a simplex, moved to follow the edges (Blyth and Pozrikidis, 2006). */
function simplexNode(indices: readonly number[], p: number): number[] {
  const all = [...indices, indices.reduce((rest, i) => rest - i, p)];
  const missing = all.reduce((rest, i) => rest - lobatto(i, p), 1);
  return indices.map((i) => i && lobatto(i, p) + missing / all.filter((j) => j > 0).length);
}

/** The nodes, three coordinates each, in the order of the functions. Degree 0 has the centre. */
export function lagrangeNodes(shape: Shape, degree: Degree): Float64Array {
  const { dimension } = shape, joined = shape.simplex ? dimension : shape.id === PRISM ? 2 : 0;
  return Float64Array.from(
    referenceElement(LEGENDRE, shape, degree).modes.flatMap(({ label }) => {
      // A Legendre function's label spells its index along each axis.
      const indices = [0, 1, 2].slice(0, dimension).map((a) =>
        label >> 5 * (dimension - 1 - a) & 31
      );
      return shape.centre.map((centre, a) => {
        const p = degreeOnAxis(degree, a);
        if (p === 0) return centre;
        if (a < joined) return simplexNode(indices.slice(0, joined), p)[a];
        return shape.id === PYRAMID ? indices[a] / p : lobatto(indices[a], p);
      });
    }),
  );
}

const inverses = new Map<number, Float64Array>();

export const NODAL: Family = {
  name: "nodal",
  continuous: false,
  basis(shape, degree, jets) {
    const modal = LEGENDRE.basis(shape, degree, jets),
      n = modal.length,
      key = 8 * degree + shape.id;
    if (!inverses.has(key)) {
      const vandermonde = referenceElement(LEGENDRE, shape, degree).tabulate(
        lagrangeNodes(shape, degree),
        0,
      );
      inverses.set(key, invert(vandermonde, n));
    }
    const inverse = inverses.get(key)!;
    return modal.map((mode, node) => {
      const jet = jets.zero();
      modal.forEach(({ value: [term] }, k) => {
        for (let at = 0; at < jet.length; at++) jet[at] += inverse[k * n + node] * term[at];
      });
      return { ...mode, degree, value: [jet] };
    });
  },
};
