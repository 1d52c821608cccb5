export { type MatrixFreeSystem, matrixFreeSystem, suitsMatrixFree } from "./choice.ts";
