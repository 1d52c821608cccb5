// Which of a file's elements are cells, and which only label a side, edge or vertex of one.
import { EntityTable, IN_ORDER, IntList } from "../mesh/mod.ts";
import type { Draft } from "./draft.ts";

/** Where each element of a draft has gone. */
export interface Fates {
  readonly dimension: number;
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
  dimension: number,
  guests: readonly number[],
  isHost: (dimension: number) => boolean,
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
  for (let element = draft.elementCount - 1; element >= 0; element--) {
    const type = draft.typeOf(element);
    let hits = 0;
    for (let v = 0; v < type.corners.length; v++) {
      hits += touched[corners[v] = nodes[start[element] + type.corners[v]]];
    }
    if (hits <= dimension || !isHost(type.shape.dimension) || hosts.has(element)) continue;
    const entities = type.shape.entities[dimension];
    for (let k = 0; k < entities.length; k++) {
      const id = table.find(corners, 0, entities[k].vertices);
      if (id >= 0) found[id] = 16 * element + k;
    }
  }
  guests.forEach((element, k) => found[ids[k]] >= 0 && hosts.set(element, found[ids[k]]));
}

export function decideFates(draft: Draft): Fates {
  const { elementCount, embedded } = draft, hosts = new Map<number, number>();
  let dimension = 0;
  for (let e = 0; e < elementCount; e++) {
    dimension = Math.max(dimension, draft.typeOf(e).shape.dimension);
  }
  const lower: number[][] = [[], [], []], cellOf = new Int32Array(elementCount);
  for (let e = 0; e < elementCount && embedded !== "cells"; e++) {
    const own = draft.typeOf(e).shape.dimension;
    if (own < dimension) lower[own].push(e);
  }
  for (let d = dimension - 1; d >= 0; d--) {
    if (lower[d].length === 0 || embedded === "beams" && d === 1 && dimension === 3) continue;
    findHosts(draft, d, lower[d], (host) => host > d, hosts);
  }
  for (const element of hosts.keys()) cellOf[element] = -1;
  // A point on its own and in no group is a node that no cell uses, such as a circle's centre.
  const loose = new Set(lower[0].filter((element) => !hosts.has(element)));
  for (const { elements } of loose.size > 0 ? draft.groups : []) {
    for (let k = 0; k < elements.length; k++) loose.delete(elements.data[k]);
  }
  for (const element of loose) cellOf[element] = -1;
  const elements = new IntList(elementCount);
  for (let e = 0; e < elementCount; e++) {
    if (cellOf[e] < 0) continue;
    cellOf[e] = elements.length;
    elements.push(e);
  }
  return { dimension, cellOf, elements: elements.data.subarray(0, elements.length), hosts };
}
