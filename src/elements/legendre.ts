// The orthonormal basis of each reference shape: Legendre products, and Dubiner's on cones.
import { type Degree, degreeOnAxis, fitDegree, highestDegree, packDegree } from "./degree.ts";
import { type BasisFunction, type Family, scaledProduct } from "./family.ts";
import type { Jet, Jets } from "./jets.ts";
import type { Shape } from "./shapes.ts";

function basis(shape: Shape, degree: Degree, jets: Jets, scale: Jet): BasisFunction[] {
  const { base, cone, dimension } = shape;
  if (!base) return [{ dimension, entity: 0, degree: 0, label: 0, value: [jets.one], factors: 0 }];
  const axis = base.dimension, p = degreeOnAxis(degree, axis);
  const z = jets.coordinate(axis), centred = jets.combine(2, z, -1, scale);
  const legendre = cone ? [] : jets.jacobi(p, 0, 0, centred, scale);
  return basis(base, degree, jets, cone ? jets.combine(1, scale, -1, z) : scale).flatMap((f) => {
    const m = highestDegree(f.degree), alpha = cone ? 2 * m + axis : 0;
    return (cone ? jets.jacobi(p - m, alpha, 0, centred, scale) : legendre).map((factor, k) => {
      const product = scaledProduct(jets, f.value[0], factor, cone ? 0 : Math.min(m, k), scale);
      return {
        dimension,
        entity: 0,
        degree: cone ? fitDegree(shape, packDegree(m + k)) : f.degree | k << 5 * axis,
        label: 32 * f.label + k,
        value: [jets.combine(Math.sqrt(2 * k + alpha + 1), product)],
        factors: f.factors! | k << 5 * axis,
      };
    });
  });
}

export const LEGENDRE: Family = {
  name: "legendre",
  continuous: false,
  products: true,
  basis: (shape, degree, jets) => basis(shape, degree, jets, jets.one),
};
