// Graph bisection and fill-reducing orders.
export { bisect } from "./bisection.ts";
export { compress } from "./compress.ts";
export { planElimination } from "./dissection.ts";
export { type Elimination, postorder } from "./elimination.ts";
export { type Graph, subgraph } from "./graph.ts";
