// Draws layers with WebGL.
import { dot } from "./camera.js";

/** A cell that is smaller on the screen shows no edges. */
const LEAST_OUTLINED_PIXELS = 3;

const VERTEX_SHADER = `#version 300 es
in vec3 points; in float values; in float sizes;
uniform mat3 rotation; uniform vec3 centre, toScreen; uniform vec4 plane; uniform float scale, nearer;
out vec3 seen; centroid out float value; out float side, pixels;
void main() {
  seen = scale * (rotation * (points - centre));
  value = values;
  pixels = scale * sizes;
  side = dot(plane, vec4(points, 1));
  gl_Position = vec4((seen + vec3(0, 0, nearer)) * toScreen, 1);
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec3 seen; centroid in float value; in float side, pixels;
uniform sampler2D palette; uniform vec2 range, texels;
uniform bool logarithmic, outline, lit, contours;
out vec4 colour;
void main() {
  vec3 normal = normalize(cross(dFdx(seen), dFdy(seen)));
  float measure = logarithmic ? log(max(value, 1e-37)) / log(10.) : value;
  float share = range.y > 0. ? (measure - range.x) / range.y : .5;
  float level = 16. * share + .5, slope = fwidth(level);
  if (side > 0.) discard;
  if (outline) {
    // The edges of tiny cells fade, or they would hide the colours.
    colour = vec4(.03, .05, .08, .55 * smoothstep(${LEAST_OUTLINED_PIXELS}., 15., pixels));
    return;
  }
  vec3 paint = texture(palette, vec2(texels.x + texels.y * clamp(share, 0., 1.), .5)).rgb;
  if (!(abs(value) < 3e38)) paint = vec3(.24, .27, .31);
  else if (contours && slope > 1e-5) {
    float line = 1. - smoothstep(.3, 1.1, abs(level - round(level)) / slope);
    paint = mix(paint, vec3(dot(paint, vec3(.3, .6, .1)) > .75 ? .3 : 1.), .6 * line);
  }
  if (lit) paint *= .58 + .48 * abs(dot(normal, vec3(-.3, .52, .8)));
  colour = vec4(paint, 1);
}`;

/** Edges are drawn this much nearer to the eye than their cells, which would hide them. */
const EDGE_LEAD_PIXELS = 2;

const ATTRIBUTES = { points: 3, values: 1, sizes: 1 };

export class Painter {
  /** By typed array, its copy on the graphics card. */
  #buffers = new Map();

  constructor(gl) {
    this.gl = gl;
    const program = this.program = gl.createProgram();
    const sources = [[gl.VERTEX_SHADER, VERTEX_SHADER], [gl.FRAGMENT_SHADER, FRAGMENT_SHADER]];
    for (const [kind, source] of sources) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) {
      throw new Error(`The viewer's shaders failed: ${gl.getProgramInfoLog(program)}`);
    }
    gl.useProgram(program);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, gl.CLAMP_TO_EDGE);
    for (const feature of [gl.BLEND, gl.DEPTH_TEST]) gl.enable(feature);
    gl.blendFuncSeparate(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA, gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.depthFunc(gl.LEQUAL);
  }

  /** A layer with a `plane` [a, b, c, d] is hidden where ax + by + cz + d > 0. */
  draw({ layers, bounds, scale }, camera, { edges, contours }) {
    const { gl } = this, { canvas } = gl, { clientWidth, clientHeight } = canvas;
    const [width, height] = [clientWidth, clientHeight].map((n) =>
      Math.round(n * devicePixelRatio)
    );
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
    }
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    this.#keepOnly(new Set(layers.flatMap(Object.values)));
    if (layers.length === 0) return;

    const { rotation, centre } = camera, away = centre.map((c, a) => c - bounds.low[a]);
    const depth = 1.1 * camera.scale * (bounds.diagonal + Math.abs(dot(rotation[2], away)));
    gl.uniformMatrix3fv(this.#place("rotation"), true, rotation.flat());
    this.#set({ centre, scale: camera.scale });
    this.#set({ toScreen: [2 / clientWidth, 2 / clientHeight, -1 / depth] });
    this.#useScale(scale);
    for (const outline of edges ? [false, true] : [false]) {
      for (const layer of layers) {
        const lines = outline || layer.corners === 2,
          list = outline ? layer.outlines : layer.pieces;
        const tiny = camera.scale * layer.greatestSize < LEAST_OUTLINED_PIXELS;
        if (outline && (tiny || layer.corners === 2)) continue;
        this.#set({ outline, plane: layer.plane ?? [0, 0, 0, -1], contours: contours && !lines });
        this.#set({ nearer: outline ? EDGE_LEAD_PIXELS : 0, lit: Boolean(camera.up) && !lines });
        for (const [name, width] of Object.entries(ATTRIBUTES)) {
          const place = gl.getAttribLocation(this.program, name);
          this.#bind(gl.ARRAY_BUFFER, layer[name]);
          gl.enableVertexAttribArray(place);
          gl.vertexAttribPointer(place, width, gl.FLOAT, false, 0, 0);
        }
        this.#bind(gl.ELEMENT_ARRAY_BUFFER, list);
        gl.drawElements(lines ? gl.LINES : gl.TRIANGLES, list.length, gl.UNSIGNED_INT, 0);
      }
    }
  }

  #useScale({ low, high, colours, names, logarithmic = false }) {
    const { gl } = this, { length } = colours;
    const bytes = Uint8Array.from(
      colours.flatMap((c) => `${c}ff`.match(/\w\w/g)),
      (pair) => parseInt(pair, 16),
    );
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, length, 1, 0, gl.RGBA, gl.UNSIGNED_BYTE, bytes);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) {
      gl.texParameteri(gl.TEXTURE_2D, filter, names ? gl.NEAREST : gl.LINEAR);
    }
    const texels = names ? [0, 1] : [0.5 / length, 1 - 1 / length];
    this.#set({ range: [low, high - low], texels, logarithmic });
  }

  #place(name) {
    return this.gl.getUniformLocation(this.program, name);
  }

  #set(uniforms) {
    for (const [name, value] of Object.entries(uniforms)) {
      const numbers = [value].flat().map(Number);
      this.gl[`uniform${numbers.length}fv`](this.#place(name), numbers);
    }
  }

  #bind(target, array) {
    const { gl } = this, known = this.#buffers.has(array);
    if (!known) this.#buffers.set(array, gl.createBuffer());
    gl.bindBuffer(target, this.#buffers.get(array));
    if (!known) gl.bufferData(target, array, gl.STATIC_DRAW);
  }

  #keepOnly(arrays) {
    for (const [array, buffer] of this.#buffers) {
      if (arrays.has(array)) continue;
      this.gl.deleteBuffer(buffer);
      this.#buffers.delete(array);
    }
  }
}
