import type { AffineMap } from "./affine.ts";
import type { Degree } from "./degree.ts";
import type { Jet, Jets } from "./jets.ts";
import type { Shape } from "./shapes.ts";

/** What a basis function belongs to. */
export interface Mode {
  /** The entity whose cells share the function. */
  readonly dimension: number;
  readonly entity: number;
  /** The least degree of an element that has it, along the cell's axes. */
  readonly degree: Degree;
  /** Tells it from the entity's other functions, and is the same at every degree. */
  readonly label: number;
}

export interface BasisFunction extends Mode {
  /** One jet per component of the reference value. */
  readonly value: readonly Jet[];
  /** In a family of `products`: the indices of its factors on the line, packed as a degree. */
  readonly factors?: number;
}

/**
 * A kind of element, defined on cells and on their shared entities alike. The trace of a function
 * on an entity must be a combination of the entity's own functions of the same sub-entity.
 * Orientation, hanging constraints and transfer all follow from that.
 */
export interface Family {
  readonly name: string;
  /** Whether functions are continuous, with one hat function per vertex. */
  readonly continuous: boolean;
  /** Whether its functions on quadrilaterals and hexahedra are products of those on a line. */
  readonly products?: boolean;
  basis(shape: Shape, degree: Degree, jets: Jets): BasisFunction[];
  /**
   * For values that are not plain scalars: the matrix, by rows, that takes a reference value on
   * the target of `map` to one on its source.
   */
  pullBack?(map: AffineMap, source: Shape, target: Shape): number[][];
  /** The functions that interpolation tests an entity's inner ones with, if not with themselves. */
  readonly moments?: Family;
}

/**
 * The product of two functions that are homogeneous of the given degrees, made homogeneous of
 * the larger one. Only on the square base of a pyramid does `scale` differ from one; the division
 * gives the rational functions of Bergot, Cohen and Duruflé (2010).
 */
export function scaledProduct(jets: Jets, a: Jet, b: Jet, lesser: number, scale: Jet): Jet {
  const product = jets.times(a, b);
  if (scale === jets.one || lesser === 0) return product;
  const power = jets.apply(scale, (value) => {
    const s = Math.abs(value) < 1e-14 ? 1e-14 : value, inverse = s ** -lesser;
    return [inverse, -lesser * inverse / s, lesser * (lesser + 1) * inverse / (s * s)];
  });
  return jets.times(product, power);
}
