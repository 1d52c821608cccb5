export * from "./assemble.ts";
export * from "./integrate.ts";
export * from "./integrator.ts";
export * from "./jacobian.ts";
export * from "./plan.ts";
export * from "./point-constraints.ts";
export * from "./quantity.ts";
export * from "./sites.ts";
