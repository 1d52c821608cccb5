// The numbers of a step, and the files of a run.
import { hasToken, request } from "./client.js";
import { byId, element, format, save, terms } from "./dom.js";

const DIGITS = 9;

let shownEvent;

/** @param onMode Hears the number of an eigenvalue that is clicked. */
export function showNumbers(event = {}, onMode) {
  // A button that is replaced between press and release loses the click.
  if (event === shownEvent) return;
  shownEvent = event;
  const { cells, dofs, estimate, seconds, quantities = {}, eigenvalues = [] } = event;
  const count = (number) => number?.toLocaleString("en-US") ?? "–";
  const figures = [
    ["Cells", count(cells)],
    ["Unknowns", count(dofs)],
    ["Estimated error", format(estimate)],
    ["Seconds", seconds?.toFixed(2) ?? "–"],
  ];
  byId("figures").replaceChildren(...figures.map((row) => element("div", {}, ...terms([row]))));
  const slopes = Object.entries(event.sensitivities ?? {}).flatMap(([name, byParameter]) =>
    Object.entries(byParameter).map(([parameter, value]) => [`∂${name}/∂${parameter}`, value])
  );
  const modeButton = (k) =>
    Object.assign(element("button", { title: "Shows this mode" }, `λ${k}`), {
      onclick: () => onMode(k),
    });
  const rows = [
    ...Object.entries(event.parameters ?? {}),
    ...eigenvalues.map((value, k) => [modeButton(k), value]),
    ...Object.entries(quantities),
    ...slopes,
  ];
  byId("quantities").replaceChildren(
    ...terms(rows.map(([name, value]) => [name, format(value, DIGITS)])),
  );
}

/** Of the files that each step has, those of one step. */
export function showFiles({ id, files = [], warnings = [] } = {}, step) {
  const links = files.filter((name) => Number(/-(\d{4,})\.\w+$/.exec(name)?.[1] ?? step) === step)
    .map((name) => {
      const href = `runs/${id}/files/${encodeURIComponent(name)}`;
      const opening = name.endsWith(".html") ? { target: "_blank" } : { download: name };
      const link = element("a", { href, ...opening }, name);
      link.onclick = async (event) => {
        if (!hasToken()) return;
        event.preventDefault();
        save(await (await request(href)).blob(), name);
      };
      return link;
    });
  // A link that is replaced between press and release loses the click.
  const targets = (list) => [...list].map(({ href }) => href).join();
  if (targets(links) !== targets(byId("files").children)) byId("files").replaceChildren(...links);
  byId("warnings").replaceChildren(...warnings.map((text) => element("li", {}, `⚠ ${text}`)));
}
