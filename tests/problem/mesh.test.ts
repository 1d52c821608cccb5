import { assertAlmostEquals, assertEquals, assertRejects } from "@std/assert";
import { buildMesh } from "../../pipelines/problem/mesh.ts";
import { InputError } from "../../src/errors.ts";
import { describeMesh, inRegions, sidesOn } from "../../src/mesh/mod.ts";
import { assertWatertight, measureOf, sideMeasure } from "../mesh/samples.ts";

Deno.test("a mesh is cut, extruded and refined before its parts are named", async () => {
  const mesh = await buildMesh({
    define: { width: "2 * half", half: 1 },
    mesh: {
      domain: "rectangle",
      to: ["width", 2],
      divisions: 2,
      remove: "x > half and y > half",
      extrude: { to: "3 * half" },
      refine: 1,
      regions: { low: "z < 1.5" },
      boundaries: { notch: "x >= 1 and y >= 1 and min(x, y) == 1" },
    },
  });
  assertEquals(describeMesh(mesh).cellTypes, { hexahedron: 24 });
  assertAlmostEquals(measureOf(mesh, inRegions(mesh, ["low"])), 4.5, 1e-13);
  const areas = ["notch", "right", "front"].map((name) => sideMeasure(mesh, sidesOn(mesh, [name])));
  assertEquals(areas, [6, 3, 3]);
  assertWatertight(mesh);
});

Deno.test("`remove` keeps curved cells curved", async () => {
  const disk = { domain: "disk", size: 0.3 }, remove = "x^2 + y^2 < 0.3";
  const whole = await buildMesh({ mesh: { ...disk, regions: { core: remove } } });
  const ring = await buildMesh({ mesh: { ...disk, remove } });
  assertAlmostEquals(
    measureOf(ring) + measureOf(whole, inRegions(whole, ["core"])),
    Math.PI,
    1e-13,
  );
});

Deno.test("`==` forgives round-off in any units, and no more", async () => {
  for (const unit of [1e-9, 1, 1e9]) {
    const mesh = await buildMesh({
      define: { unit },
      mesh: {
        domain: "disk",
        radius: "0.3 * unit",
        holes: [{ center: [0, 0], radius: "unit / 10" }],
        refine: 1,
        boundaries: { rim: "x^2 + y^2 == (0.1 * unit)^2" },
      },
    });
    assertEquals(sidesOn(mesh, ["rim"]), sidesOn(mesh, ["hole1"]));
  }
});

Deno.test("a table that gives no sound mesh is refused by its key", async () => {
  for (
    const [table, words] of [
      [{ regions: { far: "x > 2" } }, "mesh.regions.far"],
      [{ boundaries: { middle: "x == 0.5" } }, "selects nothing"],
      [{ boundaries: { boundary: "x == 0" } }, "whole boundary"],
      [{ remove: "x > 2" }, "selects nothing"],
      [{ remove: "x < 2" }, "nothing is left"],
      [{ remove: "x + 1" }, "condition"],
      [{ to: [1, "x"] }, "mesh.to.1"],
      [{ refine: 40 }, "limit"],
      [{ domain: undefined }, "`domain`"],
    ]
  ) {
    await assertRejects(
      () => buildMesh({ mesh: { domain: "rectangle", ...table } }),
      InputError,
      words,
    );
  }
});
