// From values to colours. A scale has `low` and `high`, evenly spaced `colours`, and may be
// logarithmic, or give each whole number a colour and a name.
import { element, format, rangeOf } from "./dom.js";

const hex = (words) => words.split(" ").map((word) => `#${word}`);

const RISING = hex("4a2c8f 4249a6 3468a6 2a859e 22a08e 3cb978 78cf55 bfdf2f fbe630");
const SIGNED = hex("2747a8 4180cf 86b8e3 c9dff0 f5f2ec f9cfae f0986c d6553c a11528");
const HEAT = hex("3a1c71 621a82 8f2a81 c43c75 ef5f5e fd9668 fecd90 fcfdbf");
const CLASSES = hex(
  "64748b 3a5fcd 2b9bd7 35c4a5 8fd45a f2d648 f59e3c e8553f d63f8c a85ce0 dbb4f5 f5e9d7 a1795a",
);
/** A logarithmic scale shows this many powers of ten at most. */
const DECADES = 4;
const MOST_NAMED = 20;

export const COLUMN_SCALES = new Map([
  ["estimate", "logarithmic"],
  ["degree", "whole"],
  ["level", "whole"],
  ["region", "regions"],
]);

export function scaleOf({ kind, label }, lists, regions) {
  let [low, high] = rangeOf(...lists);
  if (low > high) low = high = 0;
  if (kind === "logarithmic" && high > 0) {
    const top = Math.log10(high), bottom = Math.max(Math.log10(low), top - DECADES);
    return { low: bottom, high: top, colours: HEAT, logarithmic: true };
  }
  const count = high - low + 1;
  if (kind === "regions" || kind === "whole" && label === "degree") {
    const numbers = Array.from({ length: count }, (_, k) => low + k);
    const shift = kind === "regions" ? 1 : 0;
    return {
      low: low - 0.5,
      high: high + 0.5,
      colours: numbers.map((k) => CLASSES[(k + shift) % CLASSES.length]),
      names: numbers.map((k) => kind === "regions" ? regions[k] ?? "(none)" : String(k)),
    };
  }
  const size = Math.max(-low, high);
  // A small overshoot below zero does not make a field signed.
  if (Math.min(-low, high) > 0.2 * size) return { low: -size, high: size, colours: SIGNED };
  return { low, high, colours: RISING, whole: kind === "whole" };
}

/** The colour bar. */
export function legendOf(title, { low, high, colours, names, logarithmic, whole }) {
  const heading = element("b", {}, title),
    patch = (background) => element("i", { style: { background } });
  if (names) {
    const rows = names.slice(0, MOST_NAMED)
      .map((name, k) =>
        element("div", { class: "swatch" }, patch(colours[k]), element("span", {}, name))
      );
    return [heading, ...names.length > MOST_NAMED ? ["…"] : [], ...rows.reverse()];
  }
  const parts = whole ? [4, 5, 3, 2, 1].find((n) => (high - low) % n === 0) : 4;
  // A narrow range far from zero needs more digits to tell its ticks apart.
  const narrowness = Math.log10(Math.max(-low, high) / (high - low));
  const digits = logarithmic ? 2 : 3 + Math.min(4, Math.max(0, Math.floor(narrowness) || 0));
  const ticks = Array.from({ length: parts + 1 }, (_, k) => {
    const value = low + (high - low) * k / parts;
    return element("span", {}, format(logarithmic ? 10 ** value : value, digits));
  });
  const bar = patch(`linear-gradient(to top, ${colours})`);
  return [
    heading,
    element("div", { class: "bar" }, bar, element("div", { class: "ticks" }, ...ticks)),
  ];
}
