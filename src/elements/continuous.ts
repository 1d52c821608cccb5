// The hierarchical H1 basis, built by extrusion as the shapes are. Along every edge the functions
// are the integrated Legendre polynomials with a derivative of unit norm.
import { type Degree, degreeOnAxis, fitDegree, highestDegree, packDegree } from "./degree.ts";
import { type BasisFunction, type Family, scaledProduct } from "./family.ts";
import type { Jet, Jets } from "./jets.ts";
import type { Shape } from "./shapes.ts";

/** The functions of degree 2 … p on the edge between the hat functions a and b. */
function edgeFunctions(jets: Jets, p: number, a: Jet, b: Jet): Jet[] {
  if (p < 2) return [];
  const bubble = jets.times(a, b);
  return jets.jacobi(p - 2, 1, 1, jets.combine(1, b, -1, a), jets.combine(1, a, 1, b))
    .map((kernel, k) => jets.combine(Math.sqrt(2 * k + 3) / (k + 1), jets.times(bubble, kernel)));
}

/** The basis on `shape` shrunk by `scale`, each function homogeneous of its highest degree. */
function basis(shape: Shape, degree: Degree, jets: Jets, scale: Jet): BasisFunction[] {
  const { base } = shape;
  if (!base) return [{ dimension: 0, entity: 0, degree: 0, label: 0, value: [scale] }];
  const axis = base.dimension, p = degreeOnAxis(degree, axis);
  const z = jets.coordinate(axis), rest = jets.combine(1, scale, -1, z);
  const count = (dimension: number): number => base.entities[dimension]?.length ?? 0;
  const functions: BasisFunction[] = [];
  if (shape.cone) {
    const total = (m: number): Degree => fitDegree(shape, packDegree(m));
    const below = basis(base, degree, jets, rest), centred = jets.combine(2, z, -1, scale);
    for (const f of below) {
      const m = Math.max(1, highestDegree(f.degree));
      functions.push({ ...f, degree: total(m) });
      const rising = f.dimension === 0
        ? edgeFunctions(jets, p, f.value[0], z)
        : jets.jacobi(p - m - 1, 2 * m - 1, 1, centred, scale)
          .map((kernel) => jets.times(jets.times(z, kernel), f.value[0]));
      rising.forEach((value, k) =>
        functions.push({
          dimension: f.dimension + 1,
          entity: count(f.dimension + 1) + f.entity,
          degree: total(m + k + 1),
          label: 32 * f.label + k,
          value: [value],
        })
      );
    }
    functions.push({ dimension: 0, entity: count(0), degree: total(1), label: 0, value: [z] });
    return functions;
  }
  const upright = [rest, z, ...edgeFunctions(jets, p, rest, z)];
  for (const f of basis(base, degree, jets, scale)) {
    const onLine = f.dimension === 0 ? f.entity : 2 + f.label;
    upright.forEach((factor, k) => {
      const dimension = k < 2 ? f.dimension : f.dimension + 1, m = Math.max(1, k);
      const lesser = Math.min(m, highestDegree(f.degree));
      functions.push({
        dimension,
        entity: Math.min(k, 2) * count(dimension) + f.entity,
        degree: f.degree | m << 5 * axis,
        label: k < 2 ? f.label : 32 * f.label + k - 2,
        value: [scaledProduct(jets, f.value[0], factor, lesser, scale)],
        factors: (f.factors ?? onLine) | k << 5 * axis,
      });
    });
  }
  return functions;
}

export const CONTINUOUS: Family = {
  name: "lagrange",
  continuous: true,
  products: true,
  basis: (shape, degree, jets) => basis(shape, degree, jets, jets.one),
};
