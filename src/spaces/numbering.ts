// Numbers the functions of a family entity by entity, in the order in which the cells meet them.
import {
  ABSENT,
  type Degree,
  type Element,
  entityOrder,
  type Family,
  fitDegree,
  frameOf,
  mixingFaces,
  packDegree,
  referenceElement,
  type Shape,
  SHAPES,
  turnedElement,
} from "../elements/mod.ts";
import { checkLimit } from "../limits.ts";
import { entitiesOf, memoized, type Mesh, shapesIn } from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";
import { entityDegrees } from "./entity-degrees.ts";
import { elementKey, type Numbering } from "./space.ts";

/** An entity on which an element has functions. */
interface Holder {
  readonly dimension: number;
  readonly index: number;
  readonly shape: number;
  readonly vertices: readonly number[];
  readonly first: number;
  readonly size: number;
  /** `entityOrder` by frame, and the entity's degree that it was made for. */
  readonly orders: Int32Array[];
  readonly orderDegrees: Int32Array;
}

const layoutOf = memoized((element: Element) => ({
  mixing: mixingFaces(element).map((face) => element.shape.entities[2][face].vertices),
  holders: element.shape.entities.flatMap((entities, dimension) =>
    entities.map(({ shape, vertices }, index): Holder => {
      const first = element.first[dimension][index];
      const size = element.first[dimension][index + 1] - first;
      const orderDegrees = new Int32Array(8).fill(-1);
      return { dimension, index, shape, vertices, first, size, orders: [], orderDegrees };
    }).filter(({ size }) => size > 0)
  ),
}));

function variantOf(mixing: (readonly number[])[], vertices: ArrayLike<number>, at: number): number {
  if (mixing.length === 0) return 0;
  return 1 + mixing.reduceRight((code, face) => 6 * code + frameOf(vertices, at, face), 0);
}

/** Where the functions of each shared entity are. */
export class EntityDofs {
  count = 0;
  /** By dimension and entity: the first function plus one, or 0 if it has no number yet. */
  readonly first: Int32Array[] = [];
  /** By dimension from 1 on; empty if no cell has functions on edges or faces. */
  degrees: Int32Array[] = [];
  readonly #sizes = new Map<number, number>();

  constructor(readonly mesh: Mesh, readonly family: Family) {
    this.first[0] = new Int32Array(mesh.coordinates.length / 3);
  }

  /** Writes the numbers of an element's functions on one entity, which gets them if it has none. */
  place(
    element: Element,
    holder: Holder,
    id: number,
    frame: number,
    dofs: Int32Array,
    at: number,
  ): void {
    const { dimension, orders, orderDegrees } = holder;
    const degree = dimension > 0 ? this.degrees[dimension][id] : 0;
    if (this.first[dimension][id] === 0) {
      this.first[dimension][id] = this.count + 1;
      this.count += this.#sizeOf(holder.shape, degree);
    }
    if (orderDegrees[frame] !== degree) {
      orders[frame] = entityOrder(element, dimension, holder.index, frame, degree);
      orderDegrees[frame] = degree;
    }
    const first = this.first[dimension][id] - 1, order = orders[frame];
    for (let i = 0; i < order.length; i++) {
      const j = order[i];
      dofs[at + holder.first + i] = j === ABSENT ? j : j < 0 ? j - first : j + first;
    }
  }

  /** The element on an edge or face with the given vertices, and the numbers of its functions. */
  onEntity(
    shape: Shape,
    vertices: readonly number[],
    degree: Degree,
  ): { element: Element; variant: number; dofs: Int32Array } {
    const plain = referenceElement(this.family, shape, degree);
    const variant = variantOf(layoutOf(plain).mixing, vertices, 0);
    const element = turnedElement(plain, variant);
    const dofs = new Int32Array(element.size);
    for (const holder of layoutOf(element).holders) {
      const id = holder.dimension === 0
        ? vertices[holder.index]
        : entitiesOf(this.mesh, holder.dimension).table.find(vertices, 0, holder.vertices);
      this.place(element, holder, id, frameOf(vertices, 0, holder.vertices), dofs, 0);
    }
    return { element, variant, dofs };
  }

  #sizeOf(shape: number, degree: Degree): number {
    let size = this.#sizes.get(8 * degree + shape);
    if (size === undefined) {
      const element = referenceElement(this.family, SHAPES[shape], degree);
      size = element.size - element.first[element.shape.dimension][0];
      this.#sizes.set(8 * degree + shape, size);
    }
    return size;
  }
}

const known = new WeakMap<Int32Array, EntityDofs>();

/** For a numbering by entity; it stays on the thread that made it. */
export function entityDofsOf(numbering: Numbering): EntityDofs | undefined {
  return known.get(numbering.dofs);
}

/** Whether the vertices of a cell have near numbers, as those of a grid do. */
function isBanded(
  { coordinates, dimension, cellCount, start, vertices, member, root }: Mesh,
): boolean {
  const band = 4 * (coordinates.length / 3) ** (1 - 1 / dimension);
  for (let sample = 0; sample < 64; sample++) {
    const cell = Math.floor(cellCount * (sample * 0.6180339887 % 1));
    const corners = vertices.subarray(start[cell], start[cell + 1]);
    if (Math.max(...corners) - Math.min(...corners) > band) return false;
  }
  return member === root;
}

/** Hat functions on all cells of one shape can keep the mesh's own numbers, if those are good. */
function numberAsVertices(
  entities: EntityDofs,
  degrees: Int32Array,
  support: Uint8Array,
): Numbering | undefined {
  const { mesh, family, first: [first] } = entities, [shape, other] = shapesIn(mesh);
  const linear = fitDegree(SHAPES[shape], packDegree(1));
  if (!family.continuous || other !== undefined || support.includes(0)) return undefined;
  for (let cell = 0; cell < degrees.length; cell++) if (degrees[cell] !== linear) return undefined;
  if (!isBanded(mesh)) return undefined;
  for (let vertex = 0; vertex < first.length; vertex++) first[vertex] = vertex + 1;
  const elementKeys = shared(Int32Array, mesh.cellCount).fill(elementKey(shape, linear));
  const dofs = mesh.vertices.subarray(0);
  known.set(dofs, entities);
  return { count: entities.count = first.length, elementKeys, start: mesh.start, dofs };
}

export function numberByEntity(
  mesh: Mesh,
  family: Family,
  degrees: Int32Array,
  support: Uint8Array,
): Numbering {
  const { cellCount, vertices } = mesh, entities = new EntityDofs(mesh, family);
  const ready = numberAsVertices(entities, degrees, support);
  if (ready) return ready;
  const elementKeys = shared(Int32Array, cellCount), start = shared(Int32Array, cellCount + 1);
  let lastKey = -1, element!: Element, layout!: ReturnType<typeof layoutOf>;
  let onEdgesOrFaces = false, inner = 0, innerSize = 0;
  for (let cell = 0; cell < cellCount; cell++) {
    const key = support[cell] ? elementKey(mesh.shapes[cell], degrees[cell]) : -1;
    if (key >= 0 && key !== lastKey) {
      lastKey = key;
      element = referenceElement(family, SHAPES[key & 7], degrees[cell]);
      layout = layoutOf(element);
      for (const { dimension } of layout.holders) onEdgesOrFaces ||= dimension % mesh.dimension > 0;
      innerSize = element.size - element.first[element.shape.dimension][0];
    }
    elementKeys[cell] = key < 0
      ? key
      : key | variantOf(layout.mixing, vertices, mesh.start[cell]) << 18;
    start[cell + 1] = start[cell] + (key < 0 ? 0 : element.size);
    inner += key < 0 ? 0 : innerSize;
  }
  checkLimit("dofs", inner, "The number of unknowns");
  if (onEdgesOrFaces) entities.degrees = entityDegrees(mesh, degrees, support);
  const topology = entities.degrees.map((list, dimension) => {
    entities.first[dimension] = new Int32Array(list.length);
    return entitiesOf(mesh, dimension);
  });

  const dofs = shared(Int32Array, start[cellCount]), vertexFirst = entities.first[0];
  lastKey = -1;
  for (let cell = 0; cell < cellCount; cell++) {
    const key = elementKeys[cell], at = start[cell], corner = mesh.start[cell];
    if (key < 0) continue;
    if (key !== lastKey) {
      lastKey = key;
      element = turnedElement(referenceElement(family, SHAPES[key & 7], degrees[cell]), key >> 18);
      layout = layoutOf(element);
    }
    const { holders } = layout;
    for (let h = 0; h < holders.length; h++) {
      const holder = holders[h], { dimension, index } = holder;
      if (dimension === 0) {
        const vertex = vertices[corner + index];
        if (vertexFirst[vertex] === 0) vertexFirst[vertex] = ++entities.count;
        dofs[at + holder.first] = vertexFirst[vertex] - 1;
      } else if (dimension === mesh.dimension) {
        for (let i = 0; i < holder.size; i++) dofs[at + holder.first + i] = entities.count++;
      } else {
        const id = topology[dimension].ids[topology[dimension].start[cell] + index];
        entities.place(element, holder, id, frameOf(vertices, corner, holder.vertices), dofs, at);
      }
    }
  }
  checkLimit("dofs", entities.count, "The number of unknowns");
  known.set(dofs, entities);
  return { count: entities.count, elementKeys, start, dofs };
}
