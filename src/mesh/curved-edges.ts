// Curves that an edge may follow, and their series, which agree with them to round-off.
import { InputError } from "../errors.ts";

/** A curve from one vertex to another, as t goes from 0 to 1. */
export interface EdgeCurve {
  /** The values of t, rising, at which it is less than smooth. */
  readonly breaks: readonly number[];
  /** The point less the first end; `chord` is the second end less the first. */
  offset(t: number, start: readonly number[], chord: readonly number[]): number[];
}

/**
 * A circular arc in the xy plane, at uniform speed. It turns by `angle` radians, so a positive
 * angle runs counter-clockwise and bulges to the right of the chord.
 */
export function arc(angle: number): EdgeCurve {
  if (!(Math.abs(angle) < 2 * Math.PI)) {
    throw new InputError(`An arc turns by ${angle * 180 / Math.PI}°; it must be less than 360°`);
  }
  const half = angle / 2;
  return {
    breaks: [],
    offset(t, _, [x, y, z]) {
      const length = half === 0 ? t : Math.sin(half * t) / Math.sin(half);
      const cos = length * Math.cos(half * (t - 1)), sin = length * Math.sin(half * (t - 1));
      return [cos * x - sin * y, sin * x + cos * y, t * z];
    },
  };
}

/**
 * A clamped NURBS curve whose first and last control points are the edge's ends.
 *
 * @param inner The other control points, each as x, y, z and the weight.
 * @param knots Those strictly between 0 and 1, rising.
 */
export function nurbs(
  degree: number,
  inner: readonly (readonly number[])[],
  knots: readonly number[],
  endWeights: readonly number[] = [1, 1],
): EdgeCurve {
  const count = inner.length + 2,
    refuse = (cause: string): never => {
      throw new InputError(
        `A NURBS curve of degree ${degree} with ${count} control points ${cause}`,
      );
    };
  if (!Number.isInteger(degree) || degree < 1 || degree >= count) {
    refuse(`needs a whole degree from 1 to ${count - 1}`);
  }
  if (knots.length !== count - degree - 1) {
    refuse(`needs ${count - degree - 1} inner knots, not ${knots.length}`);
  }
  if (!knots.every((u, k) => u > 0 && u < 1 && !(u < knots[k - 1]) && u !== knots[k - degree])) {
    refuse(`needs inner knots that rise between 0 and 1, none more than ${degree} times`);
  }
  const weights = [...endWeights, ...inner.map((point) => point[3])];
  if (!inner.flat().every(Number.isFinite) || !weights.every((weight) => weight > 0)) {
    refuse("needs finite coordinates and weights above zero");
  }
  const u = [...Array(degree + 1).fill(0), ...knots, ...Array(degree + 1).fill(1)];
  return {
    breaks: [...new Set(knots)],
    offset(t, start, chord) {
      // De Boor's algorithm in homogeneous coordinates.
      const first = knots.findLastIndex((knot) => knot <= t) + 1;
      const d = Array.from({ length: degree + 1 }, (_, j) => {
        const point = inner[first + j - 1];
        if (point) return [...start.map((c, a) => (point[a] - c) * point[3]), point[3]];
        if (first + j === 0) return [0, 0, 0, endWeights[0]];
        return [...chord, 1].map((c) => c * endWeights[1]);
      });
      for (let r = 1; r <= degree; r++) {
        for (let j = degree; j >= r; j--) {
          const low = u[first + j], share = (t - low) / (u[first + j + 1 + degree - r] - low);
          d[j] = d[j].map((c, a) => share * c + (1 - share) * d[j - 1][a]);
        }
      }
      return d[degree].slice(0, 3).map((c) => c / d[degree][3]);
    },
  };
}

/** The Chebyshev series of ψ on low ≤ t ≤ high, one vector per coefficient. */
interface Piece {
  readonly low: number;
  readonly high: number;
  readonly series: number[][];
}

const SAMPLES = 24;
const COSINES = Array.from(
  { length: SAMPLES },
  (_, k) => Array.from({ length: SAMPLES }, (_, j) => Math.cos(Math.PI * k * (j + 0.5) / SAMPLES)),
);
/** Coefficients below this share of the curve's size are noise. */
const NOISE = 4e-15;
/** Those below this share lose nothing in a Gauss rule, which squares the error. */
const NEGLIGIBLE = 1e-5;
const HIGHEST_ORDER = 10;
const NARROWEST_PIECE = 1e-6;

/** An edge's curve as the entries of an EDGE term, for either direction. */
interface EdgeSeries {
  readonly order: number;
  readonly forward: number[];
  readonly backward: number[];
}

/** Nothing if the curve is its chord. */
export function edgeSeries(
  curve: EdgeCurve,
  start: readonly number[],
  chord: readonly number[],
): EdgeSeries | undefined {
  const size = Math.max(Math.hypot(...chord), Math.hypot(...curve.offset(0.5, start, chord)));
  const pieces: Piece[] = [];
  let order = 0;
  const fit = (low: number, high: number): void => {
    const samples = COSINES[1].map((s) => {
      const t = (low + high + s * (high - low)) / 2;
      return curve.offset(t, start, chord).map((c, a) => (c - t * chord[a]) / (t * (1 - t)));
    });
    const series = COSINES.map((row, k) =>
      chord.map((_, a) =>
        row.reduce((sum, cos, j) => sum + cos * samples[j][a], 0) * (k ? 2 : 1) / SAMPLES
      )
    );
    const middle = (low + high) / 2, reach = middle * (1 - middle);
    const countAbove = (share: number): number =>
      series.findLastIndex((vector) => Math.hypot(...vector) * reach > share * size) + 1;
    if (countAbove(NOISE) > SAMPLES - 4 && high - low > NARROWEST_PIECE) {
      fit(low, middle);
      fit(middle, high);
      return;
    }
    order = Math.max(order, countAbove(NEGLIGIBLE) + 1);
    pieces.push({ low, high, series: series.slice(0, countAbove(NOISE)) });
  };
  [...curve.breaks, 1].forEach((high, k) => fit(curve.breaks[k - 1] ?? 0, high));
  if (pieces.every(({ series }) => series.length === 0)) return undefined;
  const entries = (end: number, series: number[][], sign: number): number[] => [
    ...[0, 0, 0, end, 0, 0, 0, series.length],
    ...series.flatMap((vector, k) => [...vector.map((c) => c * sign ** k), 0]),
  ];
  return {
    order: pieces.length > 1 ? HIGHEST_ORDER : Math.min(Math.max(order, 2), HIGHEST_ORDER),
    forward: pieces.flatMap(({ high, series }) => entries(high, series, 1)),
    backward: pieces.toReversed().flatMap(({ low, series }) => entries(1 - low, series, -1)),
  };
}
