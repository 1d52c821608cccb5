// libMesh's XDA (text) and XDR (big-endian binary) files hold the same items in the same order.
import { InputError } from "../../errors.ts";
import { Draft } from "../draft.ts";
import { type MeshFile, Scanner } from "../scanner.ts";
import { type LibMeshType, SHELL_CODES, TYPES } from "./types.ts";

const VERSIONS = ["0.9.2", "0.9.6", "1.1.0", "1.3.0", "1.8.0"] as const;
const SUBDIVISION_TRIANGLE = 29;

export interface Conditions {
  readonly names: ReadonlyMap<number, string>;
  /** Element, local index and id; for nodes, node and id. */
  readonly records: readonly (readonly number[])[];
}

/** A file's content. Lists by element cover all levels, and are empty if the file lacks them. */
export class Content {
  roots = 0;
  readonly parents: number[] = [];
  readonly shells: number[] = [];
  readonly elementIds: number[] = [];
  readonly nodeIds: number[] = [];
  readonly parts: number[] = [];
  readonly subdomains: number[] = [];
  readonly pLevels: number[] = [];
  readonly elementIntegers: Map<string, number[]> = new Map();
  readonly nodeIntegers: Map<string, number[]> = new Map();
  /** From a code to the ids of its element sets. */
  readonly setCodes: Map<number, number[]> = new Map();
  subdomainNames: ReadonlyMap<number, string> = new Map();
  readonly conditions: { [kind in "sides" | "nodes" | "edges" | "shellFaces"]?: Conditions } = {};

  constructor(readonly draft: Draft) {}
}

class Parser {
  readonly #in: Scanner;
  readonly #content: Content;
  #version = -1;
  /** Bytes of the header's numbers and of those in the lists. */
  #headWidth = 4;
  #listWidth = 4;

  /** @param idWidth Bytes of an id in the build that wrote the file, which it does not record. */
  constructor(file: MeshFile, readonly idWidth: number) {
    this.#in = new Scanner(file);
    this.#in.binary = file.bytes[0] === 0;
    this.#in.littleEndian = false;
    this.#content = new Content(new Draft(file));
  }

  #since(version: typeof VERSIONS[number]): boolean {
    return this.#version >= VERSIONS.indexOf(version);
  }

  #item(width = this.#listWidth): number {
    const input = this.#in, from = input.at;
    if (input.binary) return input.binaryInteger(width);
    const value = input.integer();
    return value < 2 ** 53 ? value : Number(BigInt.asIntN(64, BigInt(input.text(from, input.at))));
  }

  /** Negative numbers are stored as their unsigned two's complement. */
  #signed(width?: number): number {
    const value = this.#item(width);
    return value < 2 ** 32 && value > 0 ? value | 0 : value;
  }

  #scalar(width = this.#headWidth): number {
    const value = this.#item(width);
    if (!this.#in.binary) this.#in.skipLine();
    return value;
  }

  #count(what: string, width?: number): number {
    return this.#in.checkCount(this.#scalar(width), 2, what);
  }

  #string(): string {
    const input = this.#in;
    if (!input.binary) return input.line().split(/\t|\s+#/)[0].trim();
    const length = input.binaryInteger(4), from = input.take(4 * Math.ceil(length / 4));
    return input.text(from, from + length);
  }

  #vector<T>(read: () => T): T[] {
    const items = Array.from({ length: this.#count("items", 4) }, read);
    // An editor may have stripped the empty line of an empty vector.
    const input = this.#in;
    if (!input.binary && (items.length > 0 || input.atLineEnd() || input.holds("#"))) {
      input.skipLine();
    }
    return items;
  }

  #names(): string[] {
    return this.#vector(() => this.#in.binary ? this.#string() : this.#in.word());
  }

  #nameMap(): Map<number, string> {
    if (!this.#since("0.9.2") || this.#count("names") === 0) return new Map();
    const ids = this.#vector(() => this.#signed(this.#headWidth)), names = this.#names();
    if (ids.length !== names.length) this.#in.fail(`${ids.length} ids have ${names.length} names`);
    return new Map(ids.map((id, k) => [id, names[k]]));
  }

  #readVersion(): void {
    const version = this.#string();
    if (!version.includes("libMesh")) {
      this.#in.fail(
        `${JSON.stringify(version.slice(0, 20))} is no header of libMesh 0.7.0 or later; ` +
          `convert the file with an old libMesh`,
        0,
      );
    }
    this.#version = VERSIONS.findLastIndex((known) => version.includes(known));
    if (this.#since("1.3.0")) this.#headWidth = 8;
  }

  parse(): Content {
    const content = this.#content, { draft } = content, input = this.#in;
    this.#readVersion();
    const elements = this.#count("elements"), nodes = this.#count("nodes");
    const [boundary, ...stored] = [0, 1, 2, 3].map(() => this.#string());
    const [typeSize = 4, idSize = 0] = this.#since("0.9.2")
      ? Array.from({ length: 8 }, () => this.#scalar())
      : [];
    if (typeSize !== 4 && typeSize !== 8) input.fail(`the type size ${typeSize} is not 4 or 8`);
    if (this.#since("1.3.0")) this.#listWidth = typeSize;
    if (this.#since("1.8.0")) this.#readExtraNames();
    content.subdomainNames = this.#nameMap();
    const fields = [content.parts, content.subdomains, content.pLevels]
      .filter((_, k) => stored[[1, 0, 2][k]] === ".");
    draft.reserve(elements);
    while (draft.elementCount < elements) this.#readLevel(elements, nodes, idSize > 0, fields);
    input.checkCount(nodes, 5, "nodes");
    // Gaps in the numbering of nodes are filled with NaN.
    for (let k = 0; k < 3 * nodes; k++) {
      draft.coordinates.push(input.binary ? input.float64() : input.anyReal());
    }
    if (this.#since("0.9.6") && this.#scalar(4) !== 0) {
      for (let k = 0; k < nodes; k++) content.nodeIds.push(this.#item(typeSize));
    }
    for (let k = 0; k < nodes; k++) {
      for (const list of content.nodeIntegers.values()) list.push(this.#signed(this.idWidth));
    }
    if (boundary === "n/a") return content;
    content.conditions.sides = this.#conditions(3, elements);
    if (this.#since("0.9.2")) content.conditions.nodes = this.#conditions(2, nodes);
    if (this.#since("1.1.0")) {
      content.conditions.edges = this.#conditions(3, elements);
      content.conditions.shellFaces = this.#conditions(3, elements);
    }
    return content;
  }

  #readExtraNames(): void {
    const { nodeIntegers, elementIntegers, setCodes } = this.#content;
    const ids = (): number[] => this.#vector(() => this.#signed(this.idWidth));
    this.#scalar();
    for (const name of this.#names()) nodeIntegers.set(name, []);
    for (const name of this.#names()) elementIntegers.set(name, []);
    for (const code of ids()) setCodes.set(code, ids());
  }

  #type(): LibMeshType {
    const code = this.#item(),
      shell = Object.keys(SHELL_CODES).find((c) => SHELL_CODES[+c] === code);
    const { draft, shells } = this.#content;
    if (shell) shells.push(draft.elementCount);
    if (code === SUBDIVISION_TRIANGLE) {
      draft.file.warn("subdivision triangles are read as flat ones");
    }
    return TYPES.get(shell ? +shell : code === SUBDIVISION_TRIANGLE ? 3 : code) ?? this.#in.fail(
      `element type ${code}${code >= 19 && code <= 26 ? ", an infinite element," : ""} is not ` +
        `supported; remove such elements, or check the header if the file should have none`,
    );
  }

  #readLevel(elements: number, nodes: number, hasIds: boolean, fields: number[][]): void {
    const content = this.#content, { draft } = content, input = this.#in;
    const first = draft.elementCount, count = this.#count("elements", this.#listWidth);
    if (count === 0 || first + count > elements) {
      input.fail(`a level has ${count} elements, where the header leaves ${elements - first}`);
    }
    if (first === 0) content.roots = count;
    for (let element = first; element < first + count; element++) {
      const type = this.#type();
      if (hasIds) content.elementIds.push(this.#item());
      const parent = first > 0 ? this.#item() : -1;
      if (first > 0 && !(parent >= 0 && parent < first)) {
        input.fail(`the parent ${parent} of element ${element} is not on an earlier level`);
      }
      content.parents.push(parent);
      for (const field of fields) field.push(this.#signed());
      for (let k = 0; k < type.nodeCount; k++) {
        const node = this.#item();
        if (!(node >= 0 && node < nodes)) {
          input.fail(`element ${element} uses node ${node}, but there are only ${nodes}`);
        }
        draft.nodes.push(node);
      }
      for (const list of content.elementIntegers.values()) list.push(this.#signed());
      draft.addElement(type, element);
    }
  }

  #conditions(length: number, owners: number): Conditions {
    const names = this.#nameMap();
    const records = Array.from({ length: this.#count("boundary conditions") }, () => {
      const record = Array.from({ length }, () => this.#signed());
      if (record[0] >= 0 && record[0] < owners) return record;
      this.#in.fail(`a boundary condition names item ${record[0]}, but there are only ${owners}`);
    });
    return { names, records };
  }
}

export function parseLibMesh(file: MeshFile): Content {
  try {
    return new Parser(file, 4).parse();
  } catch (error) {
    if (!(error instanceof InputError) || file.bytes[0] !== 0) throw error;
    try {
      return new Parser(file, 8).parse();
    } catch {
      throw error;
    }
  }
}
