import { cutRules } from "../../elements/cut-quadrature.ts";
import { mapPoints, type Rule, SHAPES } from "../../elements/mod.ts";
import { CellGeometry } from "../geometry.ts";
import { type Mesh, placementOf } from "../mesh.ts";
import { MAP_STRIDE, mapRoot } from "../root-map.ts";
import { positionsInCell } from "./pieces.ts";

/** A rule whose weights are measures in space, with its reference points' `positions` there. */
export interface PlacedRule extends Rule {
  /** Three coordinates per point. */
  readonly positions: Float64Array;
}

/** Rules for the parts of a cell where a level set is negative, positive and zero. */
export function cutCell(
  mesh: Mesh,
  cell: number,
  levelSet: (x: number, y: number, z: number) => number,
  order: number,
): Record<"inside" | "outside" | "surface", PlacedRule> {
  const shape = SHAPES[mesh.shapes[cell]], geometry = new CellGeometry(mesh);
  const placement = placementOf(mesh.forest, mesh.member[cell]),
    mapped = new Float64Array(MAP_STRIDE);
  const local = new Float64Array(3), inRoot = new Float64Array(3);
  const { inside, outside, surface } = cutRules(shape, (point) => {
    for (let k = 0; k < point.length; k++) local[k] = point[k];
    mapRoot(mesh, mesh.root[cell], mapPoints(placement, local, inRoot), 1, mapped, false);
    return levelSet(mapped[0], mapped[1], mapped[2]);
  }, order);
  const place = ({ points, weights }: Rule, normals?: Float64Array): PlacedRule => {
    if (weights.length > 0) geometry.load([cell], 0, 1, points, { positions: false });
    const { determinant, inverse, stride } = geometry;
    // Nanson's formula: ds = |det J| |J⁻ᵀ n| dŝ.
    const stretch = (q: number, n: Float64Array): number =>
      Math.hypot(
        ...[0, 1, 2].map((a) =>
          shape.axisVertices.reduce(
            (sum, _, k) => sum + inverse[3 * k + a][q * stride] * n[3 * q + k],
            0,
          )
        ),
      );
    return {
      points,
      positions: positionsInCell(mesh, cell, points),
      weights: weights.map((weight, q) =>
        weight * Math.abs(determinant[q * stride]) * (normals ? stretch(q, normals) : 1)
      ),
    };
  };
  return {
    inside: place(inside),
    outside: place(outside),
    surface: place(surface, surface.normals),
  };
}
