// One triangle of Loop's subdivision scheme. Where all three corners have six neighbours its limit
// is a quartic box spline. Any other triangle is subdivided until the point lies in such a one.
import { invert, multiply } from "../algebra/dense/mod.ts";

/** A control value: a point of space, or the weights of some coarser nodes. */
type Node = Float64Array;

/** Subdivisions after which a point counts as the irregular corner itself. */
const DEEPEST = 48;

function neighbourWeight(valence: number): number {
  return (5 / 8 - (3 / 8 + Math.cos(2 * Math.PI / valence) / 4) ** 2) / valence;
}

/** The weight of each neighbour in the limit of a vertex. */
export function limitWeight(valence: number): number {
  return 1 / (3 / (8 * neighbourWeight(valence)) + valence);
}

/** The vertex moved towards each of its neighbours by `weight`. */
function averaged(vertex: Node, ring: readonly Node[], weight: number): Node {
  return vertex.map((own, c) => ring.reduce((sum, node) => sum + weight * (node[c] - own), own));
}

/** The corners' neighbours that are no corners, less those that the next corner has too. */
function outerCount(valences: readonly number[]): number {
  return Math.max(1, valences[0] + valences[1] + valences[2] - 9);
}

/** The nodes of a patch from its rings: the corners, then the others, once round from corner 0. */
export function patchNodes<T>(rings: readonly (readonly T[])[]): T[] {
  const outer = rings.flatMap((ring) => ring.slice(2, -1));
  return [rings[2][0], rings[0][0], rings[1][0], ...outer.length > 0 ? outer : [rings[0][2]]];
}

const EXPONENTS = [0, 1, 2, 3, 4].flatMap((i) => [0, 1, 2, 3, 4].slice(i).map((n) => [i, n - i]));
/** The derivatives by ξ and η in each row of a jet. */
const DERIVATIVES = [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]];

/** x^power, differentiated `times` times. */
function monomial(x: number, power: number, times: number): number {
  let value = 1;
  for (let k = 0; k < power; k++) value *= k < times ? power - k : x;
  return times > power ? 0 : value;
}

/** Which child holds a point, in the order of a triangle's regular split; and the point in it. */
function intoChild(x: number, y: number): [number, number, number] {
  if (x + y < 0.5) return [0, 2 * x, 2 * y];
  if (x > 0.5) return [1, 2 * x - 1, 2 * y];
  return y > 0.5 ? [2, 2 * x, 2 * y - 1] : [3, 1 - 2 * x, 1 - 2 * y];
}

let boxSplines: Float64Array | undefined;

/** The monomial coefficients of the twelve box splines, from their limits after two subdivisions. */
function boxSplineCoefficients(): Float64Array {
  const regular = LoopPatch.ofWeights([6, 6, 6]), result = new Float64Array(15 * 12);
  const limits = EXPONENTS.flatMap(([i, j]) => {
    const [first, ...inner] = intoChild(i / 4, j / 4), [second, x, y] = intoChild(...inner);
    return [...regular.child(first).child(second).limit(x + 2 * y)];
  });
  const powers = EXPONENTS.flatMap(([i, j]) =>
    EXPONENTS.map(([a, b]) => (i / 4) ** a * (j / 4) ** b)
  );
  multiply(result, invert(Float64Array.from(powers), 15), Float64Array.from(limits), 15, 12, 15);
  // They are multiples of 1/12.
  return result.map((coefficient) => Math.round(12 * coefficient) / 12);
}

export class LoopPatch {
  /** Nodes are kept relative to the first, which keeps their digits at any depth. */
  readonly #origin: Node;
  readonly #nodes: readonly Node[];
  #children?: LoopPatch[];
  #polynomial?: Float64Array;

  /** `nodes` are in the order of `patchNodes`, and relative to `origin` if there is one. */
  constructor(readonly valences: readonly number[], nodes: readonly Node[], origin?: Node) {
    this.#origin = nodes[0].map((c, k) => c + (origin?.[k] ?? 0));
    this.#nodes = nodes.map((node) => node.map((c, k) => c - nodes[0][k]));
  }

  /** The patch whose values are the basis functions of its nodes. */
  static ofWeights(valences: readonly number[]): LoopPatch {
    const count = 3 + outerCount(valences);
    const unit = (k: number): Node => new Float64Array(count).fill(1, k, k + 1);
    return new LoopPatch(valences, Array.from({ length: count }, (_, k) => unit(k)));
  }

  get width(): number {
    return this.#origin.length;
  }

  /** One node after another. */
  nodeValues(): Float64Array {
    return Float64Array.from(this.#nodes.flatMap((node) => [...this.#absolute(node)]));
  }

  limit(corner: number): Node {
    const weight = limitWeight(this.valences[corner]);
    return this.#absolute(averaged(this.#nodes[corner], this.#rings()[corner], weight));
  }

  child(index: number): LoopPatch {
    return (this.#children ??= this.#subdivide())[index];
  }

  /**
   * Writes the first `rows` rows of the limit's jet at a point, as [row][component]. `level` is the
   * number of subdivisions that led to this patch.
   */
  evaluate(x: number, y: number, rows: number, result: Float64Array, level = 0, scale = 1): void {
    if (this.valences.some((valence) => valence !== 6)) {
      const [index, u, v] = level < DEEPEST ? intoChild(x, y) : [3, 1 / 3, 1 / 3];
      return this.child(index).evaluate(
        u,
        v,
        rows,
        result,
        level + 1,
        (index < 3 ? 2 : -2) * scale,
      );
    }
    const { width } = this, polynomial = this.#polynomial ??= this.#coefficients();
    result.fill(0, 0, rows * width).set(this.#origin);
    for (let row = 0; row < rows; row++) {
      const [a, b] = DERIVATIVES[row], chain = row === 0 ? 1 : row < 3 ? scale : scale * scale;
      for (let m = 0; m < 15; m++) {
        const factor = chain * monomial(x, EXPONENTS[m][0], a) * monomial(y, EXPONENTS[m][1], b);
        for (let c = 0; c < width; c++) {
          result[row * width + c] += factor * polynomial[m * width + c];
        }
      }
    }
  }

  #absolute(node: Node): Node {
    return node.map((c, k) => c + this.#origin[k]);
  }

  #coefficients(): Float64Array {
    const { width } = this,
      nodes = new Float64Array(12 * width),
      result = new Float64Array(15 * width);
    this.#nodes.forEach((node, k) => nodes.set(node, k * width));
    multiply(result, boxSplines ??= boxSplineCoefficients(), nodes, 15, width, 12);
    return result;
  }

  /** The neighbours of each corner, in turn, from the next corner and the one after it on. */
  #rings(): Node[][] {
    const nodes = this.#nodes, outer = nodes.length - 3;
    let first = 0;
    return this.valences.map((valence, i) => {
      const rest = Array.from({ length: valence - 2 }, (_, k) => nodes[3 + (first + k) % outer]);
      first += valence - 3;
      return [nodes[(i + 1) % 3], nodes[(i + 2) % 3], ...rest];
    });
  }

  #subdivide(): LoopPatch[] {
    const rings = this.#rings(), nodes = this.#nodes;
    const corners = rings.map((ring, i) => averaged(nodes[i], ring, neighbourWeight(ring.length)));
    const spokes = rings.map((ring, i) =>
      ring.map((end, k) => {
        const left = ring.at(k - 1)!, right = ring[(k + 1) % ring.length];
        return end.map((value, c) => (3 * (value + nodes[i][c]) + left[c] + right[c]) / 8);
      })
    );
    /** The ring of the new node between corners i and i + 1, from its neighbour `from` on. */
    const middle = (edge: number, from: number): Node[] => {
      const i = edge % 3, next = (i + 1) % 3;
      const ring = [
        corners[next],
        spokes[next][0],
        spokes[i][1],
        corners[i],
        spokes[i].at(-1)!,
        spokes[next][2],
      ];
      return [...ring.slice(from), ...ring.slice(0, from)];
    };
    const atCorners = [0, 1, 2].map((i) => {
      const own = [spokes[i], middle(i, 2), middle(i + 2, 0)];
      return own.map((_, k) => own[(k + 3 - i) % 3]);
    });
    return [...atCorners, [1, 2, 0].map((edge) => middle(edge, 1))].map((child) =>
      new LoopPatch(child.map((ring) => ring.length), patchNodes(child), this.#origin)
    );
  }
}
