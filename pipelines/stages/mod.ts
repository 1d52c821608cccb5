export { assemble } from "./assemble.ts";
export { derive } from "./derive.ts";
export { dofs } from "./dofs.ts";
export { estimate } from "./estimate.ts";
export { feedback } from "./feedback.ts";
export { mark } from "./mark.ts";
export { refine } from "./refine.ts";
export { solve } from "./solve.ts";
export * from "./states.ts";
