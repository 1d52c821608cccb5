export { chart, type Series } from "./chart.ts";
export { gallery, type Picture, picturesOf } from "./pictures.ts";
export { shortNumber } from "./svg.ts";
