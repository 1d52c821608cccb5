export { readMesh, type ReadOptions } from "./read.ts";
export { saveWhole } from "./save.ts";
