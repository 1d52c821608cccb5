// Passes over the expression graph. None recurses, since a long sum is a deep graph.
import { compute, rebuild, subtract, USES } from "./node.ts";
import type { Form, Input, Leaf, Node, Operation } from "./types.ts";

/**
 * Computes a result for every node from those of its operands, once each and operands first.
 * Where `shortcut` gives a result, the operands are not visited.
 */
export function fold<T>(
  roots: readonly Node[],
  combine: (node: Node, args: T[]) => T,
  shortcut?: (node: Node) => T | undefined,
): T[] {
  const results = new Map<Node, T>();
  const opened = new Set<Node>();
  const stack = roots.toReversed();
  while (stack.length > 0) {
    const node = stack.pop()!;
    if (results.has(node)) continue;
    if (opened.has(node)) {
      results.set(node, combine(node, node.args.map((arg) => results.get(arg)!)));
      continue;
    }
    const result = shortcut?.(node);
    if (result !== undefined) results.set(node, result);
    else {
      opened.add(node);
      stack.push(node, ...node.args);
    }
  }
  return roots.map((root) => results.get(root)!);
}

function leavesOf(nodes: readonly Node[]): Leaf[] {
  const leaves: Leaf[] = [];
  fold(nodes, (node) => node.leaf && leaves.push(node.leaf));
  return leaves;
}

/** The distinct inputs that the nodes depend on. */
export function inputsOf(nodes: readonly Node[]): Input[] {
  return leavesOf(nodes) as Input[];
}

/** For each comparison a < b or a ≤ b that depends on the position alone, a − b. */
export function bordersOf(nodes: readonly Node[]): Node[] {
  const gaps = new Set<Node>();
  fold(nodes, ({ op, args: [a, b], uses }) => {
    if ((op === "less" || op === "atMost") && uses === USES.x) gaps.add(subtract(a, b));
  });
  return [...gaps];
}

export function replaceLeaves(node: Node, replace: (leaf: Leaf) => Node | undefined): Node {
  return fold<Node>([node], rebuild, (at) => at.leaf && replace(at.leaf))[0];
}

/** Replaces the inputs for which `replace` gives a node, and simplifies. */
export function substitute(node: Node, replace: (i: Input) => Node | undefined): Node {
  return replaceLeaves(node, (leaf) => replace(leaf as Input));
}

/** Applies `f` to the real and imaginary part of every term. */
export function mapForm(form: Form, f: (node: Node) => Node): Form {
  return {
    integrals: form.integrals.map((integral) => ({
      ...integral,
      terms: integral.terms.map(({ test, value }) => ({
        test,
        value: { re: f(value.re), im: f(value.im) },
      })),
    })),
  };
}

/** The degree in inputs of the given degrees, or Infinity if it is no polynomial in them. */
export function polynomialDegree(node: Node, degreeOf: (i: Input) => number): number {
  return fold<number>([node], ({ op, args, leaf }, degrees) => {
    if (leaf) return degreeOf(leaf as Input);
    if (degrees.every((degree) => degree === 0)) return 0;
    const [a, b, c] = degrees;
    if (op === "add") return Math.max(a, b);
    if (op === "multiply") return a + b;
    if (op === "divide" && b === 0) return a;
    if (op === "select" && a === 0) return Math.max(b, c);
    const exponent = op === "power" ? args[1].value ?? NaN : NaN;
    return Number.isInteger(exponent) && exponent > 0 ? a * exponent : Infinity;
  })[0];
}

export function usesCallback(nodes: readonly Node[]): boolean {
  return nodes.some((node) => node.uses & USES.callback);
}

/** The value at one point. For many points use `compile`. */
export function evaluate(node: Node, valueOf: (i: Input) => number): number {
  return fold<number>([node], (at, [a, b, c, d]) => {
    if (at.leaf) return valueOf(at.leaf as Input);
    if (at.callback) return at.callback(a, b, c, d);
    return at.value ?? compute(at.op as Operation, a, b, c);
  })[0];
}
