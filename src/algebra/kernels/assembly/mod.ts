// @ts-nocheck: AssemblyScript, which its own compiler checks.
// AssemblyScript source of the kernels. `deno task build:kernels` compiles it.
export { alongAxis } from "./axis.ts";
export { factorColumns, solveFactored } from "./dense.ts";
export { product } from "./product.ts";
export {
  configure,
  eliminatePanel,
  extendAdd,
  negativePivots,
  openFront,
  packUpdate,
  pivotsDone,
  zeroPivots,
} from "./front.ts";
export { substitute } from "./substitution.ts";
