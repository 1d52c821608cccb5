// MSH 4.1 as text. Gmsh gives groups to entities, so elements in the same groups form one entity.
import { SHAPES } from "../../elements/mod.ts";
import { type Mesh, shapesIn } from "../../mesh/mod.ts";
import type { Draft } from "../draft.ts";
import type { ElementType } from "../element-type.ts";
import { type Encoded, encodeLines, listElements, numberNames } from "../listing.ts";
import { COMPLETE_TYPES, gmshType } from "./types.ts";

interface Physical {
  readonly dimension: number;
  readonly tag: number;
  readonly name: string;
}

interface Entity {
  readonly dimension: number;
  readonly tag: number;
  readonly physicals: readonly number[];
  readonly blocks: Map<ElementType, number[]>;
}

const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, "_").slice(0, 127)}"`;

function sortIntoEntities(draft: Draft): { physicals: Physical[]; entities: Entity[] } {
  const physicals: Physical[] = [], entities: Entity[] = [];
  const tagsOf: string[] = new Array(draft.elementCount).fill("");
  for (let dimension = 0; dimension <= 3; dimension++) {
    const fits = (element: number): boolean => draft.typeOf(element).shape.dimension === dimension;
    const groups = draft.groups.map(({ name, id, elements }) => (
      { name, id, elements: elements.toArray().filter(fits) }
    )).filter(({ elements }) => elements.length > 0);
    const tags = numberNames([...groups, { name: "", id: undefined }], 1);
    groups.forEach(({ name, elements }, k) => {
      if (name !== `${tags[k]}`) physicals.push({ dimension, tag: tags[k], name });
      for (const element of elements) tagsOf[element] += ` ${tags[k]}`;
    });
    // Once there are groups, Gmsh saves no element outside them, and meshio refuses such files.
    const rest = draft.groups.length > 0 ? ` ${tags.at(-1)}` : "",
      byTags = new Map<string, Entity>();
    for (let element = 0; element < draft.elementCount; element++) {
      if (!fits(element)) continue;
      const key = tagsOf[element] || rest, type = draft.typeOf(element);
      if (!byTags.has(key)) {
        const physicals = key.split(" ").slice(1).map(Number);
        byTags.set(key, { dimension, tag: byTags.size + 1, physicals, blocks: new Map() });
        entities.push(byTags.get(key)!);
      }
      const { blocks } = byTags.get(key)!;
      (blocks.get(type) ?? blocks.set(type, []).get(type)!).push(element);
    }
  }
  return { physicals, entities };
}

function boundingBox(draft: Draft, { blocks }: Entity): number[] {
  const box = [Infinity, Infinity, Infinity, -Infinity, -Infinity, -Infinity];
  const x = draft.coordinates.data, nodes = draft.nodes.data;
  for (const element of [...blocks.values()].flat()) {
    for (let at = draft.startOf(element), end = draft.startOf(element + 1); at < end; at++) {
      for (let c = 0; c < 3; c++) {
        box[c] = Math.min(box[c], x[3 * nodes[at] + c]);
        box[3 + c] = Math.max(box[3 + c], x[3 * nodes[at] + c]);
      }
    }
  }
  return box;
}

function* linesOf(draft: Draft): Generator<string> {
  const { physicals, entities } = sortIntoEntities(draft), { nodeCount, elementCount } = draft;
  yield "$MeshFormat\n4.1 0 8\n$EndMeshFormat";
  if (physicals.length > 0) {
    yield `$PhysicalNames\n${physicals.length}`;
    for (const { dimension, tag, name } of physicals) yield `${dimension} ${tag} ${quoted(name)}`;
    yield "$EndPhysicalNames";
  }
  yield "$Entities";
  yield [0, 1, 2, 3].map((d) => entities.filter(({ dimension }) => dimension === d).length).join(
    " ",
  );
  for (const entity of entities) {
    const { dimension, tag, physicals } = entity, box = boundingBox(draft, entity);
    const groups = [physicals.length, ...physicals];
    yield [tag, ...(dimension > 0 ? [...box, ...groups, 0] : [...box.slice(3), ...groups])].join(
      " ",
    );
  }
  yield `$EndEntities\n$Nodes\n1 ${nodeCount} 1 ${nodeCount}`;
  yield `${entities.at(-1)!.dimension} 1 0 ${nodeCount}`;
  for (let node = 1; node <= nodeCount; node++) yield `${node}`;
  for (let at = 0, x = draft.coordinates.data; at < 3 * nodeCount; at += 3) {
    yield `${x[at]} ${x[at + 1]} ${x[at + 2]}`;
  }
  const blockCount = entities.reduce((sum, { blocks }) => sum + blocks.size, 0),
    written: number[] = [];
  yield `$EndNodes\n$Elements\n${blockCount} ${elementCount} 1 ${elementCount}`;
  for (const { dimension, tag, blocks } of entities) {
    for (const [{ shape, order }, elements] of blocks) {
      yield `${dimension} ${tag} ${COMPLETE_TYPES[shape.id][order - 1]} ${elements.length}`;
      for (const element of elements) {
        let line = `${written.push(element)}`;
        for (let at = draft.startOf(element), end = draft.startOf(element + 1); at < end; at++) {
          line += ` ${draft.nodes.data[at] + 1}`;
        }
        yield line;
      }
    }
  }
  yield "$EndElements";
  for (
    const [section, data] of [["Node", draft.nodeData], ["Element", draft.elementData]] as const
  ) {
    for (const [name, values] of data) {
      yield `$${section}Data\n1\n${quoted(name)}\n1\n0\n3\n0\n1\n${values.length}`;
      for (let k = 0; k < values.length; k++) {
        yield `${k + 1} ${values[section === "Node" ? k : written[k]]}`;
      }
      yield `$End${section}Data`;
    }
  }
}

export function writeGmsh(mesh: Mesh): Encoded {
  const orders = shapesIn(mesh).filter((id) => SHAPES[id].dimension > 0)
    .map((id) => COMPLETE_TYPES[id].length);
  const typeOf = (shape: number, order: number): ElementType =>
    gmshType(COMPLETE_TYPES[shape][order - 1] ?? COMPLETE_TYPES[shape][0])!;
  const { draft, leftOut } = listElements(mesh, typeOf, Math.min(...orders));
  for (const { name } of draft.groups) {
    if (quoted(name) === `"${name}"`) continue;
    leftOut.push(`the spelling of ${JSON.stringify(name)}, which becomes ${quoted(name)}`);
  }
  return { pieces: encodeLines(linesOf(draft)), leftOut };
}
