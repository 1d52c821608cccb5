// The trimmed polynomial forms: Nédélec's edge elements of the first kind are the 1-forms, and
// Raviart–Thomas elements the (d − 1)-forms. A basis has three sorts of functions: the Whitney
// forms of lowest degree, "generators" of higher degree, and the exterior derivatives of the
// generators of one rank less. So gradients, or curls, are spanned by functions of their own.
import type { AffineMap } from "./affine.ts";
import { type Degree, degreeOnAxis, fitDegree, packDegree } from "./degree.ts";
import {
  componentAxes,
  componentsOf,
  exteriorDerivative,
  type KForm,
  wedge,
  zeroForm,
} from "./differential-forms.ts";
import type { BasisFunction, Family, Mode } from "./family.ts";
import { type Jet, Jets } from "./jets.ts";
import { LEGENDRE } from "./legendre.ts";
import { LINE, type Shape, SHAPES } from "./shapes.ts";

interface Factor {
  readonly form: KForm;
  readonly rank: number;
  readonly label: number;
  readonly whitney: boolean;
}

/** On a simplex: `weight` is the degree in the hat functions and their differentials together. */
type Weighted = Factor & { readonly weight: number };
type Generator = Factor & Mode;

/**
 * (−1)^rank n g ∧ dh − j dg ∧ h, the partner of d(g ∧ h). If n and j are the weights of g and h,
 * it is Koszul's contraction of dg ∧ dh, and so lies in the trimmed space of its own degree.
 */
function crossed(jets: Jets, g: Factor, n: number, h: KForm, j: number): KForm {
  return [
    ...wedge(jets, (-1) ** g.rank * n, g.form, exteriorDerivative(jets, h)),
    ...wedge(jets, -j, exteriorDerivative(jets, g.form), h),
  ];
}

/** The generators and the Whitney form of the simplex with these hat functions, up to a rank. */
function onSimplex(jets: Jets, hats: readonly Jet[], p: number, top: number): Weighted[] {
  const last = hats.at(-1)!;
  if (hats.length === 1) {
    return [{ form: zeroForm(last), rank: 0, label: 0, whitney: true, weight: 1 }];
  }
  const sum = hats.reduce((a, b) => jets.combine(1, a, 1, b));
  const centred = jets.combine(2, last, -1, sum);
  return onSimplex(jets, hats.slice(0, -1), p, top).flatMap((g) => {
    const room = p - (g.weight - g.rank), result: Weighted[] = [];
    jets.jacobi(room, 2 * g.weight - 1, 1, centred, sum).forEach((kernel, k) => {
      const j = k + 1, weight = g.weight + j, label = 64 * g.label + 2 * j;
      const f = jets.times(last, kernel), h = zeroForm(f, Math.sqrt(2 * j + 1) / j);
      if (j <= room) {
        result.push({ ...g, form: wedge(jets, 1, g.form, h), label, whitney: false, weight });
      }
      if (g.rank === top || g.whitney && j > 1) return;
      const form = crossed(jets, g, g.weight, g.whitney ? zeroForm(f) : h, j);
      result.push({ form, rank: g.rank + 1, label: label + 1, whitney: g.whitney, weight });
    });
    return result;
  });
}

/** Those of a simplex that spans the axes from `first` on, for all its entities. */
function ofSimplex(jets: Jets, shape: Shape, first: number, p: number, top: number): Generator[] {
  const axes = Array.from({ length: shape.dimension }, (_, k) => jets.coordinate(first + k));
  const hats = [axes.reduce((rest, x) => jets.combine(1, rest, -1, x), jets.one), ...axes];
  return shape.entities.flatMap((entities, dimension) =>
    entities.flatMap(({ vertices }, entity) =>
      onSimplex(jets, vertices.map((v) => hats[v]), p, top).map((g) => {
        const degree = fitDegree(shape, packDegree(g.weight - g.rank)) << 5 * first;
        return { ...g, dimension, entity, degree };
      })
    )
  );
}

function generators(jets: Jets, shape: Shape, degree: Degree, top: number): Generator[] {
  if (shape.simplex) return ofSimplex(jets, shape, 0, degreeOnAxis(degree, 0), top);
  const base = shape.base!, axis = base.dimension;
  const upright = ofSimplex(jets, SHAPES[LINE], axis, degreeOnAxis(degree, axis), top);
  return generators(jets, base, degree, top).flatMap((g) =>
    upright.flatMap((h): Generator[] => {
      const dimension = g.dimension + h.dimension, rank = g.rank + h.rank;
      if (rank > top) return [];
      const before = (h.dimension > 0 ? 2 : h.entity) * (base.entities[dimension]?.length ?? 0);
      const product = {
        dimension,
        entity: before + g.entity,
        degree: g.degree | h.degree,
        label: 2 * (64 * g.label + h.label),
        form: wedge(jets, 1, g.form, h.form),
        rank,
        whitney: g.whitney && h.whitney,
      };
      if (g.whitney || h.whitney || rank === top) return [product];
      const form = crossed(jets, g, 1, h.form, 1);
      return [product, { ...product, form, rank: rank + 1, label: product.label + 1 }];
    })
  );
}

function basis(rank: number, shape: Shape, degree: Degree, jets: Jets): BasisFunction[] {
  if (shape.dimension < rank) return [];
  const finer = new Jets(jets.points, jets.dimension, jets.order + 1);
  return generators(finer, shape, degree, rank)
    .filter((g) => g.rank === rank || g.rank === rank - 1 && !g.whitney)
    .map(({ dimension, entity, degree, label, form, rank: own }) => ({
      dimension,
      entity,
      degree,
      label: 2 * label + rank - own,
      value: componentsOf(jets, own === rank ? form : exteriorDerivative(finer, form), rank),
    }));
}

/** Whether a polynomial of degree `mode` tests the component along `axes` of the inner forms. */
function isMoment(shape: Shape, degree: Degree, mode: Degree, axes: readonly number[]): boolean {
  const last = shape.dimension - 1, first = shape.simplex ? 0 : last;
  const lacking = last + 1 - first - axes.filter((k) => k >= first && k <= last).length;
  return degreeOnAxis(mode, last) < degreeOnAxis(degree, last) - lacking &&
    (shape.simplex || isMoment(shape.base!, degree, mode, axes));
}

/** Nédélec's moments. Interpolation by them commutes with the curl and the divergence. */
function moments(rank: number, shape: Shape, degree: Degree, jets: Jets): BasisFunction[] {
  const polynomials = LEGENDRE.basis(shape, degree, jets), zero = jets.zero();
  return componentAxes(shape.dimension, rank).flatMap((axes, component, all) =>
    polynomials.filter((f) => isMoment(shape, degree, f.degree, axes))
      .map((f) => ({ ...f, value: all.map((_, k) => k === component ? f.value[0] : zero) }))
  );
}

/** The minors of the map's Jacobian. */
function pullBack(rank: number, map: AffineMap, source: Shape, target: Shape): number[][] {
  const slope = (k: number, c: number): number => map[3 + 3 * k + c];
  return componentAxes(source.dimension, rank).map(([k, l]) =>
    componentAxes(target.dimension, rank).map(([c, d]) =>
      rank === 1 ? slope(k, c) : slope(k, c) * slope(l, d) - slope(k, d) * slope(l, c)
    )
  );
}

function trimmedForms(rank: number): Family {
  const name = `trimmed ${rank}-form`, continuous = false;
  return {
    name,
    continuous,
    basis: (shape, degree, jets) => basis(rank, shape, degree, jets),
    pullBack: (map, source, target) => pullBack(rank, map, source, target),
    moments: {
      name,
      continuous,
      basis: (shape, degree, jets) => moments(rank, shape, degree, jets),
    },
  };
}

/** On every shape but the pyramid. Components are in the order of `componentAxes`. */
export const ONE_FORMS: Family = trimmedForms(1);
export const TWO_FORMS: Family = trimmedForms(2);
