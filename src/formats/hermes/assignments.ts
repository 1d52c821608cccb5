// The language of Hermes's text files: assignments of numbers, expressions, texts and lists.
import { limits, overLimit } from "../../limits.ts";
import { failAt } from "./build.ts";

export interface List {
  readonly line: number;
  readonly items: readonly Value[];
}

/** A name that was never assigned stands for itself, as a text. */
export type Value = number | string | List;

// In order: blanks and comments, a number, a name (which may hold spaces), a text, a sign.
const TOKEN =
  /((?:[\s;]|#[^\r\n]*)+)|((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)|([\p{L}_][\p{L}\w]*(?:[ \t]+[\p{L}\w]+)*)|("[^"\r\n]*"|'[^'\r\n]*')|(\*\*|[^])/iuy;

const FUNCTIONS = new Map<string, (...values: number[]) => number>(
  [
    ...["sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"] as const,
    ...["exp", "log", "log10", "sqrt", "abs", "pow", "min", "max", "floor", "ceil"] as const,
  ].map((name) => [name, Math[name]]),
);
const CLOSERS = new Map([["[", "]"], ["{", "}"], ["(", ")"]]);

/** By sign: how tightly it binds, and what it does. */
const OPERATORS = new Map<string, [number, (a: number, b: number) => number]>([
  ["+", [1, (a, b) => a + b]],
  ["-", [1, (a, b) => a - b]],
  ["*", [2, (a, b) => a * b]],
  ["/", [2, (a, b) => a / b]],
  ["^", [3, Math.pow]],
  ["**", [3, Math.pow]],
]);
const POWER = 3;

export function asNumber(value: Value, path: string, line: number): number {
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (typeof value === "string") {
    failAt(path, line, `"${value}" is no number and no variable; assign it further up`);
  }
  failAt(
    path,
    line,
    `expected a finite number, not ${typeof value === "number" ? value : "a list"}`,
  );
}

class Parser {
  readonly variables = new Map<string, Value>([["pi", Math.PI], ["PI", Math.PI]]);
  #kind: "number" | "name" | "text" | "sign" | "end" = "end";
  #token = "";
  #at = 0;
  #line = 1;
  #depth = 0;

  constructor(readonly path: string, readonly text: string) {
    this.#advance();
  }

  parse(): void {
    while (this.#kind !== "end") {
      if (this.#kind !== "name") this.#unexpected("a name, as in `vertices = [ … ]`");
      const name = this.#advance();
      if (!this.#take("=")) this.#unexpected(`"=" after "${name}"`);
      this.variables.set(name, this.#expression(0));
    }
  }

  #unexpected(wanted: string): never {
    const found = this.#kind === "end" ? "the end of the file" : JSON.stringify(this.#token);
    failAt(this.path, this.#line, `expected ${wanted}, but found ${found}`);
  }

  /** Moves on, and returns the token that is left behind. */
  #advance(): string {
    const passed = this.#token;
    for (;;) {
      TOKEN.lastIndex = this.#at;
      const match = TOKEN.exec(this.text), [token = "", blank, number, name, text] = match ?? [];
      this.#at += token.length;
      if (blank) {
        this.#line += blank.match(/\r\n?|\n/g)?.length ?? 0;
        continue;
      }
      this.#kind = number ? "number" : name ? "name" : text ? "text" : match ? "sign" : "end";
      this.#token = token;
      return passed;
    }
  }

  #take(sign: string): boolean {
    if (this.#token !== sign) return false;
    this.#advance();
    return true;
  }

  #expression(binding: number): Value {
    const line = this.#line, number = (value: Value): number => asNumber(value, this.path, line);
    if (++this.#depth > limits.nesting) {
      failAt(this.path, line, `the nesting is ${overLimit("nesting")}`);
    }
    const sign = this.#take("-") ? -1 : this.#take("+") ? 1 : 0;
    let value = sign ? sign * number(this.#expression(POWER)) : this.#operand();
    for (let operator; (operator = OPERATORS.get(this.#token)) && operator[0] >= binding;) {
      this.#advance();
      const right = this.#expression(Math.min(operator[0] + 1, POWER));
      value = operator[1](number(value), number(right));
    }
    this.#depth--;
    return value;
  }

  #list(): List {
    const line = this.#line, closer = CLOSERS.get(this.#advance())!, items: Value[] = [];
    while (!this.#take(closer)) {
      items.push(this.#expression(0));
      if (!this.#take(",") && this.#token !== closer) {
        this.#unexpected(`"," or the "${closer}" that closes the list of line ${line}`);
      }
    }
    return { line, items };
  }

  #operand(): Value {
    if (CLOSERS.has(this.#token)) {
      const round = this.#token === "(", list = this.#list();
      return round && list.items.length === 1 ? list.items[0] : list;
    }
    if (this.#kind === "number") return Number(this.#advance());
    if (this.#kind === "text") return this.#advance().slice(1, -1);
    if (this.#kind !== "name") this.#unexpected("a number, a name or a list");
    const line = this.#line, name = this.#advance();
    if (this.#token !== "(") return this.variables.get(name) ?? name;
    const apply = FUNCTIONS.get(name) ?? failAt(this.path, line, `there is no function "${name}"`);
    const { items } = this.#list();
    if (items.length !== apply.length) {
      failAt(this.path, line, `${name} takes ${apply.length} arguments, not ${items.length}`);
    }
    return apply(...items.map((item) => asNumber(item, this.path, line)));
  }
}

/** The last value of each name. */
export function readAssignments(path: string, text: string): ReadonlyMap<string, Value> {
  const parser = new Parser(path, text);
  parser.parse();
  return parser.variables;
}
