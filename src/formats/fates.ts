// Which of a file's elements are cells, and which only label a side, edge or vertex of one.
import { EntityTable, IntList, rowsAmong } from "../mesh/mod.ts";
import { inPieces } from "../passes.ts";
import type { Draft } from "./draft.ts";
import type { ElementType } from "./element-type.ts";
import { dimensionOf, type Run, startIn } from "./runs.ts";

/** Where each element of a draft has gone. Cells keep the order of their elements. */
export class Fates {
  readonly dimension: number;
  readonly cellCount: number;
  /** The labelled sides that belong to one cell only, as 8 · cell + facet. */
  readonly outer: Int32Array;
  // The tables end with the last element of lower dimension, which in most files comes early.
  readonly #hosts: Int32Array;
  readonly #cells: Int32Array;
  readonly #elements: Int32Array;
  /** The number of elements that are no cells. */
  readonly #dropped: number;

  constructor(draft: Draft) {
    const { embedded } = draft, runs = draft.runs.all;
    const top = this.dimension = runs.reduce((most, run) => Math.max(most, dimensionOf(run)), 0);
    const lower = embedded === "cells" ? [] : runs.filter((run) => dimensionOf(run) < top);
    const hosts = this.#hosts = new Int32Array(lower.at(-1)?.end ?? 0).fill(-1);
    const alone = new IntList();
    for (let d = top - 1; d >= 0; d--) {
      const guests = lower.filter((run) => dimensionOf(run) === d);
      if (guests.length === 0 || embedded === "beams" && d === 1 && top === 3) continue;
      const larger = runs.filter((run) => dimensionOf(run) > d);
      findHosts(draft, larger, guests, hosts, d === top - 1 ? alone : undefined);
    }
    const cells = this.#cells = new Int32Array(hosts.length);
    // A point on its own and in no group is a node that no cell uses, such as a circle's centre.
    for (const run of lower) if (dimensionOf(run) === 0) cells.fill(-1, run.first, run.end);
    for (const { elements: { bounds: { data, length } } } of draft.groups) {
      for (let k = 0; k < length; k += 2) cells.fill(0, data[k], data[k + 1]);
    }
    this.#elements = numberCells(cells, hosts);
    this.#dropped = cells.length - this.#elements.length;
    this.cellCount = draft.elementCount - this.#dropped;
    this.outer = alone.data.subarray(0, alone.length).map((host) => this.sideOf(host));
  }

  /** A host that is a facet, as 8 · cell + facet. */
  sideOf(host: number): number {
    return 8 * this.cellOf(host >> 4) + (host & 15);
  }

  /** -1 for an element that is no cell. */
  cellOf(element: number): number {
    return element < this.#cells.length ? this.#cells[element] : element - this.#dropped;
  }

  elementOf(cell: number): number {
    return cell < this.#elements.length ? this.#elements[cell] : cell + this.#dropped;
  }

  /** Where an element lies, as 16 · element + local index, or -1 if it labels nothing. */
  hostOf(element: number): number {
    return element < this.#hosts.length ? this.#hosts[element] : -1;
  }
}

/** In so few elements, picking those near a guest costs more than it saves. */
const SHORT_RUN = 32;

/**
 * Finds the entities of larger elements that some elements of one dimension coincide with, and
 * lists in `alone` those that no second larger element has.
 */
function findHosts(
  draft: Draft,
  larger: Run[],
  guests: Run[],
  hosts: Int32Array,
  alone?: IntList,
): void {
  const dimension = dimensionOf(guests[0]), nodes = draft.nodes.data;
  const count = guests.reduce((sum, { first, end }) => sum + end - first, 0);
  const table = new EntityTable(draft.nodeCount, dimension, count);
  const touched = new Uint8Array(draft.nodeCount), ids = new Int32Array(hosts.length);
  for (const run of guests) {
    const { first, end, type: { corners } } = run;
    inPieces(end - first, (from, to) => {
      for (let e = first + from; e < first + to; e++) {
        const at = startIn(run, e);
        for (let v = 0; v < corners.length; v++) touched[nodes[at + corners[v]]] = 1;
        ids[e] = table.find(nodes, at, corners, true);
      }
    });
  }
  const found = new Int32Array(table.count).fill(-1), known = new Map<ElementType, number[][]>();
  const uses = new Int32Array(table.count);
  for (const run of larger) {
    const { first, end, type } = run, { shape, corners, nodeCount } = type;
    const entities = known.get(type) ??
      shape.entities[dimension].map(({ vertices }) => vertices.map((v) => corners[v]));
    known.set(type, entities);
    const near = end - first < SHORT_RUN
      ? undefined
      : rowsAmong(nodes.subarray(run.start, startIn(run, end)), nodeCount, touched, dimension + 1);
    inPieces(near?.length ?? end - first, (from, to) => {
      for (let row = from; row < to; row++) {
        const element = first + (near ? near[row] : row), at = startIn(run, element);
        if (element < hosts.length && hosts[element] >= 0) continue;
        for (let k = 0; k < entities.length; k++) {
          const local = entities[k];
          let all = 1;
          for (let v = 0; v < local.length; v++) all &= touched[nodes[at + local[v]]];
          const id = all ? table.find(nodes, at, local) : -1;
          if (id >= 0 && uses[id]++ === 0) found[id] = 16 * element + k;
        }
      }
    });
  }
  for (const { first, end } of guests) {
    inPieces(end - first, (from, to) => {
      for (let e = first + from; e < first + to; e++) {
        hosts[e] = found[ids[e]];
        // Counting down lists it once, however many elements lie there.
        if (uses[ids[e]] === 1) uses[ids[e]]--, alone?.push(hosts[e]);
      }
    });
  }
}

/** Numbers the entries that are not negative and have no host, and lists their places. */
function numberCells(cellOf: Int32Array, hosts: Int32Array): Int32Array {
  const elements = new Int32Array(cellOf.length);
  let count = 0;
  for (let e = 0; e < cellOf.length; e++) {
    if (cellOf[e] >= 0 && hosts[e] < 0) elements[cellOf[e] = count++] = e;
    else cellOf[e] = -1;
  }
  return elements.subarray(0, count);
}
