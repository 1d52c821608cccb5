// Dividing a mesh among processes.
export * from "./interfaces.ts";
export { edgeCut } from "./moves.ts";
export * from "./partition.ts";
