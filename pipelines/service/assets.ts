// The viewer's files. As imports they travel within bundles and compiled programs.
import app from "./viewer/app.js" with { type: "text" };
import axes from "./viewer/axes.js" with { type: "text" };
import camera from "./viewer/camera.js" with { type: "text" };
import chart from "./viewer/chart.js" with { type: "text" };
import client from "./viewer/client.js" with { type: "text" };
import dom from "./viewer/dom.js" with { type: "text" };
import editor from "./viewer/editor.js" with { type: "text" };
import index from "./viewer/index.html" with { type: "text" };
import layers from "./viewer/layers.js" with { type: "text" };
import painter from "./viewer/painter.js" with { type: "text" };
import picture from "./viewer/picture.js" with { type: "text" };
import places from "./viewer/places.js" with { type: "text" };
import probe from "./viewer/probe.js" with { type: "text" };
import scales from "./viewer/scales.js" with { type: "text" };
import snapshot from "./viewer/snapshot.js" with { type: "text" };
import stage from "./viewer/stage.js" with { type: "text" };
import style from "./viewer/style.css" with { type: "text" };
import summary from "./viewer/summary.js" with { type: "text" };

export const ASSETS: ReadonlyMap<string, string> = new Map(Object.entries({
  "app.js": app,
  "axes.js": axes,
  "camera.js": camera,
  "chart.js": chart,
  "client.js": client,
  "dom.js": dom,
  "editor.js": editor,
  "index.html": index,
  "layers.js": layers,
  "painter.js": painter,
  "picture.js": picture,
  "places.js": places,
  "probe.js": probe,
  "scales.js": scales,
  "snapshot.js": snapshot,
  "stage.js": stage,
  "style.css": style,
  "summary.js": summary,
}));
