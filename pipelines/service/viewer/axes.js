// The coordinate axes, as the camera sees them.
import { byId, shape } from "./dom.js";

const AXES = [["x", "#f0887a"], ["y", "#8fd45a"], ["z", "#8ab8ff"]];
const LINE_PIXELS = 24, NAME_PIXELS = 33;

/** Without a rotation, takes them away. */
export function drawAxes(rotation) {
  const parts = (rotation ? AXES : []).flatMap(([name, colour], axis) => {
    const x = rotation[0][axis], y = -rotation[1][axis];
    return [
      shape("line", { x2: LINE_PIXELS * x, y2: LINE_PIXELS * y, stroke: colour }),
      shape("text", { x: NAME_PIXELS * x, y: NAME_PIXELS * y, fill: colour }, name),
    ];
  });
  byId("axes").replaceChildren(...parts);
}
