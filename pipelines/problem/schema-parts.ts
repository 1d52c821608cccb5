// The kinds of value in a problem file, each with the words that say what was expected.
import * as z from "zod";
import type { Callback, Value } from "../../src/forms/mod.ts";
import { listNames, nearest, suggest } from "../../src/text.ts";

export const expected = (what: string): { error: string } => ({ error: `expected ${what}` });

/** A table that takes the given keys and no others. */
export function table<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error(issue) {
      if (issue.code !== "unrecognized_keys") return "expected a table";
      const [key] = issue.keys;
      const remedy = key === "equation"
        ? "move it to the top of the file, above the first [table]"
        : suggest(key, Object.keys(shape));
      return `unknown key ${JSON.stringify(key)}; ${remedy}`;
    },
  });
}

/** A table whose keys the user chooses. */
export function named<T extends z.ZodType>(item: T): z.ZodRecord<z.ZodString, T> {
  return z.record(z.string(), item, expected("a table of names"));
}

export function oneOf<const Words extends string[]>(
  ...words: Words
): z.ZodEnum<{ [Word in Words[number]]: Word }> {
  return z.enum(words, {
    error({ input }) {
      const close = typeof input === "string" && nearest(input, words);
      return close
        ? `unknown choice ${JSON.stringify(input)}; ${suggest(input, words)}`
        : `expected one of ${listNames(words)}`;
    },
  });
}

export function list<T extends z.ZodType>(
  item: T,
  what: string,
  least = 0,
  most = Infinity,
): z.ZodArray<T> {
  const items = z.array(item, expected(what)).min(least, expected(what));
  return most < Infinity ? items.max(most, expected(what)) : items;
}

export function whole(least: number, most?: number): z.ZodInt {
  const message = expected(
    `a whole number ${most === undefined ? `of at least ${least}` : `from ${least} to ${most}`}`,
  );
  return z.int(message).min(least, message).max(most ?? Number.MAX_SAFE_INTEGER, message);
}

export const flag: z.ZodBoolean = z.boolean(expected("true or false"));
export const text: z.ZodString = z.string(expected("a text in quotes"));

export const fraction: z.ZodNumber = z.number(expected("a number above 0 and below 1"))
  .gt(0).lt(1);

/** A number, or an expression that comes to one. */
export const constant: z.ZodType<number | string> = z.union(
  [z.number(), z.string()],
  expected("a finite number, or an expression in quotes"),
);

export const positive: z.ZodType<number | string> = z.union(
  [z.number(expected("a number above 0")).gt(0), z.string()],
  expected("a number above 0, or an expression in quotes"),
);

export const point: z.ZodType<(number | string)[]> = list(constant, "1 to 3 coordinates", 1, 3);

export const value: z.ZodType<Value> = z.union([
  z.number(),
  z.string(),
  z.custom<Callback>((given) => typeof given === "function"),
  list(z.lazy(() => value), "a list of one or more values", 1),
], expected("a finite number, an expression in quotes, or a list of these"));

/** A group that a file only numbers is named by its number. */
export const meshName: z.ZodType<string> = z.union(
  [z.string(), z.int().transform(String)],
  expected("a name from the mesh"),
);

export const meshNames: z.ZodType<string | string[]> = z.union(
  [meshName, list(meshName, "a list of one or more names", 1)],
  expected("a name from the mesh, or a list of names"),
);
