// The map of one cell at one point, and the frames of its facets and edges. These favour ease of
// use; loops over many cells use `CellGeometry`. Vectors in space have three coordinates.
import { entityMap, hessianRow, mapPoints, referenceNormal, SHAPES } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import { cellCentre, CellGeometry, formatPoint } from "./geometry.ts";
import type { Mesh } from "./mesh.ts";

type Vector = readonly number[];

/** A cell's map and its derivatives at one reference point. */
export interface MappedPoint {
  /** In space. */
  readonly position: number[];
  /** [k] is the vector ∂x/∂ξ_k. */
  readonly jacobian: number[][];
  /** [k][l] is the vector ∂²x/∂ξ_k∂ξ_l. */
  readonly hessian: number[][][];
  /** det J, negative for a mirrored cell; on curves and surfaces, √det JᵀJ. */
  readonly determinant: number;
  /** [k] is the vector ∇ξ_k, which on curves and surfaces is tangential. */
  readonly inverse: number[][];
  /** [k][a][b] is ∂²ξ_k/∂x_a∂x_b; on curves and surfaces, its tangential part. */
  readonly inverseHessian: number[][][];
  /** True guarantees that the Jacobian is the same throughout the cell. */
  readonly affine: boolean;
}

const AXES = [0, 1, 2];
const dot = (u: Vector, v: Vector): number => u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
const unit = (v: Vector): number[] => v.map((c) => c / Math.hypot(...v));

/** Σ factors[k] vectors[k]. */
function combine(factors: ArrayLike<number>, vectors: readonly Vector[]): number[] {
  return AXES.map((a) => vectors.reduce((sum, vector, k) => sum + factors[k] * vector[a], 0));
}

/** The second derivative along two directions of the reference shape. */
function bend(hessian: number[][][], u: ArrayLike<number>, v: ArrayLike<number>): number[] {
  return combine(u, hessian.map((row) => combine(v, row)));
}

const padded = (point: ArrayLike<number>): Float64Array =>
  Float64Array.from(AXES, (a) => point[a] ?? 0);

/** Fails where |det J| is at most `leastDeterminant`. */
export function mapCellPoint(
  mesh: Mesh,
  cell: number,
  reference: ArrayLike<number>,
  leastDeterminant = 0,
): MappedPoint {
  const geometry = new CellGeometry(mesh).load([cell], 0, 1, padded(reference), { hessians: true });
  const own = AXES.slice(0, geometry.dimension), determinant = geometry.determinant[0];
  if (!(Math.abs(determinant) > leastDeterminant)) {
    throw new InputError(
      `The cell near ${formatPoint(mesh, cellCentre(mesh, cell))} has det J = ${determinant}, ` +
        `not above ${leastDeterminant}; repair the mesh there, or lower the bound`,
    );
  }
  const inverse = own.map((k) => AXES.map((a) => geometry.inverse[3 * k + a][0]));
  const hessian = own.map((k) =>
    own.map((l) => AXES.map((a) => geometry.hessian[6 * a + hessianRow(3, k, l) - 4]?.[0] ?? 0))
  );
  const along = AXES.map((a) => inverse.map((gradient) => gradient[a]));
  return {
    position: geometry.x.map((plane) => plane[0]),
    jacobian: own.map((k) => AXES.map((a) => geometry.jacobian[3 * a + k][0])),
    affine: mesh.forest.affine[mesh.root[cell]] === 1,
    hessian,
    determinant,
    inverse,
    inverseHessian: inverse.map((gradient) =>
      along.map((u) => along.map((v) => -dot(gradient, bend(hessian, u, v))))
    ),
  };
}

/** An entity at a point of its own reference shape, with an orthonormal basis of its tangents. */
function entityAt(
  mesh: Mesh,
  cell: number,
  dimension: number,
  index: number,
  reference: ArrayLike<number>,
): { mapped: MappedPoint; tangents: number[][]; measure: number; meanBend: number[] } {
  const shape = SHAPES[mesh.shapes[cell]];
  if (!shape?.entities[dimension]?.[index]) {
    throw new InputError(`Cell ${cell} has no entity ${index} of dimension ${dimension}`);
  }
  const map = entityMap(shape, dimension, index);
  const mapped = mapCellPoint(mesh, cell, mapPoints(map, padded(reference)));
  // Gram–Schmidt, on the reference directions that the tangents are the images of.
  const directions: number[][] = [], tangents: number[][] = [];
  let measure = 1;
  for (let k = 0; k < dimension; k++) {
    const axis = Array.from(map.subarray(3 + 3 * k, 6 + 3 * k));
    const image = combine(axis, mapped.jacobian);
    const direction = combine([1, ...tangents.map((t) => -dot(t, image))], [axis, ...directions]);
    const tangent = combine(direction, mapped.jacobian), length = Math.hypot(...tangent);
    directions.push(direction.map((c) => c / length));
    tangents.push(unit(tangent));
    measure *= length;
  }
  const bends = directions.map((u) => bend(mapped.hessian, u, u));
  return { mapped, tangents, measure, meanBend: combine(bends.map(() => 1 / dimension), bends) };
}

/** The geometry of a facet at one point. */
export interface FacetFrame {
  /** In space. */
  readonly position: number[];
  /** The unit vector that leaves the cell; on a curve or surface it is tangential. */
  readonly normal: number[];
  /** Orthonormal. In a plane (n, t), and in a solid (t₁, t₂, n), is right-handed. */
  readonly tangents: number[][];
  /** The length or area element: times a quadrature weight of the facet's shape, JxW. */
  readonly measure: number;
  /**
   * The mean of the principal curvatures, positive where the cell bulges outward: 1/R on a disk and
   * on a ball, and −1/R on the rim of a hole.
   */
  readonly curvature: number;
}

/** `reference` is a point of the facet's own reference shape. */
export function facetFrame(
  mesh: Mesh,
  cell: number,
  facet: number,
  reference: ArrayLike<number> = [],
): FacetFrame {
  const shape = SHAPES[mesh.shapes[cell]];
  const { mapped, tangents, measure, meanBend } = entityAt(
    mesh,
    cell,
    shape.dimension - 1,
    facet,
    reference,
  );
  const normal = unit(combine(referenceNormal(shape, facet), mapped.inverse));
  const [a, b] = tangents.length === 2 ? tangents : [tangents[0], [0, 0, 1]];
  if (a && shape.dimension === mesh.spaceDimension) {
    const across = AXES.map((k) =>
      a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]
    );
    if (dot(across, normal) < 0) tangents.push(tangents.pop()!.map((c) => 0 - c));
  }
  const curvature = 0 - dot(normal, meanBend);
  return { position: mapped.position, normal, tangents, measure, curvature };
}

/** The geometry of an edge at one point. */
export interface EdgeFrame {
  /** In space. */
  readonly position: number[];
  /** The unit vector from the edge's first vertex towards its second. */
  readonly tangent: number[];
  /** The length element |dx/dt|. */
  readonly measure: number;
  /** One over the radius of the osculating circle. In space it has no sign. */
  readonly curvature: number;
}

/** An edge of any cell, for 0 ≤ t ≤ 1. A line is its own edge 0. */
export function edgeFrame(mesh: Mesh, cell: number, edge: number, t: number): EdgeFrame {
  const { mapped, tangents: [tangent], measure, meanBend } = entityAt(mesh, cell, 1, edge, [t]);
  const curvature = Math.hypot(...combine([1, -dot(meanBend, tangent)], [meanBend, tangent]));
  return { position: mapped.position, tangent, measure, curvature };
}

/** How many orders more than on a parallelogram the quadrature of a cell needs for its map. */
export function extraQuadratureOrder(mesh: Mesh, cell: number): number {
  const { affine, curved, shapes } = mesh.forest, root = mesh.root[cell];
  if (affine[root]) return 0;
  // The degree of det J: a derivative lowers the total degree, but only one degree per axis.
  const { dimension, simplex } = SHAPES[shapes[root]], order = curved?.order[root] || 1;
  return simplex ? dimension * (order - 1) : dimension * order - 1;
}
