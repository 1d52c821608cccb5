export { readMesh, type ReadOptions } from "./read.ts";
export { saveWhole } from "./save.ts";
export { writeMesh } from "./write.ts";
