import { assertEquals, assertThrows } from "@std/assert";
import { Buffer } from "node:buffer";
import { InputError } from "../src/errors.ts";
import { checkLimit, limits } from "../src/limits.ts";
import { decodeText, nearest } from "../src/text.ts";

Deno.test("text reads the same in every common encoding", () => {
  const text = 'name = "Außenwand é"\n';
  for (const mark of ["", "\uFEFF"]) {
    const wide = () => Buffer.from(mark + text, "utf16le");
    for (const bytes of [Buffer.from(mark + text), wide(), wide().swap16()]) {
      assertEquals(decodeText(bytes), text);
    }
  }
  assertEquals(decodeText(Buffer.from(text, "latin1")), text);
  assertEquals(decodeText(Uint8Array.of(0x80)), "€");
  assertEquals(decodeText(new Uint8Array()), "");
});

Deno.test("the nearest name is offered only when it is near", () => {
  const known = ["maxDofs", "maxSteps", "tolerance", "u"];
  const slips = ["maxDof", "MAXSTEPS", "toelrance", "tol", "U", "w", "banana"];
  assertEquals(slips.map((slip) => nearest(slip, known)), [
    "maxDofs",
    "maxSteps",
    "tolerance",
    "tolerance",
    "u",
    undefined,
    undefined,
  ]);
});

Deno.test("a refusal says how to raise the limit", () => {
  checkLimit("fileBytes", limits.fileBytes, "size");
  assertThrows(
    () => checkLimit("fileBytes", Infinity, "size"),
    InputError,
    "STREAMFEM_MAX_FILE_BYTES",
  );
  assertThrows(() => checkLimit("cells", NaN, "cells"), InputError, "limit");
});
