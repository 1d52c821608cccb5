// The nodes of the elements to write: the mesh's vertices, then further nodes as they are needed.
import { compose, mapOnto, mapPoints, type Shape, SHAPES } from "../elements/mod.ts";
import { FloatList, memoized, type Mesh, placementOf } from "../mesh/mod.ts";
import { MAP_STRIDE, mapRoot } from "../mesh/root-map.ts";
import { VertexKeys } from "../mesh/vertex-keys.ts";
import type { ElementType, Point } from "./element-type.ts";

/** The vertex functions of a shape at a point. */
function vertexWeights({ base, cone, dimension }: Shape, point: Point): number[] {
  if (!base) return [1];
  const z = point[dimension - 1];
  const below = vertexWeights(base, cone && z < 1 ? point.map((c) => c / (1 - z)) : point);
  return [...below.map((w) => w * (1 - z)), ...(cone ? [z] : below.map((w) => w * z))];
}

/** The vertices of the edge, face or cell that a node lies inside, and their weights there. */
export interface Support {
  readonly vertices: readonly number[];
  readonly weights: readonly number[];
}

const supportsOf = memoized(({ shape, points, nodeCount }: ElementType): Support[] =>
  Array.from({ length: nodeCount }, (_, k) => {
    const all = vertexWeights(shape, [...points.subarray(3 * k, 3 * k + 3)]);
    const vertices = [...all.keys()].filter((v) => all[v] > 1e-12);
    return { vertices, weights: vertices.map((v) => all[v]) };
  })
);

export class NodeList {
  readonly coordinates: FloatList;
  readonly vertexCount: number;
  /** Of the nodes after the vertices. */
  readonly supports: Support[] = [];
  readonly #known = new Map<string | number, number>();
  readonly #rootOf: Int32Array;
  readonly #mapped = new Float64Array(MAP_STRIDE);
  #keys: VertexKeys | undefined;

  constructor(readonly mesh: Mesh) {
    const { parent, roots, shapes } = mesh.forest;
    this.coordinates = new FloatList(0, mesh.coordinates);
    this.vertexCount = mesh.coordinates.length / 3;
    const rootOf = this.#rootOf = new Int32Array(shapes.length);
    for (let m = 0; m < rootOf.length; m++) rootOf[m] = m < roots ? m : rootOf[parent[m - roots]];
  }

  /** Whether other programs would take a member for inverted: a left-handed solid, say. */
  isMirrored(member: number): boolean {
    const { forest } = this.mesh, { dimension, centre } = SHAPES[forest.shapes[member]];
    const volume = (m: ArrayLike<number>): number =>
      m[3] * (m[7] * m[11] - m[8] * m[10]) - m[4] * (m[6] * m[11] - m[8] * m[9]) +
      m[5] * (m[6] * m[10] - m[7] * m[9]);
    const place = placementOf(forest, member);
    if (dimension < 3) return dimension === 2 && place[3] * place[7] < place[4] * place[6];
    const point = mapPoints(place, Float64Array.from(centre));
    mapRoot(this.mesh, this.#rootOf[member], point, 1, this.#mapped);
    return volume(this.#mapped) * volume(place) < 0;
  }

  /** The nodes of an element whose vertices, in tensor order, are these local ones of a member. */
  nodesOf(member: number, corners: readonly number[], type: ElementType): number[] {
    const { forest } = this.mesh,
      own = corners.map((v) => forest.vertices[forest.start[member] + v]);
    return supportsOf(type).map(({ vertices: local, weights }, k) => {
      if (local.length === 1) return own[local[0]];
      const vertices = local.map((v) => own[v]), key = this.#keyOf({ vertices, weights });
      if (typeof key === "number" && key < this.vertexCount) return key;
      if (!this.#known.has(key)) {
        this.#known.set(key, this.vertexCount + this.supports.push({ vertices, weights }) - 1);
        const shape = SHAPES[forest.shapes[member]];
        const inMember = mapOnto(type.shape, corners.map((v) => shape.vertices[v]));
        const map = compose(placementOf(forest, member), inMember);
        const point = mapPoints(map, type.points.subarray(3 * k, 3 * k + 3));
        mapRoot(this.mesh, this.#rootOf[member], point, 1, this.#mapped);
        for (let c = 0; c < 3; c++) this.coordinates.push(this.#mapped[c]);
      }
      return this.#known.get(key)!;
    });
  }

  /** Centres go by the keys of refinement, since a finer cell may have a vertex there. */
  #keyOf({ vertices, weights }: Support): string | number {
    const count = vertices.length;
    if ((count & count - 1) !== 0 || weights.some((w) => w !== 1 / count)) {
      return vertices.map((v, k) => `${v}:${Math.round(weights[k] * 362880)}`).sort().join();
    }
    const keys = this.#keys ??= new VertexKeys(this.mesh), points = [...vertices];
    while (points.length > 1) points.push(keys.midpoint(points.shift()!, points.shift()!, true));
    return points[0];
  }

  /** Values at all nodes, linear between those at the vertices. */
  interpolate(atVertices: Float64Array): Float64Array {
    const values = new Float64Array(this.vertexCount + this.supports.length);
    values.set(atVertices);
    this.supports.forEach(({ vertices, weights }, k) =>
      vertices.forEach((v, i) => values[this.vertexCount + k] += weights[i] * atVertices[v])
    );
    return values;
  }
}

/** By shape, its vertices with the first two axes exchanged. */
export const MIRRORS: readonly (readonly number[])[] = SHAPES.map(({ vertices, dimension }) =>
  vertices.map(([x, y, z], v) =>
    dimension < 2
      ? vertices.length - 1 - v
      : vertices.findIndex((p) => p[0] === y && p[1] === x && p[2] === z)
  )
);
