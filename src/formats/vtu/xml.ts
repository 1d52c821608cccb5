// Tags of an XML file, with the places of their text. A general XML parser will not do: raw
// binary data may follow the tags, and the text of one array may not fit in a string.
import type { Scanner } from "../scanner.ts";

export interface Tag {
  readonly name: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: Tag[];
  /** The offset just after the opening tag. */
  readonly from: number;
}

const NAMED: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const [DOUBLE_QUOTE, QUOTE, GREATER] = [34, 39, 62];

function unescape(text: string): string {
  return text.replace(
    /&(?:#(x[\da-f]{1,5}|\d{1,6})|(amp|lt|gt|quot|apos));/gi,
    (all, code, name) => code ? String.fromCodePoint(Number(`0${code}`)) : NAMED[name] ?? all,
  );
}

/** The top-level tags. Reading stops at the opening of a tag called `last`. */
export function readTags(input: Scanner, last: string): Tag[] {
  const top: Tag[] = [], open: Tag[] = [], { bytes } = input;
  for (let from = input.find("<"); from >= 0; from = input.find("<")) {
    if (input.holds("<!--", from)) {
      if ((input.at = input.find("-->", from)) < 0) input.fail("a comment never ends", from);
      continue;
    }
    let to = from;
    for (let quote = 0; to < bytes.length && (quote || bytes[to] !== GREATER); to++) {
      if (bytes[to] === quote) quote = 0;
      else if (!quote && (bytes[to] === QUOTE || bytes[to] === DOUBLE_QUOTE)) quote = bytes[to];
    }
    input.at = to + 1;
    if (to === bytes.length) break;
    const text = input.text(from + 1, to), name = /^\/?([^\s/]*)/.exec(text)![1];
    if (text[0] === "?" || text[0] === "!") continue;
    if (text[0] === "/") {
      if (open.pop()?.name !== name) input.fail(`</${name.slice(0, 40)}> closes no such tag`, from);
      continue;
    }
    const pairs = text.matchAll(/(?<=\s)([\w:]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g);
    const attributes = new Map(pairs.map(([, key, a, b]) => [key, unescape(a ?? b)]));
    const tag = { name, attributes, children: [], from: to + 1 };
    (open.at(-1)?.children ?? top).push(tag);
    if (name === last) return top;
    if (!text.endsWith("/")) open.push(tag);
  }
  if (open.length === 0) return top;
  input.fail(`the file ends inside <${open.at(-1)!.name}>; it was cut short`, bytes.length);
}

export function childOf(tag: Tag | undefined, name: string): Tag | undefined {
  return tag?.children.find((child) => child.name === name);
}
