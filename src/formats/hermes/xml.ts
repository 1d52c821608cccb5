// Hermes's XML formats: a plane mesh, a domain with subdomains, and an interval.
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { LINE } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { createMesh, type Mesh } from "../../mesh/mod.ts";
import { decodeText, listNames } from "../../text.ts";
import { inFile } from "../build.ts";
import type { MeshFile } from "../scanner.ts";
import { append, buildHermes, failAt, type HermesLists } from "./build.ts";

interface Tag {
  /** Without its prefix, in lower case. */
  readonly name: string;
  readonly line: number;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: readonly Tag[];
  readonly text: string;
}

/** As the library gives it: the children under the tag's name, and the attributes under ":@". */
type Parsed = Record<string | symbol, unknown>;

function parseTags(path: string, source: string): Tag[] {
  const text = source.replace(/\r\n?/g, "\n").replace(
    /^\s*<\?xml[^>]*>/,
    (head) => head.replace(/./g, ""),
  );
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) {
    failAt(
      path,
      verdict.err.line,
      `the XML is not well formed or is cut short: ${verdict.err.msg}`,
    );
  }
  const position = XMLParser.getMetaDataSymbol() as symbol;
  let line = 1, counted = 0;
  const convert = (nodes: Parsed[]): Tag[] =>
    nodes.filter((node) => !("#text" in node)).map((node) => {
      const { startIndex = 0 } = (node[position] ?? {}) as { startIndex?: number };
      for (; counted < startIndex; counted++) if (text[counted] === "\n") line++;
      const name = Object.keys(node).find((key) => key !== ":@")!, inside = node[name] as Parsed[];
      return {
        name: name.toLowerCase(),
        line,
        attributes: (node[":@"] ?? {}) as Tag["attributes"],
        text: inside.map((child) => child["#text"] ?? "").join(""),
        children: convert(inside),
      };
    });
  const parser = new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: "",
    removeNSPrefix: true,
    ignorePiTags: true,
    parseTagValue: false,
    htmlEntities: true,
  });
  try {
    return convert(parser.parse(text));
  } catch (error) {
    throw new InputError(`${path}: the XML cannot be read: ${(error as Error).message}`);
  }
}

/** The tags that each section may hold. The long names are those of older versions. */
const SECTIONS = {
  variables: ["var", "variable"],
  vertices: ["v", "vertex"],
  elements: ["t", "q", "triangle", "quad", "el", "element"],
  edges: ["ed", "edge"],
  curves: ["arc", "nurbs"],
  refinements: ["ref", "refinement"],
  subdomains: ["subdomain"],
};

/** Hermes takes a lone point for zero. */
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d*)(e[+-]?\d+)?$/i;

const named = (tag: Tag, ...names: string[]): Tag[] =>
  tag.children.filter(({ name }) => names.includes(name));

class Reader {
  readonly #variables = new Map<string, number>();

  constructor(readonly file: MeshFile, readonly root: Tag) {
    for (const tag of this.#section("variables")) {
      this.#variables.set(this.#attribute(tag, "name"), this.#number(tag, "value"));
    }
  }

  /** Each vertex but the last has the marker of the cell that it starts. */
  interval(): Mesh {
    const { path } = this.file, tags = named(this.root, ...SECTIONS.vertices);
    if (tags.length < 2) failAt(path, this.root.line, "a mesh needs two or more vertices");
    const cells = tags.slice(0, -1), regions = new Map<string, number[]>();
    cells.forEach(({ attributes: { m, marker = m } }, cell) =>
      marker && append(regions, marker, cell)
    );
    const coordinates = Float64Array.from(tags.flatMap((tag) => [this.#number(tag, "x"), 0, 0]));
    return inFile(path, () =>
      createMesh({
        coordinates,
        shapes: new Uint8Array(cells.length).fill(LINE),
        vertices: Int32Array.from(cells.flatMap((_, cell) => [cell, cell + 1])),
        regions,
        sides: new Map([["Left", [0]], ["Right", [8 * (cells.length - 1) + 1]]]),
        nameCell: (cell) => `the cell that starts on line ${cells[cell].line}`,
      }));
  }

  lists(): HermesLists {
    const id = (tag: Tag, index: number): number =>
      tag.attributes.i ? this.#number(tag, "i") : index;
    const numbers = (tag: Tag, ...keys: string[]): number[] =>
      keys.map((k) => this.#number(tag, k));
    const marker = (tag: Tag): string => tag.attributes.marker ?? this.#attribute(tag, "m");
    const edge = (tag: Tag): { line: number; ends: number[] } => ({
      line: tag.line,
      ends: numbers(tag, "v1", "v2"),
    });
    for (const { name, line } of this.root.children) {
      if (Object.hasOwn(SECTIONS, name)) continue;
      this.file.warn(`<${name}> on line ${line} is no part of a Hermes mesh, and is left out`);
    }
    return {
      vertices: this.#section("vertices").map((tag, index) => {
        const [x, y] = numbers(tag, "x", "y");
        return { line: tag.line, id: id(tag, index), x, y };
      }),
      elements: this.#section("elements").map((tag, index) => {
        const fourth = tag.name.startsWith("q") || tag.attributes.v4 ? ["v4"] : [];
        const corners = numbers(tag, "v1", "v2", "v3", ...fourth);
        return { line: tag.line, id: id(tag, index), corners, marker: marker(tag) };
      }),
      boundaries: this.#section("edges").map((tag) => ({ ...edge(tag), marker: marker(tag) })),
      curves: this.#section("curves").map((tag) =>
        tag.name === "arc" ? { ...edge(tag), angle: this.#number(tag, "angle") } : {
          ...edge(tag),
          degree: this.#number(tag, "degree"),
          points: named(tag, "inner_point").map((point) => numbers(point, "x", "y", "weight")),
          knots: named(tag, "knot").map((knot) => this.#number(knot, "value")),
        }
      ),
      refinements: this.#section("refinements").map((tag) => {
        const [element, kind] = numbers(tag, "element_id", "refinement_type");
        return { line: tag.line, element, kind };
      }),
      subdomains: this.#section("subdomains").map((tag) => {
        const name = this.#attribute(tag, "name");
        if (named(tag, "refinements").some(({ children }) => children.length > 0)) {
          this.file.warn(
            `the refinements of "${name}" are left out: all subdomains share one mesh`,
          );
        }
        const listed = named(tag, "elements")[0]?.children.map((i) => this.#parse(i, i.text));
        return { line: tag.line, name, elements: listed?.length ? listed : undefined };
      }),
    };
  }

  #section(name: keyof typeof SECTIONS): Tag[] {
    const tags = named(this.root, name).flatMap(({ children }) => children);
    const stray = tags.find((tag) => !SECTIONS[name].includes(tag.name));
    if (!stray) return tags;
    const cause = `<${name}> cannot hold <${stray.name}>; use ${listNames(SECTIONS[name])}`;
    failAt(this.file.path, stray.line, cause);
  }

  #attribute(tag: Tag, key: string): string {
    return tag.attributes[key] ??
      failAt(this.file.path, tag.line, `<${tag.name}> lacks the attribute ${key}; add it`);
  }

  #number(tag: Tag, key: string): number {
    return this.#parse(tag, this.#attribute(tag, key));
  }

  #parse(tag: Tag, text: string): number {
    const value = this.#variables.get(text) ?? (NUMBER.test(text) ? Number(text) || 0 : NaN);
    if (Number.isFinite(value)) return value;
    const cause = `"${text}" is no number and no variable; write it as in 1.5e-3, or declare it`;
    failAt(this.file.path, tag.line, cause);
  }
}

export function readHermesXml(file: MeshFile): Mesh {
  const [root] = parseTags(file.path, decodeText(file.bytes));
  if (root?.name !== "mesh" && root?.name !== "domain") {
    throw new InputError(`${file.path}: this XML is no Hermes mesh, which starts with <mesh>`);
  }
  const reader = new Reader(file, root);
  if (named(root, ...SECTIONS.vertices).length > 0) return reader.interval();
  return buildHermes(file.path, reader.lists());
}
