// Pictures of a result, as SVG. Meshes are drawn into pixels, so that size does not grow with them.
import { escapeXml } from "../../formats/vtu/encode.ts";
import { boundingBox } from "../../mesh/mod.ts";
import { type Plot, plotOf } from "../plot.ts";
import type { Result } from "../result.ts";
import { chart, rangeOf } from "./chart.ts";
import { type Colour, css, NEUTRAL, ramp, TINTS } from "./colours.ts";
import { pngUrl } from "./png.ts";
import { Scene, SHADES } from "./scene.ts";
import { label, legend, shortNumber, svg, WIDTH } from "./svg.ts";

export interface Picture {
  readonly title: string;
  readonly svg: string;
  /** Whether it shows the cells or their data, and no variable. */
  readonly ofMesh?: boolean;
}

const BANDS = 24, MOST_VARIABLES = 24;
/** Powers of ten that the picture of the estimate spans at most. */
const DECADES = 6;

type Field = Plot["fields"][number];

const titleOf = ({ name, components }: Field): string => components > 1 ? `|${name}|` : name;

/** The values of a scalar, and the lengths of a vector. */
function sizesOf({ values, components }: Field): Float32Array {
  if (components === 1) return values;
  const sizes = new Float32Array(values.length / components);
  for (let p = 0; p < sizes.length; p++) {
    let sum = 0;
    for (let k = 0; k < components; k++) sum += values[components * p + k] ** 2;
    sizes[p] = Math.sqrt(sum);
  }
  return sizes;
}

const columnOf = ({ cellData }: Result, name: string): ArrayLike<number> | undefined =>
  cellData.find((column) => column.name === name)?.values;

/** On the x axis everything is a curve. */
function curves(result: Result): Picture[] {
  const { points, pieces, cellOfPoint, fields } = plotOf(result, { maxPieces: 4000 });
  const middle = (at: number): number => points[3 * pieces[at]] + points[3 * pieces[at + 1]];
  const order = Array.from({ length: pieces.length / 2 }, (_, k) => 2 * k)
    .sort((a, b) => middle(a) - middle(b))
    .flatMap((at) => [pieces[at], pieces[at + 1]].sort((p, q) => points[3 * p] - points[3 * q]));
  const x = order.map((point) => points[3 * point]);
  const curve = (title: string, value: (point: number) => number, logY = false): Picture => ({
    title,
    svg: chart([{ name: title, x, y: order.map(value) }], { title, xTitle: "x", logY }),
  });
  const pictures = fields.map((field) => {
    const sizes = sizesOf(field);
    return curve(titleOf(field), (point) => sizes[point]);
  });
  const { coordinates, start, vertices } = result.mesh;
  const length = (cell: number): number =>
    Math.abs(coordinates[3 * vertices[start[cell]]] - coordinates[3 * vertices[start[cell] + 1]]);
  pictures.push(curve("Mesh: length of cells", (point) => length(cellOfPoint[point]), true));
  for (const { name, title, log } of cellViews(result)) {
    const values = columnOf(result, name)!;
    pictures.push(curve(title, (point) => values[cellOfPoint[point]], log));
  }
  return pictures;
}

/** The cell data that is worth a picture. */
function cellViews(result: Result): { name: string; title: string; log: boolean }[] {
  const [lowest, highest] = rangeOf([columnOf(result, "degree")!]);
  return [
    ...lowest < highest ? [{ name: "degree", title: "Degree", log: false }] : [],
    ...rangeOf([columnOf(result, "estimate") ?? []])[1] > 0
      ? [{ name: "estimate", title: "Error estimate per cell", log: true }]
      : [],
  ];
}

/** How a picture is coloured. */
interface Paint {
  readonly title: string;
  readonly colours: readonly Colour[];
  /** Per pixel, an index into `colours`, rounded down and clamped; NaN where there is no value. */
  indices(): Float32Array;
  /** Whether the edges of the cells are drawn. */
  readonly outlined?: boolean;
  key(top: number): { body: string; bottom: number };
}

function colourBar(colours: readonly Colour[], words: (share: number) => string): Paint["key"] {
  const left = 60, width = WIDTH - 2 * left, each = width / colours.length;
  return (top) => ({
    body:
      colours.map((colour, k) =>
        `<rect x="${(left + k * each).toFixed(1)}" y="${top}" width="${(each + 0.6).toFixed(1)}" ` +
        `height="10" fill="${css(colour)}"/>`
      ).join("") +
      [0, 0.25, 0.5, 0.75, 1].map((s) => label(left + s * width, top + 25, words(s), "middle"))
        .join(""),
    bottom: top + 32,
  });
}

function fieldPaint(scene: Scene, f: number): Paint {
  const { layers } = scene;
  const sizes = layers.map(({ fields }) => sizesOf(fields[f])), [low, high] = rangeOf(sizes);
  // Round-off in a constant is not to be drawn.
  const span = Math.max(high - low, 1e-5 * Math.abs(high)) || 1, colours = ramp(BANDS);
  const digits = Math.min(7, 3 + Math.max(0, Math.floor(Math.log10(Math.abs(high) / span))));
  const tick = (value: number): number => Math.abs(value) < 1e-6 * span ? 0 : value;
  return {
    title: titleOf(layers[0].fields[f]),
    colours,
    indices: () => scene.between(sizes, low, BANDS / span),
    key: colourBar(colours, (share) => shortNumber(tick(low + share * span), digits)),
  };
}

function meshPaints(result: Result, scene: Scene): Paint[] {
  const { regions } = result, region = columnOf(result, "region")!;
  const byCell = (index: (cell: number) => number): Paint["indices"] => () => scene.byCell(index);
  const keyed = (names: readonly string[], colours: readonly Colour[]): Paint["key"] => (top) =>
    legend(colours.slice(0, names.length).map((c, k) => ({ name: names[k], colour: css(c) })), top);
  const mesh: Paint = {
    title: "Mesh",
    colours: TINTS,
    indices: byCell((cell) => region[cell] < 0 ? NaN : region[cell] % TINTS.length),
    outlined: true,
    key: keyed(regions.length <= TINTS.length ? regions : [], TINTS),
  };
  return [
    mesh,
    ...cellViews(result).map(({ name, title, log }): Paint => {
      const values = columnOf(result, name)!, [low, high] = rangeOf([values]);
      if (!log) {
        const colours = ramp(high - low + 1),
          key = keyed(colours.map((_, k) => `${low + k}`), colours);
        return {
          title,
          colours,
          indices: byCell((cell) => values[cell] - low),
          outlined: true,
          key,
        };
      }
      const span = Math.min(DECADES, Math.log10(high / low)) || 1, colours = ramp(BANDS);
      return {
        title,
        colours,
        indices: byCell((cell) => (1 + Math.log10(values[cell] / high) / span) * BANDS),
        key: colourBar(colours, (share) => shortNumber(high * 10 ** (span * (share - 1)), 2)),
      };
    }),
  ];
}

/** Index 0 is transparent; then each colour, and last the neutral one, in all shades. */
function pixelsOf(scene: Scene, { colours, indices, outlined }: Paint): Uint8Array<ArrayBuffer> {
  const { width, height, cell } = scene, last = colours.length - 1, values = indices();
  const rows = new Uint8Array((width + 1) * height),
    shade = outlined ? scene.outlined() : scene.shade;
  const fillRow = (j: number): void => {
    for (let pixel = j * width; pixel < (j + 1) * width; pixel++) {
      const value = values[pixel];
      const colour = value !== value ? last + 1 : Math.max(0, Math.min(last, value)) | 0;
      rows[pixel + j + 1] = cell[pixel] < 0 ? 0 : 1 + SHADES * colour + shade[pixel];
    }
  };
  for (let j = 0; j < height; j++) fillRow(j);
  return rows;
}

async function painted(scene: Scene, paint: Paint, extent: string): Promise<Picture> {
  const palette = [
    NEUTRAL,
    ...[...paint.colours, NEUTRAL].flatMap((colour) =>
      Array.from({ length: SHADES }, (_, k) => colour.map((c) => Math.round(c * (0.37 + 0.07 * k))))
    ),
  ];
  const url = await pngUrl(pixelsOf(scene, paint), scene.width, palette.flat());
  const width = scene.width / 2,
    height = scene.height / 2,
    { body, bottom } = paint.key(height + 28);
  const left = (WIDTH - width) / 2;
  const image = `<image x="${left}" width="${width}" height="${height}" href="${url}"/>`;
  const note = `<g opacity=".6" font-size="11">${
    label(WIDTH / 2, height + 16, extent, "middle")
  }</g>`;
  return { title: paint.title, svg: svg(paint.title, bottom, image + note + body) };
}

/** Pictures of the first variables, and then of the cells, their degrees and their estimates. */
export async function picturesOf(whole: Result): Promise<Picture[]> {
  const variables = whole.variables.slice(0, MOST_VARIABLES), result = { ...whole, variables };
  const all = whole.mesh.spaceDimension === 1 ? curves(result) : await paintings(result);
  return all.map((picture, k) => ({ ...picture, ofMesh: k >= variables.length }));
}

/** The pictures with their titles, as HTML. */
export function gallery(pictures: readonly Picture[]): string {
  return pictures
    .map(({ title, svg }) =>
      `<figure><figcaption>${escapeXml(title)}</figcaption>${svg}</figure>\n`
    )
    .join("");
}

async function paintings(result: Result): Promise<Picture[]> {
  const { mesh, variables } = result;
  const scene = new Scene(result),
    { from, to } = boundingBox(Float64Array.from(scene.layers[0].points));
  const extent = [..."xyz"].slice(0, mesh.spaceDimension)
    .map((axis, a) => `${axis} from ${shortNumber(from[a], 3)} to ${shortNumber(to[a], 3)}`)
    .concat(mesh.dimension === 3 ? ["nearest octant cut away"] : []).join(", ");
  const paints = variables.map((_, f) => fieldPaint(scene, f));
  paints.push(...meshPaints(result, scene));
  return await Promise.all(paints.map((paint) => painted(scene, paint, extent)));
}
