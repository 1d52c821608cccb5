// The kinds of value in a problem file. Each checks a value, and describes itself to editors.
import { InputError } from "../../src/errors.ts";
import { listNames, nearest, suggest } from "../../src/text.ts";

export interface Schema<T> {
  /** Whether a value is of this type, right or wrong within. It picks the branch of a union. */
  takes(given: unknown): boolean;
  /** A checked copy. `path` is the dotted key, for messages. */
  read(given: unknown, path: string): T;
  /** As JSON Schema. */
  readonly json: object;
}

function describe(given: unknown): string {
  if (given instanceof Date) return "a date";
  if (Array.isArray(given)) return `a list of ${given.length}`;
  if (typeof given === "object" && given !== null) return "a table";
  if (typeof given !== "string") return typeof given === "function" ? "a function" : String(given);
  const shown = JSON.stringify(given.length > 60 ? `${given.slice(0, 60)}…` : given);
  if (/^[-+]?\d+,\d/.test(given)) return `${shown}; write a decimal point, not a decimal comma`;
  return /^[-+]?\d[\d.eE+-]*$/.test(given) ? `${shown}; write it without quotes` : shown;
}

function fail(path: string, cause: string): never {
  throw new InputError(`${path || "The problem"}: ${cause}`);
}

function refuse(given: unknown, path: string, expected: string): never {
  if (given !== undefined) fail(path, `expected ${expected}, but got ${describe(given)}`);
  throw new InputError(`${path || "The problem"} is missing; expected ${expected}`);
}

const within = (path: string, key: string | number): string => path ? `${path}.${key}` : `${key}`;

const isTable = (given: unknown): given is Record<string, unknown> =>
  Object.prototype.toString.call(given) === "[object Object]";

/** A single value that is taken as it is. */
export function plain<T>(expected: string, json: object, takes: Schema<T>["takes"]): Schema<T> {
  return {
    takes,
    json,
    read: (given, path) => takes(given) ? given as T : refuse(given, path, expected),
  };
}

export function text(expected = "a text in quotes"): Schema<string> {
  return plain(expected, { type: "string" }, (given) => typeof given === "string");
}

export const flag: Schema<boolean> = plain(
  "true or false",
  { type: "boolean" },
  (given) => typeof given === "boolean",
);

/** In the words of JSON Schema. */
interface Range {
  type?: "integer";
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
}

export function number(expected: string, range: Range = {}): Schema<number> {
  const { minimum = -Infinity, exclusiveMinimum = -Infinity } = range;
  const { maximum = Infinity, exclusiveMaximum = Infinity } = range;
  return plain(
    expected,
    { type: "number", ...range },
    (given) =>
      typeof given === "number" && (!range.type || Number.isSafeInteger(given)) &&
      given >= minimum && given > exclusiveMinimum && given <= maximum && given < exclusiveMaximum,
  );
}

export function whole(minimum: number, maximum?: number): Schema<number> {
  const range = maximum === undefined ? `of at least ${minimum}` : `from ${minimum} to ${maximum}`;
  return number(`a whole number ${range}`, { type: "integer", minimum, maximum });
}

export function oneOf<const Word extends string>(...words: Word[]): Schema<Word> {
  return {
    takes: (given) => typeof given === "string",
    json: { type: "string", enum: words },
    read(given, path) {
      if (words.includes(given as Word)) return given as Word;
      if (typeof given === "string" && nearest(given, words)) {
        fail(path, `unknown choice ${JSON.stringify(given)}; ${suggest(given, words)}`);
      }
      refuse(given, path, `one of ${listNames(words)}`);
    },
  };
}

export function list<T>(
  item: Schema<T>,
  expected: string,
  minItems = 0,
  maxItems?: number,
): Schema<T[]> {
  return {
    takes: Array.isArray,
    json: { type: "array", items: item.json, minItems, maxItems },
    read: (given, path) =>
      Array.isArray(given) && given.length >= minItems && given.length <= (maxItems ?? Infinity)
        ? Array.from(given, (entry, k) => item.read(entry, within(path, k)))
        : refuse(given, path, expected),
  };
}

/** The first of the branches that takes the value. */
export function either<T>(expected: string, ...branches: Schema<NoInfer<T>>[]): Schema<T> {
  return {
    takes: (given) => branches.some(({ takes }) => takes(given)),
    json: { anyOf: branches.map(({ json }) => json) },
    read: (given, path) =>
      (branches.find(({ takes }) => takes(given)) ?? refuse(given, path, expected)).read(
        given,
        path,
      ),
  };
}

/** A table whose keys the user chooses. */
export function named<T>(item: Schema<T>): Schema<Record<string, T>> {
  return {
    takes: isTable,
    json: { type: "object", additionalProperties: item.json },
    read(given, path) {
      if (!isTable(given)) refuse(given, path, "a table of names");
      if (Object.hasOwn(given, "__proto__")) fail(path, '"__proto__" is no name; choose another');
      return Object.fromEntries(
        Object.entries(given).map(([key, entry]) => [key, item.read(entry, within(path, key))]),
      );
    },
  };
}

/** A table with the keys of T and no others, so that the compiler keeps the two in step. */
export function table<T>(
  keys: NoInfer<{ [Key in keyof Required<T>]: Schema<NonNullable<T[Key]>> }>,
  ...required: NoInfer<keyof T & string>[]
): Schema<T> {
  const entries: [string, Schema<unknown>][] = Object.entries(keys);
  const properties = Object.fromEntries(entries.map(([key, { json }]) => [key, json]));
  return {
    takes: isTable,
    json: { type: "object", properties, required, additionalProperties: false },
    read(given, path) {
      if (!isTable(given)) refuse(given, path, "a table");
      const unknown = Object.keys(given).find((key) => !Object.hasOwn(keys, key));
      if (unknown !== undefined) {
        const remedy = unknown === "equation"
          ? "move it to the top of the file, above the first [table]"
          : suggest(unknown, Object.keys(keys));
        fail(path, `unknown key ${JSON.stringify(unknown)}; ${remedy}`);
      }
      // What is there comes first, since a key in the wrong table also goes missing from its own.
      const present = entries.filter(([key]) => given[key] !== undefined);
      const missing = entries.filter(([key]) =>
        given[key] === undefined && (required as string[]).includes(key)
      );
      return Object.fromEntries(
        [...present, ...missing].map((
          [key, { read }],
        ) => [key, read(given[key], within(path, key))]),
      ) as T;
    },
  };
}
