import { assertEquals, assertRejects, assertThrows } from "@std/assert";
import { join } from "@std/path";
import { writeWhole, writingTo } from "../../src/atomic-file.ts";
import { openNdjson } from "../../pipelines/sinks/ndjson.ts";
import { ComputationError, InputError } from "../../src/errors.ts";

function inFolder(name, body) {
  Deno.test(name, async () => {
    const folder = await Deno.makeTempDir();
    try {
      await body(folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  });
}

inFolder("a failed write leaves the old file and nothing else", async (folder) => {
  const path = join(folder, "new", "a.txt");
  await writeWhole(path, ["é", Uint8Array.of(33)]);
  async function* failing() {
    yield "half";
    assertEquals(await Deno.readTextFile(path), "é!");
    throw new RangeError("source failed");
  }
  await assertRejects(() => writeWhole(path, failing()), RangeError);
  assertEquals(await Deno.readTextFile(path), "é!");
  assertEquals([...Deno.readDirSync(join(folder, "new"))].map(({ name }) => name), ["a.txt"]);
  await assertRejects(() => writeWhole(join(path, "b.txt"), ""), InputError, "Cannot write");
});

Deno.test("a full disk is named as such", () => {
  const full = () => {
    throw new Error("No space left on device (os error 28)");
  };
  assertThrows(() => writingTo("a.vtu", full), ComputationError, "a.vtu: the disk is full");
});

inFolder("lines are there at once, and appending drops a torn one", (folder) => {
  const path = join(folder, "events.ndjson");
  function check(append, value, expected) {
    const file = openNdjson(path, { append });
    file.write(value);
    assertEquals(Deno.readTextFileSync(path), expected);
    file.close();
  }
  check(true, { a: 1 }, '{"a":1}\n');
  Deno.writeTextFileSync(path, `{"torn":"${"x".repeat(10_000)}`, { append: true });
  check(true, 2, '{"a":1}\n2\n');
  check(false, 3, "3\n");
});
