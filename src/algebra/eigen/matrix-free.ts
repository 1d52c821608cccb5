import type { Complex } from "../iterative/vectors.ts";
import { createOperatorSolver } from "../solver.ts";
import type { LinearOperator } from "../sparse.ts";
import type { Pencil } from "./pencil.ts";
import { type BlockMap, blockMap } from "./products.ts";
import { Small } from "./small.ts";
import type { TallSpace } from "./tall.ts";

/** Solves with αA + βB by a Krylov method, a little more accurately than the eigenvalues need. */
export function iterativeInverse(
  pencil: Pencil,
  alpha: Complex,
  beta: Complex,
  space: TallSpace,
  { tolerance, preconditioner }: { tolerance: number; preconditioner?: LinearOperator },
): BlockMap {
  const { size, complex } = space, a = blockMap(pencil.a, space), b = blockMap(pencil.b, space);
  const terms = space.create(2), weights = new Small(2, 1);
  weights.re.set([alpha[0], beta[0]]), weights.im.set([alpha[1], beta[1]]);
  const apply = (x: Float64Array, y: Float64Array) => {
    if (alpha[0] || alpha[1]) a([x], [terms[0]]);
    if (beta[0] || beta[1]) b([x], [terms[1]]);
    space.combine(terms, weights, [y]);
  };
  const symmetric = pencil.hermitian && !complex;
  const solver = createOperatorSolver({ size, complex, apply }, {
    symmetric,
    method: symmetric ? "minres" : "gmres",
    preconditioner: preconditioner ?? { size, complex, apply: (x, y) => y.set(x) },
    tolerance: Math.max(1e-13, tolerance / 100),
    maxIterations: 2000 + 4 * size,
  });
  return (right, x) => right.forEach((r, j) => solver.solve(r, x[j].fill(0)));
}
