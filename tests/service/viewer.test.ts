// Drives the viewer in Chromium, if there is one on PATH.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { delimiter, join } from "@std/path";
import { stringify } from "smol-toml";
import { service, small, stepping } from "./support.ts";

function findChromium() {
  const names = ["chromium", "chromium-browser", "google-chrome"];
  const folders = Deno.env.get("PATH").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => {
    try {
      return Deno.statSync(path).isFile;
    } catch {
      return false;
    }
  });
}

const executablePath = findChromium();
if (!executablePath) console.warn("The viewer is not tested: there is no chromium on PATH");

/** u = x + 2y + 3z on the unit square or cube, which every space holds exactly. */
const linear = (domain, more = {}) =>
  stringify({
    equation: "dot(grad(u), grad(v))*dx = 0",
    mesh: { domain, divisions: 2, ...more },
    fields: { u: { test: "v" } },
    dirichlet: [{ field: "u", on: "boundary", value: "x + 2*y + 3*z" }],
  });

/** What a person does with the page, and sees in it. */
function userOf(page) {
  const frame = () => page.evaluate(() => new Promise(requestAnimationFrame));
  const user = {
    text: (selector) => page.textContent(selector),
    drawn: (step) => page.waitForSelector(`#canvas[data-step="${step}"]`),
    async start(text) {
      if (text) await page.fill("#text", text);
      await page.evaluate(() => delete document.getElementById("status").dataset.state);
      await page.click("#run");
    },
    async run(text, state = "done") {
      await user.start(text);
      await page.waitForSelector("#status[data-state]:not([data-state=running])");
      assertEquals(
        await page.getAttribute("#status", "data-state"),
        state,
        await user.text("#fault"),
      );
      await frame();
      if (state === "done") await user.drawn(await page.getAttribute("#step", "max"));
    },
    /** Points at some pixels from the middle, and reads the probe. */
    async probe(right, down) {
      const { x, y, width, height } = await page.locator("#canvas").boundingBox();
      await page.mouse.move(x + width / 2 + right, y + height / 2 + down);
      await frame();
      await frame();
      const read = (tag) => page.locator(`#probe:visible ${tag}`).allTextContents();
      const values = await read("dd");
      return Object.fromEntries((await read("dt")).map((name, k) => [name, values[k]]));
    },
    async drag(right, down) {
      await user.probe(0, 0);
      await page.mouse.down();
      await user.probe(right, down);
      await page.mouse.up();
    },
    /** The share of the canvas that is painted, its number of colours, and its mean brightness. */
    async picture() {
      await frame();
      return await page.evaluate(() => {
        const source = document.getElementById("canvas"), { width, height } = source;
        const pen = new OffscreenCanvas(width, height).getContext("2d");
        pen.drawImage(source, 0, 0);
        const { data } = pen.getImageData(0, 0, width, height);
        const painted = new Uint32Array(data.buffer).filter((pixel) => pixel >>> 24 === 255);
        const green = painted.reduce((sum, pixel) => sum + (pixel >> 8 & 255), 0);
        const share = painted.length / width / height;
        return { share, colours: new Set(painted).size, brightness: green / painted.length };
      });
    },
    async download(selector) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.click(selector)]);
      return await Deno.readFile(await download.path());
    },
  };
  return user;
}

const numbersIn = (text) => text.replaceAll("−", "-").match(/-?[\d.]+(e-?\d+)?/g).map(Number);

function assertLinear({ u, at }) {
  const [x, y, z = 0] = numbersIn(at);
  assertAlmostEquals(numbersIn(u)[0], x + 2 * y + 3 * z, 2e-3);
  return [x, y, z];
}

Deno.test("the viewer in Chromium", {
  ignore: !executablePath,
  // Playwright keeps timers and pipes beyond the browser's end.
  sanitizeOps: false,
  sanitizeResources: false,
}, async (t) => {
  const { chromium } = await import("playwright-core");
  await using s = await service({ prefix: "/fem", token: "s3cret" });
  await using browser = await chromium.launch({
    executablePath,
    args: ["--disable-quic", "--enable-unsafe-swiftshader"],
  });
  const page = await browser.newPage({ viewport: { width: 1100, height: 600 } });
  const user = userOf(page), surprises = [];
  page.setDefaultTimeout(60_000);
  page.on("pageerror", (error) => surprises.push(error.message));
  page.on("dialog", (dialog) => surprises.push(dialog.message()));
  page.on("request", (request) => request.url().startsWith(s.url) || surprises.push(request.url()));
  // After a failure, each further step would wait for its timeout.
  const step = async (name, action) => assert(await t.step(name, action), name);
  await page.goto(s.url);
  await page.fill("#token", "s3cret");
  await page.keyboard.press("Enter");

  await step("from choosing an example to the finished picture", async () => {
    await page.selectOption("#example", { label: "Cook's membrane" });
    await user.run();
    assertEquals(await user.text("#status"), "Reached the tolerance");
    const [{ steps }] = (await s.ask("runs")).body;
    assertEquals(await page.locator("#chart circle[r='2.4']").count(), steps);
    assertAlmostEquals(numbersIn(await user.text("#quantities dd"))[0], 23.966, 0.02);
    const meshed = await user.picture();
    assert(meshed.share > 0.15 && meshed.colours > 100, JSON.stringify(meshed));
    await page.uncheck("#edges");
    assert((await user.picture()).brightness > meshed.brightness + 1, "The edges do not show");
    for (const label of ["estimate", "degree"]) {
      await page.selectOption("#column", { label });
      assertEquals(await user.text("#legend b"), label);
    }
    await page.click("#back");
    await user.drawn(steps - 2);
    await page.click("#forth");
    await user.drawn(steps - 1);
  });

  await step("files and the picture can be downloaded", async () => {
    const grid = new TextDecoder().decode(await user.download("#files a:has-text('.vtu')"));
    assertStringIncludes(grid, "<VTKFile");
    assertMatch(new TextDecoder().decode(await user.download("#snapshot")), /^.PNG/);
  });

  await step("the probe tells the true value, also after panning and zooming", async () => {
    await page.selectOption("#example", "");
    await user.run(linear("rectangle"));
    const width = async () =>
      assertLinear(await user.probe(40, 40))[0] - assertLinear(await user.probe(0, 40))[0];
    const { at } = await user.probe(0, 0), before = await width();
    await user.drag(30, 20);
    await user.probe(0, 0);
    assertEquals((await user.probe(30, 20)).at, at);
    await page.mouse.wheel(0, -300);
    await user.probe(0, 0);
    assert(await width() < 0.8 * before);
  });

  await step("a solid can be cut and turned", async () => {
    await user.run(linear("box"));
    assert(assertLinear(await user.probe(-40, 10)).includes(1));
    await page.selectOption("#cut", { label: "z" });
    await page.fill("#cut-place", "0.4");
    const place = assertLinear(await user.probe(-40, 10));
    assertAlmostEquals(place[2], 0.4, 1e-3);
    await user.drag(30, 0);
    assert(assertLinear(await user.probe(-40, 10))[0] !== place[0]);
  });

  await step("an eigenvalue leads to its mode", async () => {
    const equation = "dot(grad(u), grad(v))*dx = lambda*u*v*dx";
    await user.run(JSON.stringify({ ...small(), equation, quantities: {}, eigen: { count: 2 } }));
    await page.click("#quantities button:has-text('λ1')");
    assertEquals(await user.text("#legend b"), "u_mode1");
  });

  await step("a clipped colour bar says so, and names the peak", async () => {
    const output = { fields: { peak: "1/(x + 1e-4)" } };
    await user.run(stringify({ ...small(), mesh: { domain: "interval", divisions: 500 }, output }));
    await page.selectOption("#column", { label: "peak" });
    assertMatch(await user.text("#legend"), /≥.*max 10000/);
    await page.uncheck("#clip");
    assertMatch(await user.text("#legend"), /^[^≥]*10000$/);
  });

  await step("an error is shown at its place", async () => {
    const good = linear("rectangle");
    const cases = [
      ["divisions = 2", "divisions = = 2", /line/],
      ["divisions = 2", "divisons = 2", /divisions/],
      ["x + 2*y", "x + 2*why", /why/, "w"],
      ['"boundary"', '"rim"', /rim/],
    ];
    for (const [right, wrong, message, marked] of cases) {
      await user.run(good.replace(right, wrong), "failed");
      assertMatch(await user.text("#fault"), message);
      assertStringIncludes(await user.text("#marked .faulty"), wrong);
      if (marked) assertEquals(await user.text("#marked mark"), marked);
    }
  });

  await step("a region named <script> stays text", async () => {
    const name = "<script>alert(1)</script><img src=x>";
    const text = linear("rectangle", { regions: { [name]: "x > -1" } });
    await user.run(text);
    await page.selectOption("#column", { label: "region" });
    assertEquals(await user.text("#legend .swatch"), name);
    assertEquals((await user.probe(0, 10)).region, name);
    const injected = () => page.locator("body :is(script, img)").count();
    assertEquals(await injected(), 0);
    await user.run(text.replace("*dx", "*dx(absent)"), "failed");
    assertStringIncludes(await user.text("#fault"), name);
    assertEquals(await injected(), 0);
  });

  await step("an uploaded mesh becomes the problem's, and a reload shows the run", async () => {
    const buffer = (await import("node:buffer")).Buffer
      .from("*NODE\n1, 0, 0\n2, 2, 0\n3, 0, 3\n*ELEMENT, TYPE=CPS3\n1, 1, 2, 3\n");
    await page.fill("#text", stringify({ ...small(), quantities: { area: "1*dx" } }));
    await page.setInputFiles("#mesh-file", { name: "a.inp", mimeType: "text/plain", buffer });
    await page.waitForSelector("#marked :text('@uploads')");
    await user.run();
    await page.reload();
    await user.drawn(0);
    assertEquals(await user.text("#quantities dd"), "3");
    assertStringIncludes(await page.inputValue("#text"), "@uploads");
  });

  await step("a run can be cancelled while it is shown", async () => {
    await user.start(stringify(stepping()));
    await page.waitForSelector("#back:enabled");
    await page.click("#cancel");
    await page.waitForSelector("#status[data-state=cancelled]");
    assertEquals((await s.ask("runs")).body[0].state, "cancelled");
  });

  assertEquals(surprises, []);
});
