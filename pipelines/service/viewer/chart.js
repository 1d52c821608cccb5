// The convergence plot: errors or a quantity, against unknowns, time or the step.
import { byId, element, format, rangeOf, setOptions, shape } from "./dom.js";

const COLOURS = ["#4fd1b5", "#f6c667", "#8ab8ff", "#f08fb8", "#b9e06a", "#c9a2ff"];
/** The plot's area within the drawing. */
const LEFT = 50, RIGHT = 308, TOP = 10, BOTTOM = 204;
const MOST_MARKED = 80;
const ERROR_NAMES = {
  l2: "L² error",
  h1Semi: "H¹ error",
  hCurl: "H(curl) error",
  hDiv: "H(div) error",
};

/** Pairs of a name and a real number. */
function scalarsOf(name, value) {
  if (Array.isArray(value)) return value.flatMap((item, k) => scalarsOf(`${name}[${k}]`, item));
  if (value?.re === undefined) return [[name, value]];
  return [[`re ${name}`, value.re], [`im ${name}`, value.im]];
}

/** What a step gives to each plot: its title to pairs of a curve's name and value. */
function plotsOf({ estimate, errors = {}, quantities = {}, eigenvalues }) {
  const sizes = Object.entries(errors).flatMap(([field, norms]) =>
    Object.entries(ERROR_NAMES).map(([norm, name]) => [`${name} of ${field}`, norms[norm]])
  );
  const plots = [
    ["errors", [["estimate (relative)", estimate], ...sizes].filter(([, size]) => size > 0)],
    ...eigenvalues
      ? [["eigenvalues", eigenvalues.map((value, k) => [`λ${k}`, value?.re ?? value])]]
      : [],
    ...Object.entries(quantities).map(([name, value]) => [` ${name}`, scalarsOf(name, value)]),
  ];
  return new Map(plots.filter(([, curves]) => curves.length > 0));
}

/** Maps values to [from, to], and has round ticks. */
function axisOf(values, logarithmic, from, to) {
  const measure = logarithmic ? Math.log10 : Number;
  let [low, high] = rangeOf(values.map(measure));
  const least = logarithmic ? 0.6 : 1e-9 * Math.abs(high) || 1e-30;
  const margin = 0.05 * (high - low) + Math.max(0, least - (high - low)) / 2;
  [low, high] = [low - margin, high + margin];
  const rough = (high - low) / 5, unit = 10 ** Math.floor(Math.log10(rough));
  const gap = logarithmic
    ? Math.ceil(rough - 0.2) || 1
    : unit * [1, 2, 5, 10].find((n) => n * unit >= rough);
  const ticks = [];
  for (let k = Math.floor(low / gap); k * gap <= high; k++) {
    const within = high - low < 1.5 ? [1, 2, 5] : [1];
    ticks.push(...logarithmic ? within.map((n) => n * 10 ** (k * gap)) : [k * gap]);
  }
  return {
    ticks: ticks.filter((tick) => measure(tick) >= low && measure(tick) <= high),
    at: (value) => from + (to - from) * (measure(value) - low) / (high - low),
  };
}

function abscissaOf(steps) {
  const [first] = steps, [parameter] = Object.keys(first.parameters ?? {});
  if (first.time !== undefined) return { name: "time", of: ({ time }) => time };
  if (parameter) return { name: parameter, of: ({ parameters }) => parameters[parameter] };
  return { name: "unknowns", of: ({ dofs }) => Math.max(1, dofs), logarithmic: true };
}

/** Draws all steps, and rings one. A click chooses the nearest. */
export function drawChart(steps, chosen, onChoose) {
  const all = steps.map(plotsOf), titles = [...all.at(-1)?.keys() ?? []], menu = byId("series");
  setOptions(menu, titles.map((title) => [title, title.trim()]));
  menu.hidden = titles.length < 2;
  byId("key").replaceChildren();
  if (titles.length === 0 || steps.length < 2 && menu.value !== "errors") {
    return byId("chart").replaceChildren();
  }

  const abscissa = abscissaOf(steps);
  byId("chart-name").textContent = abscissa.logarithmic ? "Convergence" : "History";
  const points = all.flatMap((plots, k) =>
    (plots.get(menu.value) ?? []).map(([name, y]) => ({ name, k, x: abscissa.of(steps[k]), y }))
  ).filter(({ y }) => Number.isFinite(y));
  const across = axisOf(points.map(({ x }) => x), abscissa.logarithmic, LEFT, RIGHT);
  const upward = axisOf(points.map(({ y }) => y), menu.value === "errors", BOTTOM, TOP);
  const label = (x, y, anchor, text) => shape("text", { x, y, "text-anchor": anchor }, text);
  // Long labels do not fit beside the plot, so they go above their lines.
  const long = upward.ticks.some((tick) => format(tick, 12).length > 7);
  const parts = [
    ...across.ticks.flatMap((tick) => {
      const x = across.at(tick);
      return [
        shape("line", { x1: x, x2: x, y1: TOP, y2: BOTTOM }),
        label(x, BOTTOM + 15, "middle", format(tick)),
      ];
    }),
    ...upward.ticks.flatMap((tick) => {
      const y = upward.at(tick), text = format(tick, 12);
      return [
        shape("line", { x1: long ? 0 : LEFT, x2: RIGHT, y1: y, y2: y }),
        long ? label(0, y - 3, "start", text) : label(LEFT - 6, y + 4, "end", text),
      ];
    }),
    label((LEFT + RIGHT) / 2, BOTTOM + 31, "middle", abscissa.name),
  ];
  [...Map.groupBy(points, ({ name }) => name)].forEach(([name, curve], index) => {
    const colour = COLOURS[index % COLOURS.length];
    const places = curve.map(({ x, y }) => [across.at(x), upward.at(y)]);
    parts.push(shape("polyline", { points: places.join(" "), stroke: colour }));
    places.forEach(([cx, cy], i) => {
      if (curve[i].k === chosen) {
        parts.push(shape("circle", { cx, cy, r: 5.5, fill: "none", stroke: "#fff" }));
      }
      if (curve.length <= MOST_MARKED) {
        parts.push(shape("circle", { cx, cy, r: 2.4, fill: colour }));
      }
    });
    byId("key").append(element("span", { style: { color: colour } }, `● ${name}`));
  });
  const chart = byId("chart");
  chart.replaceChildren(...parts);
  chart.onclick = ({ clientX, clientY }) => {
    const { x } = new DOMPoint(clientX, clientY).matrixTransform(chart.getScreenCTM().inverse());
    const miss = (point) => Math.abs(across.at(point.x) - x);
    onChoose(points.reduce((best, point) => miss(point) < miss(best) ? point : best).k);
  };
}
