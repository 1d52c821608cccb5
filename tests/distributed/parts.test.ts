import { assert, assertEquals } from "@std/assert";
import { launch, testOnRanks } from "./launch.ts";

testOnRanks("Parts of randomly refined meshes make the system of the whole", async () => {
  const script = new URL("random-meshes.ts", import.meta.url).pathname;
  const { code, lines, errors } = await launch(3, [script, "1"]);
  assertEquals([code, lines.length], [0, 7], errors);
  for (const line of lines) {
    const { cell, whole, parts, held, imbalance } = line, shown = JSON.stringify(line);
    assert(whole.every((sum: number, k: number) => Math.abs(parts[k] / sum - 1) < 1e-10), shown);
    assert(imbalance < 1.05, shown);
    if (cell === "triangle" && parts[0] > 1000) assert(held < 0.55, shown);
  }
});

testOnRanks("The library gathers, redistributes, maps unknowns and keeps more ghosts", async () => {
  const { code, lines, errors } = await launch(3, [`${import.meta.dirname}/library.ts`]);
  assertEquals(lines.flat(), ["gather", "redistribute", "maps", "ghosts", "refusals"], errors);
  assertEquals(
    [code, errors.match(/Error: only the last rank has failed/g).length],
    [1, 1],
    errors,
  );
});
