export * from "./outline.ts";
export * from "./polytopes.ts";
