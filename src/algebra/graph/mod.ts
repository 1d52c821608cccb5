// Graph bisection and fill-reducing orders.
export { bisect } from "./bisection.ts";
export { compress } from "./compress.ts";
export { eliminationOrder } from "./dissection.ts";
export { countUp, type Graph, groupBy, subgraph } from "./graph.ts";
