// The problem's text, coloured, with a fault marked at its place.
import { byId, element } from "./dom.js";
import { placeOf } from "./places.js";

const box = byId("text");
const TOKEN =
  /(?<comment>#.*)|(?<string>"[^"]*"?|'[^']*'?)|(?<table>^\s*\[+[a-z][^\],]*\]+)|(?<number>\b\d[\w.]*(?:(?<=e)[-+]\d+)?)|./gsu;

/** The offset of the fault. */
let faultAt;

/** @param column Where the fault is in this line, if it is. */
function lineOf(text, column) {
  const line = element("div", column === undefined ? {} : { class: "faulty" });
  for (const { 0: word, index, groups } of text.matchAll(TOKEN)) {
    const kind = Object.keys(groups).find((name) => groups[name]), at = column - index;
    const parts = word[at] === undefined
      ? [word]
      : [word.slice(0, at), element("mark", {}, word[at]), word.slice(at + 1)];
    line.append(...kind ? [element("span", { class: kind }, ...parts)] : parts);
  }
  line.normalize();
  return line;
}

function paint() {
  const lines = new DocumentFragment();
  let start = 0;
  for (const text of box.value.split("\n")) {
    const column = faultAt - start;
    lines.append(lineOf(text, column >= 0 && column <= text.length ? column : undefined));
    start += text.length + 1;
  }
  byId("marked").replaceChildren(lines);
}

/** Shows a message under the editor and marks its place; without one, takes both away. */
export function showFault(message = "") {
  faultAt = placeOf(message, box.value);
  byId("fault").hidden = !message;
  if (message) byId("show-problem").checked = true;
  byId("fault").replaceChildren(...message.split("\n").map((line) => element("div", {}, line)));
  paint();
  document.querySelector(".faulty")?.scrollIntoView({ block: "nearest" });
}

export const problemText = () => box.value;

export const isJson = (text) => text.trimStart().startsWith("{");

export function setProblemText(text) {
  box.value = text;
  showFault();
}

/** Makes a file the problem's mesh, in place of the keys of [mesh] that describe a domain. */
export function useMeshFile(file) {
  if (isJson(box.value)) {
    const problem = JSON.parse(box.value), { regions, boundaries } = problem.mesh ?? {};
    return setProblemText(
      JSON.stringify({ ...problem, mesh: { file, regions, boundaries } }, null, 2),
    );
  }
  const table = `[mesh]\nfile = ${JSON.stringify(file)}\n`;
  const old = /^\[mesh\].*\n?((?:(?!\[+[a-z]).*\n?)*)/m;
  const commentedOut = (keys) => keys.replace(/^(?=[^#\n])/gm, "# ");
  setProblemText(
    old.test(box.value)
      ? box.value.replace(old, (_, keys) => table + commentedOut(keys))
      : `${box.value}\n${table}`,
  );
}

box.oninput = () => {
  faultAt = undefined;
  paint();
};
byId("fault").onclick = () => {
  if (faultAt === undefined || !getSelection().isCollapsed) return;
  box.setSelectionRange(faultAt, faultAt);
  box.focus();
};
