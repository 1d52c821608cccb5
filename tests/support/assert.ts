// The part of @std/assert that the tests use, over node:assert.
import nodeAssert from "node:assert/strict";

// deno-lint-ignore no-explicit-any
type ErrorClass = abstract new (...args: any[]) => Error;

export function assert(condition: unknown, message?: string): asserts condition {
  nodeAssert.ok(condition, message ?? "Expected a true value");
}

export function assertEquals<T>(actual: T, expected: T, message?: string): void {
  if (actual === expected) return;
  if (message === undefined) nodeAssert.deepEqual(actual, expected);
  else nodeAssert.deepEqual(actual, expected, message);
}

export function assertAlmostEquals(
  actual: number,
  expected: number,
  tolerance = Math.abs(expected * 1e-7),
  message = "",
): void {
  const close = Object.is(actual, expected) || Math.abs(actual - expected) <= tolerance;
  assert(close, `${actual} is not within ${tolerance} of ${expected}. ${message}`);
}

export function assertStringIncludes(actual: string, expected: string, message = ""): void {
  assert(actual.includes(expected), `"${actual}" does not include "${expected}". ${message}`);
}

export function assertMatch(actual: string, expected: RegExp, message = ""): void {
  assert(expected.test(actual), `"${actual}" does not match ${expected}. ${message}`);
}

function checkError(error: unknown, type?: ErrorClass, includes?: string): Error {
  if (type) assert(error instanceof type, `Expected ${type.name}, got ${error}`);
  if (includes) assertStringIncludes((error as Error).message, includes);
  return error as Error;
}

export function assertThrows(action: () => unknown, type?: ErrorClass, includes?: string): Error {
  try {
    action();
  } catch (error) {
    return checkError(error, type, includes);
  }
  nodeAssert.fail("Expected the function to throw");
}

export async function assertRejects(
  action: () => PromiseLike<unknown>,
  type?: ErrorClass,
  includes?: string,
): Promise<Error> {
  try {
    await action();
  } catch (error) {
    return checkError(error, type, includes);
  }
  nodeAssert.fail("Expected the promise to reject");
}
