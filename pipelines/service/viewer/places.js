// Finds the place in a problem's text that an error message speaks of.

const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Where the last part of a dotted key stands that can be found, in TOML or JSON. */
function findKey(text, parts) {
  const code = text.replace(/("[^"\n]*")|#.*/g, (all, quoted) => quoted ?? " ".repeat(all.length));
  let at;
  const next = (before, part, after, from = at ?? 0) => {
    const pattern = new RegExp(`(?<=${before}["']?)${escaped(part)}["']?\\s*${after}`, "gm");
    pattern.lastIndex = from;
    return pattern.exec(code)?.index;
  };
  for (const [k, part] of parts.entries()) {
    const heading = (name, from) => next("^[ \\t]*\\[+\\s*", name, "[.\\]]", from);
    if (k > 0 && /^\d+$/.test(part) && code[at - 2] === "[") {
      for (let item = 0; item < Number(part); item++) at = heading(parts[k - 1], at + 1) ?? at;
    } else {
      const table = k === 0 ? heading(part) : undefined;
      at = table ?? next("(?:^|[{,.])\\s*", part, "[.\\]=:]") ?? at;
    }
    if (at === undefined) break;
  }
  return at;
}

/** The offset of the character that a message points at, or of its key; nothing if it has no place. */
export function placeOf(message, text) {
  const [first, excerpt, caret] = message.split("\n");
  const [, line, column] = /^line (\d+), column (\d+)/.exec(first) ?? [];
  if (line) {
    const start = text.split("\n", line - 1).reduce((sum, { length }) => sum + length + 1, 0);
    return Math.min(text.length, start + Number(column) - 1);
  }
  const [, key = ""] = /^(.+?)(?::|, (?:line|column) \d| is missing)/.exec(first) ?? [];
  const [, unknown] = /unknown key "(.*?)"/.exec(first) ?? [];
  const parts = [...key === "The problem" ? [] : key.split("."), ...unknown ? [unknown] : []];
  const at = parts[0] ? findKey(text, parts) : undefined;
  if (at === undefined || !caret) return at;
  const shown = excerpt.slice(2).replace(/…$/, ""), clipped = shown.startsWith("…") ? 1 : 0;
  const value = at + text.slice(at).search(/[=:\]]/),
    start = text.indexOf(shown.slice(clipped), value);
  return start < 0 ? at : start + caret.indexOf("^") - 2 - clipped;
}
