// Quadrature rules by name, and rules made of others. No weight here is ever negative.
import { InputError } from "../errors.ts";
import { suggest } from "../text.ts";
import { nodalRule, nodalType, nodalTypes } from "./nodal.ts";
import { quadrature, type Rule } from "./quadrature.ts";
import { HEXAHEDRON, LINE, POINT, QUADRILATERAL, type Shape, SHAPES } from "./shapes.ts";

const BOXES = [POINT, LINE, QUADRILATERAL, HEXAHEDRON];
const HIGHEST_ORDER = 200;

/** The product of a rule in `dimension` dimensions and one along the following axes. */
export function tensorRule(first: Rule, dimension: number, second: Rule): Rule {
  const n = first.weights.length,
    weights = new Float64Array(n * second.weights.length)
      .map((_, q) => first.weights[q % n] * second.weights[Math.floor(q / n)]);
  const points = new Float64Array(3 * weights.length).map((_, i) => {
    const q = Math.floor(i / 3), k = i % 3;
    return k < dimension
      ? first.points[3 * (q % n) + k]
      : second.points[3 * Math.floor(q / n) + k - dimension];
  });
  return { points, weights };
}

/** A rule on [0, 1] moved to [from, to]. */
export function rescaleRule({ points, weights }: Rule, from: number, to: number): Rule {
  if (!(from < to)) {
    throw new InputError(`[${from}, ${to}] is no interval; give the lower end first`);
  }
  return {
    points: points.map((x, i) => i % 3 === 0 ? from + (to - from) * x : x),
    weights: weights.map((weight) => (to - from) * weight),
  };
}

/**
 * The Gauss–Lobatto rule with both ends and n points between. Those are the roots of P′ for the
 * Legendre polynomial P of degree n + 1, and the weights are 1 / ((n + 1)(n + 2) P²).
 */
function lobatto(n: number): Rule {
  const m = n + 1,
    legendre = (t: number): [number, number] => {
      let before = 1, value = t;
      for (let k = 2; k <= m; k++) {
        [before, value] = [
          value,
          ((2 * k - 1) * t * value - (k - 1) * before) / k,
        ];
      }
      return [value, before];
    };
  const nodes = Array.from({ length: m + 1 }, (_, i) => {
    let t = -Math.cos(Math.PI * i / m);
    for (let step = 0; step < 20; step++) {
      const [value, before] = legendre(t);
      t -= (t * value - before) / ((m + 1) * value);
    }
    return t;
  });
  return {
    points: Float64Array.from(nodes.flatMap((t) => [(1 + t) / 2, 0, 0])),
    weights: Float64Array.from(nodes, (t) => 1 / (m * (m + 1) * legendre(t)[0] ** 2)),
  };
}

function onBox(shape: Shape, name: string, line: Rule): Rule {
  if (!shape.base) return quadrature(shape, 0);
  if (!BOXES.includes(shape.id)) {
    throw new InputError(
      `The rule "${name}" needs a line, square or cube; use "gauss" on a ${shape.name}`,
    );
  }
  return tensorRule(onBox(shape.base, name, line), shape.base.dimension, line);
}

const RULES: Record<string, (shape: Shape, order: number) => Rule> = {
  gauss: quadrature,
  lobatto: (shape, order) => onBox(shape, "lobatto", lobatto(order >> 1)),
  simpson: (shape) => onBox(shape, "simpson", nodalRule(nodalType("Edge3"))),
  trapezoid: (shape) => nodalRule(nodalTypes(shape)[0], { allowPyramids: true }),
};

/**
 * A rule by its name: "gauss" or "lobatto", exact to `order` + 2 `pLevel`; or "trapezoid" or
 * "simpson", which have their own order.
 *
 * @param on A shape, or a dimension for the point, line, square or cube.
 */
export function namedRule(name: string, on: Shape | number, order = 1, pLevel = 0): Rule {
  const shape = typeof on === "number" ? SHAPES[BOXES[on]] : on, total = order + 2 * pLevel;
  if (!Object.hasOwn(RULES, name.toLowerCase())) {
    throw new InputError(
      `There is no quadrature rule "${name}"; ${suggest(name, Object.keys(RULES))}`,
    );
  }
  if (!shape) throw new InputError(`There is no rule in dimension ${on}; choose 0 to 3`);
  if (!Number.isInteger(total) || total < 0 || total > HIGHEST_ORDER) {
    throw new InputError(`There is no rule of order ${total}; choose 0 to ${HIGHEST_ORDER}`);
  }
  return RULES[name.toLowerCase()](shape, total);
}
