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
const PEAK_SHARE = 0.001, BINS = 1024;

export const COLUMN_SCALES = new Map([
  ["estimate", "logarithmic"],
  ["degree", "whole"],
  ["level", "whole"],
  ["region", "regions"],
]);

/** The range within [low, high] that leaves out a tiny share of a layer's measure at each end. */
function bulkOf({ values, cells, sizes, corners }, [low, high]) {
  const weights = new Float64Array(BINS), width = (high - low) / BINS;
  for (let first = 0, end; first < cells.length; first = end) {
    for (end = first; cells[end] === cells[first];) end++;
    const weight = sizes[first] ** (corners - 1) / (end - first);
    for (let p = first; p < end; p++) {
      const bin = Math.floor((values[p] - low) / width);
      if (Number.isFinite(bin)) weights[Math.max(0, Math.min(BINS - 1, bin))] += weight;
    }
  }
  const spared = PEAK_SHARE * weights.reduce((sum, weight) => sum + weight);
  let below = 0, above = 0;
  const first = weights.findIndex((weight) => (below += weight) > spared);
  const last = weights.findLastIndex((weight) => (above += weight) > spared);
  return first < 0 ? [low, high] : [low + first * width, low + (last + 1) * width];
}

/**
 * At a singularity a few tiny cells would take up all the colours. Such a scale is `peaked`, and
 * with `clip` it covers the rest only; `least` and `greatest` then tell what lies beyond its ends.
 */
export function scaleOf({ kind, label }, layers, regions, clip) {
  let [low, high] = rangeOf(...layers.map(({ values }) => values));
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
  if (kind === "whole") return { low, high, colours: RISING, whole: true };
  const [least, greatest] = [low, high], body = layers.at(-1);
  // The second pass looks closer, since a peak may be many thousand times the rest.
  const bulk = bulkOf(body, bulkOf(body, [low, high])), spread = bulk[1] - bulk[0];
  const peaked = spread < (high - low) / 3 && spread > (high - low) / BINS ** 2 * 4;
  if (peaked && clip) {
    if (low < bulk[0] - spread / 4) low = bulk[0];
    if (high > bulk[1] + spread / 4) high = bulk[1];
  }
  // A small overshoot below zero does not make a field signed.
  const size = Math.max(-low, high), signed = Math.min(-low, high) > 0.2 * size;
  if (signed) [low, high] = [-size, size];
  return { low, high, least, greatest, peaked, colours: signed ? SIGNED : RISING };
}

export const noteOf = (text) => element("span", { class: "note" }, text);

/** The colour bar. */
export function legendOf(
  title,
  { low, high, least, greatest, colours, names, logarithmic, whole },
) {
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
    const sign = k === parts && greatest > high ? "≥ " : k === 0 && least < low ? "≤ " : "";
    return element("span", {}, sign + format(logarithmic ? 10 ** value : value, digits));
  });
  const bar = patch(`linear-gradient(to top, ${colours})`);
  return [
    heading,
    element("div", { class: "bar" }, bar, element("div", { class: "ticks" }, ...ticks)),
    ...greatest > high ? [noteOf(`max ${format(greatest)}`)] : [],
    ...least < low ? [noteOf(`min ${format(least)}`)] : [],
  ];
}
