// The dense product beside OpenBLAS, and the sparse product beside the memory's bandwidth. All on one
// thread, and the best of several runs.
import { multiply } from "../../src/algebra/dense/mod.ts";
import { multiplyVector } from "../../src/algebra/sparse.ts";
import { shared } from "../../src/parallel/mod.ts";
import { modelProblem } from "../algebra/model-problems.ts";
import { printTable } from "./timing.ts";

function bestSeconds(work, runs = 12) {
  let best = Infinity;
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    work();
    best = Math.min(best, (performance.now() - start) / 1000);
  }
  return best;
}

/** The best seconds of a statement under Debian's NumPy, which calls OpenBLAS; NaN without it. */
async function numpy(setUp, statement) {
  const code = `import numpy as np, timeit; ${setUp}
print(min(timeit.repeat(lambda: ${statement}, number=1, repeat=12)))`;
  const command = new Deno.Command("/usr/bin/python3", {
    args: ["-c", code],
    clearEnv: true,
    env: { OPENBLAS_NUM_THREADS: "1" },
  });
  try {
    return parseFloat(new TextDecoder().decode((await command.output()).stdout));
  } catch {
    return NaN;
  }
}

const dense = [["Dense product, order", "streamfem, GFLOP/s", "OpenBLAS, GFLOP/s", "Share"]];
for (const n of [64, 256, 1024]) {
  const [a, b, c] = [0, 1, 2].map(() => new Float64Array(n * n).map(Math.random));
  const own = bestSeconds(() => multiply(c, a, b, n, n, n), Math.max(12, 2e9 / n ** 3));
  const other = await numpy(`a, b, c = np.random.rand(3, ${n}, ${n})`, "np.matmul(a, b, out=c)");
  dense.push([`${n}`, 2e-9 * n ** 3 / own, 2e-9 * n ** 3 / other, other / own]);
}
printTable(dense);

const LONG = 2e7;
const bandwidth = 16e-9 * LONG / await numpy(`a, b = np.ones((2, ${LONG.toFixed()}))`, "a.dot(b)");
const sparse = [["Sparse product", "Entries per row", "GB/s", "Streaming read, GB/s", "Share"]];
const MATRICES = {
  "bilinear squares": { cells: 1000 },
  "quadratic hexahedra": { cells: 28, degree: 2, dimension: 3 },
};
for (const [name, spec] of Object.entries(MATRICES)) {
  const { matrix } = modelProblem(spec), { rows, values: { length } } = matrix;
  const x = shared(Float64Array, rows).fill(1), y = shared(Float64Array, rows);
  const rate = 1e-9 * (12 * length + 20 * rows) / bestSeconds(() => multiplyVector(matrix, x, y));
  sparse.push([name, length / rows, rate, bandwidth, rate / bandwidth]);
}
printTable(sparse);
