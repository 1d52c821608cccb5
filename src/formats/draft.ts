import { checkLimit } from "../limits.ts";
import { FloatList, IntList, type SetKind } from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";
import { countUp, endOfRun } from "../passes.ts";
import type { ElementType } from "./element-type.ts";
import { RangeList } from "./range-list.ts";
import type { MeshFile } from "./scanner.ts";

/** Elements of any dimension under one name. They become a region, a boundary or a set. */
export interface Group {
  name: string;
  readonly id: number | undefined;
  readonly elements: RangeList;
}

/** Items are as in the mesh's sets of that kind, but by the draft's elements and nodes. */
export interface DraftSet {
  readonly kind: SetKind;
  readonly name: string;
  readonly id: number | undefined;
  readonly items: number[];
}

export interface Run {
  readonly first: number;
  readonly end: number;
  readonly type: ElementType;
}

/** Makes room for more items at once, which spares the copies of growing step by step. */
export function reserve(list: IntList | FloatList, more: number): void {
  if (list.length + more <= list.data.length) return;
  const length = Math.max(list.length + more, 2 * list.length);
  // Shared, so that a mesh can take the array over without a copy.
  const larger = list instanceof IntList
    ? shared(Int32Array, length)
    : shared(Float64Array, length);
  larger.set(list.data.subarray(0, list.length));
  list.data = larger;
}

/** What a reader has found, in the file's terms: nodes, and elements of all dimensions. */
export class Draft {
  readonly coordinates: FloatList = new FloatList();
  /** Element e has the nodes nodes[start[e] … start[e + 1] − 1], in its type's order. */
  readonly nodes: IntList = new IntList();
  readonly start: IntList = new IntList(64, [0]);
  /** What the file calls each element. */
  readonly labels: IntList = new IntList();
  readonly groups: Group[] = [];
  readonly sets: DraftSet[] = [];
  readonly nodeData: Map<string, Float64Array> = new Map();
  readonly elementData: Map<string, Float64Array> = new Map();
  /**
   * What an element of lower dimension is when it lies on a larger one: a mere label of that
   * side, edge or vertex; a label only on a side, and otherwise a beam; or always a cell.
   */
  embedded: "labels" | "beams" | "cells" = "labels";
  readonly #types: ElementType[] = [];
  readonly #typeOf = new IntList();
  #lastType = 0;

  constructor(readonly file: Pick<MeshFile, "path" | "warn">) {}

  get nodeCount(): number {
    return this.coordinates.length / 3;
  }

  get elementCount(): number {
    return this.labels.length;
  }

  typeOf(element: number): ElementType {
    return this.#types[this.#typeOf.data[element]];
  }

  /** The elements as runs of one type, each from `first` to before `end`. */
  runs(): Run[] {
    const { data, length } = this.#typeOf, runs = [];
    for (let first = 0, end = 0; first < length; first = end) {
      end = endOfRun(data, first, length);
      runs.push({ first, end, type: this.#types[data[first]] });
    }
    return runs;
  }

  setType(element: number, type: ElementType): void {
    this.#typeOf.data[element] = this.#indexOf(type);
  }

  reserve(elements: number, nodes = 0): void {
    checkLimit("cells", elements, `${this.file.path}: the number of elements`);
    for (const list of [this.start, this.labels, this.#typeOf]) reserve(list, elements);
    reserve(this.nodes, nodes);
  }

  addNode(x: number, y: number, z: number): void {
    this.coordinates.push(x);
    this.coordinates.push(y);
    this.coordinates.push(z);
  }

  /** Returns the coordinates to be filled in. */
  addNodes(count: number): Float64Array {
    const { coordinates } = this;
    reserve(coordinates, 3 * count);
    return coordinates.data.subarray(coordinates.length, coordinates.length += 3 * count);
  }

  /** Makes an element of the nodes last pushed. */
  addElement(type: ElementType, label: number): number {
    this.#typeOf.push(this.#indexOf(type));
    this.start.push(this.nodes.length);
    this.labels.push(label);
    return this.labels.length - 1;
  }

  /**
   * Adds elements of one type, and returns their labels and nodes to be filled in: the quick way
   * for a long block.
   */
  addBlock(type: ElementType, count: number): { labels: Int32Array; nodes: Int32Array } {
    const first = this.elementCount, from = this.nodes.length, { nodeCount } = type;
    this.reserve(count, count * nodeCount);
    this.#typeOf.data.fill(this.#indexOf(type), first, first + count);
    countUp(this.start.data.subarray(first, first + count + 1), from, nodeCount);
    this.truncate(first + count);
    return {
      labels: this.labels.data.subarray(first, first + count),
      nodes: this.nodes.data.subarray(from, this.nodes.length),
    };
  }

  #indexOf(type: ElementType): number {
    if (this.#types[this.#lastType] === type) return this.#lastType;
    if (!this.#types.includes(type)) this.#types.push(type);
    return this.#lastType = this.#types.indexOf(type);
  }

  /** Forgets all elements from this one on. */
  truncate(element: number): void {
    this.nodes.length = this.start.data[element];
    this.labels.length = this.#typeOf.length = element;
    this.start.length = element + 1;
  }

  addGroup(name: string, id?: number): Group {
    const group = { name, id, elements: new RangeList() };
    this.groups.push(group);
    return group;
  }

  /** Returns the list to fill. */
  addSet(kind: SetKind, name: string, id?: number): number[] {
    return this.sets[this.sets.push({ kind, name, id, items: [] }) - 1].items;
  }

  /** The nodes at an element's vertices, in tensor order. */
  cornersOf(element: number): number[] {
    return this.typeOf(element).corners.map((k) => this.nodes.data[this.start.data[element] + k]);
  }

  /** Keeps one of the elements that have the same nodes, and puts it in the groups of all. */
  mergeRepeats(): void {
    const { elementCount } = this, nodes = this.nodes.data, start = this.start.data;
    const slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * elementCount + 1)));
    const hashes = new Int32Array(elementCount), target = new Int32Array(elementCount);
    const sorted = (from: number, to: number): string => nodes.slice(from, to).sort().join();
    let kept = 0;
    for (let e = 0, from = 0; e < elementCount; e++) {
      const to = start[e + 1], type = this.#typeOf.data[e];
      let hash = type;
      for (let at = from; at < to; at++) {
        const mixed = Math.imul(nodes[at] + 1, 0x9e3779b1);
        hash = hash + Math.imul(mixed ^ mixed >>> 15, 0x735a2d97) | 0;
      }
      let slot = (hash ^ hash >>> 13) & slots.length - 1, twin: number;
      for (; (twin = slots[slot] - 1) >= 0; slot = slot + 1 & slots.length - 1) {
        if (hashes[twin] !== hash || this.#typeOf.data[twin] !== type) continue;
        if (sorted(start[twin], start[twin + 1]) === sorted(from, to)) break;
      }
      target[e] = twin < 0 ? kept : twin;
      if (twin < 0) {
        if (kept < e) nodes.copyWithin(start[kept], from, to);
        hashes[kept] = hash;
        this.#typeOf.data[kept] = type;
        this.labels.data[kept] = this.labels.data[e];
        start[kept + 1] = start[kept] + to - from;
        slots[slot] = ++kept;
      }
      from = to;
    }
    if (kept === elementCount) return;
    this.truncate(kept);
    for (const { elements } of this.groups) {
      const old = elements.toArray();
      elements.bounds.length = 0;
      for (let k = 0; k < old.length; k++) elements.push(target[old[k]]);
    }
  }
}
