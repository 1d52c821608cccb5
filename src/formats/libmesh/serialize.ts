// Writes the layout of libMesh 1.8.0, with 8-byte lists and 4-byte ids.
import { encodeLines } from "../listing.ts";
import type { Conditions, Content } from "./parse.ts";
import { type LibMeshType, SHELL_CODES } from "./types.ts";

/** Numbers of one width, which in text take one line; reals have no width. */
interface Row {
  readonly values: readonly (number | string)[];
  readonly width?: 4 | 8;
  readonly comment?: string;
}

const scalar = (value: number | string, comment: string, width: 4 | 8 = 8): Row => (
  { values: [value], width, comment }
);

function* vector(
  values: readonly (number | string)[],
  comment: string,
  width: 4 | 8,
): Generator<Row> {
  yield scalar(values.length, "vector length", 4);
  yield { values, width, comment };
}

function* nameMap(names: ReadonlyMap<number, string> = new Map(), of: string): Generator<Row> {
  yield scalar(names.size, `${of} id to name map`);
  if (names.size === 0) return;
  yield* vector([...names.keys()], "ids", 8);
  yield* vector([...names.values()], "names", 8);
}

function* conditionRows(set: Conditions | undefined, map: string, of: string): Generator<Row> {
  yield* nameMap(set?.names, map);
  yield scalar(set?.records.length ?? 0, `number of ${of} boundary conditions`);
  for (const values of set?.records ?? []) yield { values, width: 8 };
}

function* elementRows(content: Content): Generator<Row> {
  const { draft, parents, elementIds, parts, subdomains, pLevels } = content;
  const levels: number[] = [], counts: number[] = [], shells = new Set(content.shells);
  for (const parent of parents) {
    const level = parent < 0 ? 0 : levels[parent] + 1;
    levels.push(level);
    counts[level] = (counts[level] ?? 0) + 1;
  }
  for (let e = 0; e < parents.length; e++) {
    if (levels[e] !== levels[e - 1]) {
      yield scalar(counts[levels[e]], `n_elem at level ${levels[e]}`);
    }
    const { code } = draft.typeOf(e) as LibMeshType;
    const values = [shells.has(e) && SHELL_CODES[code] || code];
    if (elementIds.length > 0) values.push(elementIds[e]);
    if (parents[e] >= 0) values.push(parents[e]);
    for (const field of [parts, subdomains, pLevels]) if (field.length > 0) values.push(field[e]);
    values.push(...draft.nodesOf(e));
    for (const list of content.elementIntegers.values()) values.push(list[e] >>> 0);
    yield { values, width: 8 };
  }
}

function* rowsOf(content: Content): Generator<Row> {
  const { draft, conditions, nodeIntegers, elementIntegers, setCodes, nodeIds } = content;
  const { elementIds, parts, subdomains, pLevels } = content;
  yield { values: ["libMesh-1.8.0"] };
  yield scalar(draft.elementCount, "number of elements");
  yield scalar(draft.nodeCount, "number of nodes");
  yield scalar(".", "boundary conditions");
  for (const [name, { length }] of Object.entries({ subdomains, parts, "p levels": pLevels })) {
    yield scalar(length > 0 ? "." : "n/a", name);
  }
  yield scalar(8, "type size");
  const sized = { uid: elementIds, pid: parts, sid: subdomains, "p-level": pLevels };
  for (const [name, { length }] of Object.entries(sized)) yield scalar(length && 8, `${name} size`);
  for (const name of ["eid", "side", "bid"]) yield scalar(8, `${name} size`);
  yield scalar(nodeIntegers.size + elementIntegers.size && 8, "extra integer size");
  yield* vector([...nodeIntegers.keys()], "node integer names", 4);
  yield* vector([...elementIntegers.keys()], "elem integer names", 4);
  yield* vector([...setCodes.keys()], "elemset codes", 4);
  for (const ids of setCodes.values()) yield* vector(ids, "elemset ids", 4);
  yield* nameMap(content.subdomainNames, "subdomain");
  yield* elementRows(content);
  for (let at = 0; at < draft.coordinates.length; at += 3) {
    yield { values: [...draft.coordinates.data.subarray(at, at + 3)] };
  }
  yield scalar(Number(nodeIds.length > 0), "presence of unique ids", 4);
  for (const id of nodeIds) yield { values: [id], width: 8 };
  for (let node = 0; node < draft.nodeCount && nodeIntegers.size > 0; node++) {
    yield { values: [...nodeIntegers.values()].map((list) => list[node] >>> 0), width: 4 };
  }
  yield* conditionRows(conditions.sides, "sideset", "side");
  yield* conditionRows(conditions.nodes, "nodeset", "node");
  yield* conditionRows(conditions.edges, "sideset", "edge");
  yield* conditionRows(conditions.shellFaces, "sideset", "shellface");
}

function lineOf({ values, width, comment }: Row): string {
  const words = values.map((value) => {
    if (typeof value === "string") return value;
    if (width) return value < 0 ? BigInt.asUintN(8 * width, BigInt(value)) : value;
    return (Object.is(value, -0) ? "-" : "") + value.toExponential(17);
  });
  return words.join(" ") + (comment ? `\t # ${comment}` : "");
}

function* encodeBinary(rows: Iterable<Row>): Generator<Uint8Array> {
  let bytes = new Uint8Array(0), view = new DataView(bytes.buffer), at = 0;
  for (const { values, width } of rows) {
    for (const value of values) {
      const text = typeof value === "string" ? new TextEncoder().encode(value) : undefined;
      const size = text ? 4 + 4 * Math.ceil(text.length / 4) : width ?? 8;
      if (at + size > bytes.length) {
        yield bytes.subarray(0, at);
        bytes = new Uint8Array(size + 2 ** 18), view = new DataView(bytes.buffer), at = 0;
      }
      if (typeof value === "string") view.setUint32(at, text!.length), bytes.set(text!, at + 4);
      else if (width === 8) view.setBigInt64(at, BigInt(value));
      else if (width === 4) view.setInt32(at, value);
      else view.setFloat64(at, value);
      at += size;
    }
  }
  yield bytes.subarray(0, at);
}

export function serializeLibMesh(content: Content, binary: boolean): Iterable<Uint8Array> {
  return binary ? encodeBinary(rowsOf(content)) : encodeLines(rowsOf(content).map(lineOf));
}
