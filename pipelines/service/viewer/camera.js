// A parallel projection: a point p appears at scale · rotation · (p − centre), in pixels from the
// middle of the canvas, with y upward and z toward the eye.

/** Yaw and pitch at the start, by the axis that points up. A plane has none. */
const POSES = { y: [-0.6, 0.42], z: [-0.5, -1] };
const RADIANS_PER_PIXEL = 0.008;
/** The shares of the canvas that a fitted mesh fills, and the room left for the colour bar. */
const FILLING = 0.88, LEGEND_PIXELS = 84;

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Camera {
  centre = [0, 0, 0];
  scale = 1;
  yaw = 0;
  pitch = 0;
  /** Whether the user has moved it since it was fitted. */
  moved = false;

  /** Three rows. */
  get rotation() {
    const [c, s] = [Math.cos(this.yaw), Math.sin(this.yaw)];
    const [x, y, z] = this.up === "z"
      ? [[c, -s, 0], [s, c, 0], [0, 0, 1]]
      : [[c, 0, s], [0, 1, 0], [-s, 0, c]];
    const mix = (a, b) => y.map((_, k) => a * y[k] + b * z[k]), { pitch } = this;
    return [x, mix(Math.cos(pitch), -Math.sin(pitch)), mix(Math.sin(pitch), Math.cos(pitch))];
  }

  /** Turns to the starting pose for an upward axis. */
  face(up) {
    this.up = up;
    [this.yaw, this.pitch] = POSES[up] ?? [0, 0];
    this.moved = false;
  }

  fit({ low, high }, width, height) {
    const sides = high.map((c, a) => c - low[a]);
    const [across, upward] = this.rotation.map((row) => dot(row.map(Math.abs), sides));
    this.centre = low.map((c, a) => c + sides[a] / 2);
    this.scale = FILLING * Math.min(Math.max(1, width - LEGEND_PIXELS) / across, height / upward);
    this.#shift(-LEGEND_PIXELS / 2, 0);
  }

  pan(right, up) {
    this.moved = true;
    this.#shift(right, up);
  }

  /** Keeps the point at (x, y) where it is. */
  zoom(factor, x, y) {
    this.pan(-x, -y);
    this.scale *= factor;
    this.pan(x, y);
  }

  turn(right, up) {
    this.moved = true;
    this.yaw += RADIANS_PER_PIXEL * right;
    this.pitch -= RADIANS_PER_PIXEL * up;
  }

  #shift(right, up) {
    const [x, y] = this.rotation;
    this.centre = this.centre.map((c, a) => c - (right * x[a] + up * y[a]) / this.scale);
  }
}

/** Lets mouse, pen and fingers move a camera. `onPoint` hears where the pointer rests, if anywhere. */
export function steer(canvas, camera, { onMove, onPoint }) {
  const pressed = new Map();
  const placeOf = ({ clientX, clientY }) => {
    // The canvas itself may be shifted and scaled.
    const { x, y, width, height } = canvas.parentNode.getBoundingClientRect();
    return [clientX - x - width / 2, y + height / 2 - clientY];
  };
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, placeOf(event));
    onPoint(placeOf(event));
  };
  canvas.onpointerup = canvas.onpointercancel = ({ pointerId }) => pressed.delete(pointerId);
  canvas.onpointerleave = ({ pointerType }) => pointerType === "touch" || onPoint();
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointermove = (event) => {
    const now = placeOf(event), last = pressed.get(event.pointerId);
    if (!last) return onPoint(now);
    const other = [...pressed.values()].find((place) => place !== last);
    const way = [now[0] - last[0], now[1] - last[1]];
    pressed.set(event.pointerId, now);
    if (other) {
      const gap = ([x, y]) => Math.hypot(x - other[0], y - other[1]) + 1;
      camera.zoom(gap(now) / gap(last), ...other);
    } else if (camera.up && event.buttons === 1 && !event.shiftKey) camera.turn(...way);
    else camera.pan(...way);
    onPoint();
    onMove();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...placeOf(event));
    onMove();
  }, { passive: false });
}
