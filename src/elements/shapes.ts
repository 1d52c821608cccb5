// Reference shapes inside the unit cube. Each extrudes a base along the next axis, either to a
// copy at height 1 or to the apex (0, …, 0, 1). Vertices are the base's, then the top's or the
// apex: "tensor order", in which a quadrilateral is (0,0) (1,0) (0,1) (1,1).

export const POINT = 0;
export const LINE = 1;
export const TRIANGLE = 2;
export const QUADRILATERAL = 3;
export const TETRAHEDRON = 4;
export const HEXAHEDRON = 5;
export const PRISM = 6;
export const PYRAMID = 7;

/** A vertex, edge, face or the interior of a shape; `vertices` are in its own tensor order. */
export interface Entity {
  /** Its index in `SHAPES`. */
  readonly shape: number;
  /** Among those of the whole shape. */
  readonly vertices: readonly number[];
}

/** A reference cell, within the unit cube. */
export interface Shape {
  /** Its index in `SHAPES`. */
  readonly id: number;
  /** As in problem files. */
  readonly name: string;
  /** 0 to 3. */
  readonly dimension: number;
  /** Three coordinates each. */
  readonly vertices: readonly (readonly number[])[];
  /** The shape that was extruded, and whether to an apex. */
  readonly base: Shape | undefined;
  /** Whether it ends in an apex. */
  readonly cone: boolean;
  /** Whether it has one vertex more than dimensions. */
  readonly simplex: boolean;
  /** By dimension; the last list holds the shape itself. */
  readonly entities: readonly (readonly Entity[])[];
  /** The entities of one dimension less. */
  readonly facets: readonly Entity[];
  /** The vertex at the end of each axis that leaves vertex 0. */
  readonly axisVertices: readonly number[];
  /** Its length, area or volume. */
  readonly volume: number;
  /** Three coordinates. */
  readonly centre: readonly number[];
}

const COPY_OF: Record<number, number> = {
  [POINT]: LINE,
  [LINE]: QUADRILATERAL,
  [TRIANGLE]: PRISM,
  [QUADRILATERAL]: HEXAHEDRON,
};
const CONE_OF: Record<number, number> = {
  [POINT]: LINE,
  [LINE]: TRIANGLE,
  [TRIANGLE]: TETRAHEDRON,
  [QUADRILATERAL]: PYRAMID,
};

// Entities of one dimension are listed as: the base's, the top's, then those that rise.
function extrude(name: string, base: Shape, cone: boolean): Shape {
  const count = base.vertices.length;
  const raise = (v: readonly number[]): number[] => v.map((c, k) => k === base.dimension ? 1 : c);
  const vertices = [...base.vertices, ...(cone ? [[0, 0, 0]] : base.vertices).map(raise)];
  const onTop = (e: Entity): number[] => e.vertices.map((v) => v + count);
  const entities: Entity[][] = [];
  for (let d = 0; d <= base.dimension + 1; d++) {
    const bottom = base.entities[d] ?? [];
    const apex = d === 0 ? [{ shape: POINT, vertices: [count] }] : [];
    const top = cone ? apex : bottom.map((e) => ({ shape: e.shape, vertices: onTop(e) }));
    const rising = (base.entities[d - 1] ?? []).map((e) => ({
      shape: (cone ? CONE_OF : COPY_OF)[e.shape],
      vertices: [...e.vertices, ...(cone ? [count] : onTop(e))],
    }));
    entities.push([...bottom, ...top, ...rising]);
  }
  const dimension = base.dimension + 1;
  return {
    id: entities[dimension][0].shape,
    name,
    dimension,
    vertices,
    base,
    cone,
    simplex: vertices.length === dimension + 1,
    entities,
    facets: entities[dimension - 1],
    axisVertices: [...base.axisVertices, count],
    volume: base.volume / (cone ? dimension : 1),
    centre: [0, 1, 2].map((k) => vertices.reduce((sum, v) => sum + v[k], 0) / vertices.length),
  };
}

const point: Shape = {
  id: POINT,
  name: "point",
  dimension: 0,
  vertices: [[0, 0, 0]],
  base: undefined,
  cone: false,
  simplex: true,
  entities: [[{ shape: POINT, vertices: [0] }]],
  facets: [],
  axisVertices: [],
  volume: 1,
  centre: [0, 0, 0],
};
const line = extrude("line", point, true);
const triangle = extrude("triangle", line, true);
const quadrilateral = extrude("quadrilateral", line, false);

/** Indexed by shape id. */
export const SHAPES: readonly Shape[] = [
  point,
  line,
  triangle,
  quadrilateral,
  extrude("tetrahedron", triangle, true),
  extrude("hexahedron", quadrilateral, false),
  extrude("prism", triangle, false),
  extrude("pyramid", quadrilateral, true),
];

/** How far a reference point lies outside the shape; zero or less inside. */
export function distanceOutside(shape: Shape, point: ArrayLike<number>, scale = 1): number {
  if (!shape.base) return -Infinity;
  const height = point[shape.dimension - 1];
  const inBase = distanceOutside(shape.base, point, shape.cone ? scale - height : scale);
  return Math.max(-height, height - scale, inBase);
}

/** The outward normal of a facet, as long as the facet's measure over its reference shape's. */
export function referenceNormal(shape: Shape, facet: number): number[] {
  const { shape: id, vertices } = shape.facets[facet];
  const origin = shape.vertices[vertices[0]];
  const [a, b = [0, 0, 1]] = SHAPES[id].axisVertices.map((v) =>
    shape.vertices[vertices[v]].map((c, k) => c - origin[k])
  );
  const normal = shape.dimension === 1
    ? [1, 0, 0]
    : [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const outward = normal.reduce((sum, n, k) => sum + n * (origin[k] - shape.centre[k]), 0);
  return normal.map((n) => outward > 0 ? n + 0 : 0 - n);
}
