// The viewer's files and the examples. As imports they travel within bundles and compiled programs.
import bracket from "../../examples/bracket.toml" with { type: "text" };
import cook from "../../examples/cook.toml" with { type: "text" };
import drum1 from "../../examples/drum-1.toml" with { type: "text" };
import eddyCurrent from "../../examples/eddy-current.toml" with { type: "text" };
import fichera from "../../examples/fichera.toml" with { type: "text" };
import freeSolid from "../../examples/free-solid.toml" with { type: "text" };
import lShape from "../../examples/l-shape.toml" with { type: "text" };
import lShapedMembrane from "../../examples/l-shaped-membrane.toml" with { type: "text" };
import app from "./viewer/app.js" with { type: "text" };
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
import stage from "./viewer/stage.js" with { type: "text" };
import style from "./viewer/style.css" with { type: "text" };
import summary from "./viewer/summary.js" with { type: "text" };

export const ASSETS: ReadonlyMap<string, string> = new Map(Object.entries({
  "app.js": app,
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
  "stage.js": stage,
  "style.css": style,
  "summary.js": summary,
}));

export const EXAMPLES: readonly { name: string; title: string; text: string }[] = [
  { name: "eddy-current", title: "Eddy currents in iron", text: eddyCurrent },
  { name: "l-shape", title: "Poisson on an L-shape", text: lShape },
  { name: "cook", title: "Cook's membrane", text: cook },
  { name: "l-shaped-membrane", title: "Modes of an L-shaped membrane", text: lShapedMembrane },
  { name: "drum-1", title: "Modes of a drum", text: drum1 },
  { name: "fichera", title: "Fichera's corner (3D)", text: fichera },
  { name: "bracket", title: "Steel bracket (3D)", text: bracket },
  { name: "free-solid", title: "Vibrating bar (3D)", text: freeSolid },
];
