// The picture of a step, with its tools, colour bar and probe.
import { drawAxes } from "./axes.js";
import { Camera, steer } from "./camera.js";
import { request } from "./client.js";
import { byId, format, save, setOptions, terms } from "./dom.js";
import {
  boundsOf,
  deformationFactor,
  deformed,
  graphOf,
  layerOf,
  lifted,
  sectionOf,
} from "./layers.js";
import { Painter } from "./painter.js";
import { columnsOf, decodePicture, valuesOf } from "./picture.js";
import { probe } from "./probe.js";
import { legendOf, noteOf, scaleOf } from "./scales.js";
import { snapshotOf } from "./snapshot.js";

/** Without a graphics card, more triangles than these cannot be drawn as fast as a hand moves. */
const MOST_FLUENT_TRIANGLES = 100_000, REST_MILLISECONDS = 200;

const canvas = byId("canvas"), camera = new Camera();
const gl = canvas.getContext("webgl2", { preserveDrawingBuffer: true });
let painter = gl && new Painter(gl);

/** The step that is asked for, and the one on show: { run, step, isSolid, picture, columns, solid }. */
let wanted, shown, loading;
/** The layers before any cut, and what is drawn. */
let bodies, scene = { layers: [] };
let pointer, cutChosen = false, stale = false, framePending = false;

/** The camera's centre and scale at the last drawing, and the timer that awaits the end of a move. */
let drawn, resting;

function notify(text = "") {
  Object.assign(byId("notice"), { textContent: text, hidden: !text });
}

/** The axis of the cutting plane, if there is one. */
const cutAxis = () => shown?.solid && byId("cut").value ? Number(byId("cut").value) : undefined;

function showProbe() {
  const found = pointer && probe(scene.layers, camera, pointer), box = byId("probe");
  box.hidden = !found;
  if (!found) return;
  const { picture: { cellData, regions, spaceDimension }, columns } = shown, { column } = bodies;
  const ofCell = columns.filter(({ cells }) => cells !== undefined).map(
    ({ label, cells, kind }) => {
      const value = cellData[cells].values[found.cell];
      return [label, kind === "regions" ? regions[value] ?? "(none)" : format(value)];
    },
  );
  box.replaceChildren(...terms([
    ...column.field === undefined ? [] : [[column.label, `≈ ${format(found.value, 4)}`]],
    ["at", found.place.slice(0, spaceDimension).map((c) => format(c, 4)).join(", ")],
    ...ofCell,
  ]));
  const [x, y] = pointer, beside = (after) => after ? "16px" : "calc(-100% - 16px)";
  Object.assign(box.style, {
    left: `calc(50% + ${x}px)`,
    top: `calc(50% - ${y}px)`,
    translate: `${beside(x < 0)} ${beside(y > 0)}`,
  });
}

function frame() {
  framePending = false;
  const axis = cutAxis();
  if (axis !== undefined && scene.place !== undefined) {
    // The part between the plane and the eye is the one that goes.
    const sign = Math.sign(camera.rotation[2][axis]) || 1;
    scene.layers[0].plane = [...[0, 1, 2].map((a) => a === axis ? sign : 0), -sign * scene.place];
  }
  if (stale) {
    if (scene.bounds && !camera.moved) {
      camera.fit(scene.bounds, canvas.clientWidth, canvas.clientHeight);
    }
    painter?.draw(scene, camera, {
      edges: byId("edges").checked,
      contours: byId("contours").checked,
    });
    drawn = { centre: camera.centre, scale: camera.scale };
    canvas.style.transform = "";
    drawAxes(shown && camera.up && camera.rotation);
    canvas.dataset.step = shown?.step ?? "";
  }
  stale = false;
  showProbe();
}

function schedule() {
  if (!framePending) requestAnimationFrame(frame);
  framePending = true;
}

function redraw() {
  stale = true;
  schedule();
}

/** While a large plane mesh is moved, the last drawing slides along in its place. */
function followCamera() {
  const triangles = (scene.layers[0]?.pieces.length ?? 0) / 3;
  if (camera.up || triangles <= MOST_FLUENT_TRIANGLES) return redraw();
  const [x, y] = drawn.centre.map((c, a) => camera.scale * (c - camera.centre[a]));
  canvas.style.transform = `translate(${x}px, ${-y}px) scale(${camera.scale / drawn.scale})`;
  clearTimeout(resting);
  resting = setTimeout(redraw, REST_MILLISECONDS);
}

function cut() {
  if (!shown) return;
  const { skin, solid, scale, bounds } = bodies, axis = cutAxis();
  scene = { layers: [{ ...skin }], scale, bounds };
  byId("cut-place").hidden = axis === undefined;
  if (axis !== undefined) {
    // Slightly off the round numbers, where the plane would run along facets.
    const share = 0.0001 + 0.9997 * byId("cut-place").valueAsNumber;
    scene.place = bounds.low[axis] + share * (bounds.high[axis] - bounds.low[axis]);
    scene.layers.push(sectionOf(solid, axis, scene.place));
  }
  redraw();
}

/** Colours and warps the step on show. */
function compose() {
  if (!shown) return;
  const { picture, columns, isSolid } = shown, { dimension, spaceDimension, fields } = picture;
  const column = columns.find(({ key }) => key === byId("column").value);
  const pictures = cutAxis() === undefined ? [picture] : [picture, shown.solid];
  let layers = pictures.map((one) => layerOf(one, valuesOf(one, column)));
  const scale = scaleOf(column, layers, picture.regions, byId("clip").checked);
  byId("clip").parentNode.hidden = !scale.peaked;

  // While cell data gives the colours, the first field gives the shape.
  const shaping = column.field === undefined ? columns[0] : column;
  const isVector = spaceDimension > 1 && fields[shaping.field]?.components === 3;
  const canLift = !isVector && dimension === 2 && spaceDimension === 2, warp = byId("warp");
  const heights = () => ({ ...layers[0], values: valuesOf(picture, shaping) });
  let up = spaceDimension === 3 ? "y" : undefined, title = isVector ? "Deform" : "Relief";
  if (spaceDimension === 1) layers = [{ ...graphOf(heights()), values: graphOf(layers[0]).values }];
  else if (warp.checked && isVector) {
    const factor = deformationFactor(picture.points, fields[shaping.field].values);
    layers = layers.map((layer, k) =>
      deformed(layer, pictures[k].fields[shaping.field].values, factor)
    );
    title += ` × ${format(factor)}`;
  } else if (warp.checked && canLift) {
    layers = [{ ...layers[0], points: lifted(heights(), 2).points }];
    up = "z";
  }
  if (up !== camera.up) camera.face(up);
  warp.parentNode.hidden = !isVector && !canLift;
  byId("warp-name").textContent = title;
  byId("cut").parentNode.hidden = !isSolid;
  const dragging = up ? "Drag to turn, with Shift to move" : "Drag to move";
  byId("hint").textContent = `${dragging} · Scroll to zoom · Point to probe`;
  byId("legend").replaceChildren(...legendOf(column.label, scale));
  if (isSolid && pictures.length === 1) byId("legend").append(noteOf("on the surface"));
  byId("legend").hidden = byId("view").hidden = false;
  bodies = { skin: layers[0], solid: layers[1], column, scale, bounds: boundsOf(layers[0].points) };
  cut();
}

async function fetchPicture({ run, step }, kind) {
  return decodePicture(await (await request(`runs/${run}/plots/${step}.${kind}`)).arrayBuffer());
}

async function load(target) {
  const picture = await fetchPicture(target, "plot"), columns = columnsOf(picture);
  const isSolid = picture.solid;
  // The first steps of a coarse mesh may have no inner unknowns, so a later one can ask for it.
  if (picture.cutAtFirst && !cutChosen && target.run === wanted?.run) {
    byId("cut").value = "2";
    cutChosen = true;
  }
  const cutting = isSolid && byId("cut").value;
  const solid = cutting && await fetchPicture(target, "solid").catch(() => undefined);
  if (target.run !== wanted?.run) return;
  shown = { ...target, isSolid, picture, columns, solid };
  setOptions(byId("column"), columns.map(({ key, label }) => [key, label]));
  notify(cutting && !solid ? "This mesh is too large to cut here. Download its VTU file." : "");
  if (!painter) notify("This browser has no WebGL 2, so it cannot draw the mesh. The report can.");
  compose();
}

/** Loads one picture at a time, always the latest asked for. */
async function catchUp() {
  for (let target; wanted && target !== wanted;) {
    await load(target = wanted).catch((error) => {
      if (target !== wanted) return;
      const instead = shown ? ` This is step ${shown.step}.` : "";
      notify(
        `Step ${target.step} has no picture.${instead}${error.status ? "" : ` (${error.message})`}`,
      );
    });
  }
  loading = undefined;
}

/** Resolves when the step, or one asked for later, is on show. */
export function showStep(run, step) {
  wanted = { run, step };
  return loading ??= catchUp();
}

/** Colours by the same field of another mode. */
export function showMode(mode) {
  const menu = byId("column"), suffix = /_mode\d+/;
  const own = suffix.test(menu.value) ? menu.value : shown?.columns[0].key;
  const key = own?.replace(suffix, `_mode${mode}`);
  if (!shown?.columns.some((column) => column.key === key)) return;
  menu.value = key;
  compose();
}

/** Empties the stage for a new run. The tools keep their settings only for the same problem. */
export function clearStage(text, sameProblem) {
  wanted = shown = undefined;
  scene = { layers: [] };
  byId("legend").hidden = byId("view").hidden = true;
  if (!sameProblem) {
    byId("column").replaceChildren();
    byId("cut").value = "";
    cutChosen = false;
    byId("warp").checked = false;
  }
  camera.face(camera.up);
  notify(text);
  redraw();
}

steer(canvas, camera, {
  onMove: followCamera,
  onPoint(place) {
    pointer = place;
    schedule();
  },
});
new ResizeObserver(redraw).observe(canvas);
canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
canvas.addEventListener("webglcontextrestored", () => {
  painter = new Painter(gl);
  redraw();
});
byId("edges").onchange = byId("contours").onchange = redraw;
byId("column").onchange = byId("warp").onchange = byId("clip").onchange = compose;
byId("cut").onchange = () => {
  cutChosen = true;
  if (!shown || shown.solid) compose();
  else showStep(wanted.run, wanted.step);
};
byId("cut-place").oninput = cut;
byId("fit").onclick = canvas.ondblclick = () => {
  camera.face(camera.up);
  redraw();
};
byId("snapshot").onclick = async () =>
  save(await snapshotOf(canvas, byId("legend"), scene.scale), `step-${shown.step}.png`);
