export * from "./boxes.ts";
