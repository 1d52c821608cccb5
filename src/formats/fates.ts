// Which of a file's elements are cells, and which only label a side, edge or vertex of one.
import { EntityTable, IN_ORDER } from "../mesh/mod.ts";
import type { Draft, Run } from "./draft.ts";

/** Where each element of a draft has gone. */
export interface Fates {
  readonly dimension: number;
  readonly runs: readonly Run[];
  /** Per element: its cell, or -1. */
  readonly cellOf: Int32Array;
  /** Per cell, its element. */
  readonly elements: Int32Array;
  /** For an element that is no cell, where it lies: 16 · element + local index. */
  readonly hosts: ReadonlyMap<number, number>;
}

/** Finds the entities of larger elements that some elements of one dimension coincide with. */
function findHosts(
  draft: Draft,
  runs: readonly Run[],
  dimension: number,
  guests: readonly number[],
  hosts: Map<number, number>,
): void {
  const table = new EntityTable(draft.nodeCount, dimension, guests.length);
  const touched = new Uint8Array(draft.nodeCount);
  const ids = guests.map((element) => {
    const corners = draft.cornersOf(element);
    for (const node of corners) touched[node] = 1;
    return table.find(corners, 0, IN_ORDER[corners.length], true);
  });
  const found = new Float64Array(table.count).fill(-1), corners = new Int32Array(8);
  const nodes = draft.nodes.data, start = draft.start.data;
  for (const { first, end, type } of runs.toReversed()) {
    if (type.shape.dimension <= dimension) continue;
    const entities = type.shape.entities[dimension], local = type.corners, count = local.length;
    for (let element = end - 1; element >= first; element--) {
      const at = start[element];
      let hits = 0;
      for (let v = 0; v < count; v++) hits += touched[nodes[at + local[v]]];
      if (hits <= dimension || hosts.has(element)) continue;
      for (let v = 0; v < count; v++) corners[v] = nodes[at + local[v]];
      for (let k = 0; k < entities.length; k++) {
        const id = table.find(corners, 0, entities[k].vertices);
        if (id >= 0) found[id] = 16 * element + k;
      }
    }
  }
  guests.forEach((element, k) => found[ids[k]] >= 0 && hosts.set(element, found[ids[k]]));
}

/** Numbers the entries that are not negative, and lists their places. */
function numberCells(cellOf: Int32Array): Int32Array {
  const elements = new Int32Array(cellOf.length);
  let count = 0;
  for (let e = 0; e < cellOf.length; e++) if (cellOf[e] >= 0) elements[cellOf[e] = count++] = e;
  return elements.subarray(0, count);
}

export function decideFates(draft: Draft): Fates {
  const { elementCount, embedded } = draft, hosts = new Map<number, number>();
  const runs = draft.runs();
  const dimension = runs.reduce((most, { type }) => Math.max(most, type.shape.dimension), 0);
  const lower: number[][] = [[], [], []], cellOf = new Int32Array(elementCount);
  for (const { first, end, type: { shape } } of embedded === "cells" ? [] : runs) {
    for (let e = first; e < end && shape.dimension < dimension; e++) lower[shape.dimension].push(e);
  }
  for (let d = dimension - 1; d >= 0; d--) {
    if (lower[d].length === 0 || embedded === "beams" && d === 1 && dimension === 3) continue;
    findHosts(draft, runs, d, lower[d], hosts);
  }
  for (const element of hosts.keys()) cellOf[element] = -1;
  // A point on its own and in no group is a node that no cell uses, such as a circle's centre.
  const loose = new Set(lower[0].filter((element) => !hosts.has(element)));
  for (const { elements } of loose.size > 0 ? draft.groups : []) {
    for (let k = 0; k < elements.length; k++) loose.delete(elements.data[k]);
  }
  for (const element of loose) cellOf[element] = -1;
  return { dimension, runs, cellOf, elements: numberCells(cellOf), hosts };
}
