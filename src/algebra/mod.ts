export * from "./iterative/mod.ts";
export * from "./solver.ts";
export * from "./sparse.ts";
