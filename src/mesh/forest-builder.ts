import { type AffineMap, compose, IDENTITY, mapPoints, splitOf } from "../elements/mod.ts";
import { ComputationError } from "../errors.ts";
import { shared } from "../parallel/mod.ts";
import { FloatList, IntList } from "./lists.ts";
import { KEPT, type Mesh, type MeshChange, meshOfForest, SPLIT } from "./mesh.ts";
import { MAP_STRIDE, mapRoot } from "./root-map.ts";
import { VertexKeys } from "./vertex-keys.ts";

const DEEPEST_LEVEL = 250;

/** Grows a copy of a mesh's forest. Members and vertices keep their numbers. */
export class ForestBuilder {
  readonly keys: VertexKeys;
  readonly coordinates: FloatList;
  readonly shapes: IntList;
  readonly start: IntList;
  readonly vertices: IntList;
  readonly firstChild: IntList;
  readonly level: IntList;
  /** Per member, the cell of the old mesh that it is or lies in. */
  readonly source: IntList;
  readonly #split: IntList;
  readonly #parent: IntList;
  readonly #placements: FloatList;
  readonly #place = new Float64Array(12);
  readonly #childPlace = new Float64Array(12);
  readonly #mapped = new Float64Array(MAP_STRIDE);
  readonly #points = new Int32Array(27);

  constructor(readonly mesh: Mesh) {
    const { forest } = mesh;
    const copy = (array: ArrayLike<number>): IntList => new IntList(3 * array.length, array);
    this.keys = new VertexKeys(mesh);
    this.coordinates = new FloatList(3 * mesh.coordinates.length, mesh.coordinates);
    this.#placements = new FloatList(3 * forest.placements.length, forest.placements);
    this.shapes = copy(forest.shapes);
    this.start = copy(forest.start);
    this.vertices = copy(forest.vertices);
    this.firstChild = copy(forest.firstChild);
    this.level = copy(forest.level);
    this.#split = copy(forest.split);
    this.#parent = copy(forest.parent);
    this.source = copy(forest.firstChild);
    for (let cell = 0; cell < mesh.cellCount; cell++) this.source.data[mesh.member[cell]] = cell;
  }

  /** Valid until the next call. */
  placement(member: number): AffineMap {
    const at = 12 * (member - this.mesh.forest.roots), from = this.#placements.data;
    for (let k = 0; k < 12; k++) this.#place[k] = at < 0 ? IDENTITY[k] : from[at + k];
    return this.#place;
  }

  /** Gives a leaf its children, and returns the first. */
  split(member: number, code: number): number {
    const { midpoints, points, children } = splitOf(this.shapes.data[member], code);
    const first = this.shapes.length, level = this.level.data[member] + 1;
    if (level > DEEPEST_LEVEL) {
      throw new ComputationError(
        `A cell was refined ${DEEPEST_LEVEL} times, the limit; the solution there may have no ` +
          `finite energy, as at a point load or where boundary values jump`,
      );
    }
    const source = this.source.data[member], root = this.mesh.root[source];
    const place = this.placement(member), local = this.#points, { coordinates } = this;
    let count = 0;
    for (let at = this.start.data[member]; at < this.start.data[member + 1]; at++) {
      local[count++] = this.vertices.data[at];
    }
    for (let k = 0; k < midpoints.length; k++, count++) {
      const a = local[midpoints[k][0]], b = local[midpoints[k][1]];
      local[count] = this.keys.midpoint(a, b, true);
      if (3 * local[count] < coordinates.length) continue;
      if (this.mesh.forest.affine[root]) {
        for (let c = 0; c < 3; c++) {
          coordinates.push((coordinates.data[3 * a + c] + coordinates.data[3 * b + c]) / 2);
        }
      } else {
        const inRoot = mapPoints(place, Float64Array.from(points[count]));
        mapRoot(this.mesh, root, inRoot, 1, this.#mapped);
        for (let c = 0; c < 3; c++) coordinates.push(this.#mapped[c]);
      }
    }
    this.firstChild.data[member] = first;
    this.#split.data[member] = code;
    for (const child of children) {
      for (let k = 0; k < child.vertices.length; k++) this.vertices.push(local[child.vertices[k]]);
      this.start.push(this.vertices.length);
      this.shapes.push(child.shape.id);
      this.firstChild.push(0);
      this.#split.push(0);
      this.level.push(level);
      this.#parent.push(member);
      this.source.push(source);
      compose(place, child.map, this.#childPlace);
      for (let k = 0; k < 12; k++) this.#placements.push(this.#childPlace[k]);
    }
    return first;
  }

  finish(): MeshChange {
    const previous = this.mesh;
    const bytes = (list: IntList): Uint8Array => {
      const result = shared(Uint8Array, list.length);
      result.set(list.data.subarray(0, list.length));
      return result;
    };
    const mesh = meshOfForest({
      ...previous.forest,
      shapes: bytes(this.shapes),
      start: this.start.finish(),
      vertices: this.vertices.finish(),
      firstChild: this.firstChild.finish(),
      split: bytes(this.#split),
      level: bytes(this.level),
      parent: this.#parent.finish(),
      placements: this.#placements.finish(),
      vertexKeys: this.keys.keys.finish(),
    }, { ...previous, coordinates: this.coordinates.finish() });
    const kind = new Uint8Array(mesh.cellCount), source = new Int32Array(mesh.cellCount);
    for (let cell = 0; cell < mesh.cellCount; cell++) {
      source[cell] = this.source.data[mesh.member[cell]];
      kind[cell] = mesh.member[cell] < previous.forest.shapes.length ? KEPT : SPLIT;
    }
    return { mesh, history: { previous, kind, source } };
  }
}
