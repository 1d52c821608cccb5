import { InputError } from "../errors.ts";
import type { Mesh } from "../mesh/mod.ts";
import { loadBytes } from "./load.ts";
import type { MeshFile } from "./scanner.ts";

interface Format {
  readonly name: string;
  /** Matches the start of a file, taken as Latin-1. */
  readonly content: RegExp;
  /** Decides where no content matches. */
  readonly extension?: RegExp;
  readonly reader: () => Promise<(file: MeshFile) => Mesh | Promise<Mesh>>;
}

const FORMATS: readonly Format[] = [
  {
    name: "Gmsh",
    content: /^\s*\$(MeshFormat|Comments|NOD)|^\$MeshFormat/m,
    extension: /\.msh[24]?$/,
    reader: async () => (await import("./gmsh/read.ts")).readGmsh,
  },
  {
    name: "libMesh XDA or XDR",
    content: /^(\s*|\0\0\0[^])(libMesh|DEAL 0|MGF +0|LIBM \d)/,
    extension: /\.xd[ar]$/,
    reader: async () => (await import("./libmesh/read.ts")).readLibMesh,
  },
  {
    name: "VTU",
    content: /<VTKFile\s|^# vtk DataFile/,
    extension: /\.vtu$/,
    reader: async () => (await import("./vtu/read.ts")).readVtu,
  },
  {
    name: "Exodus II",
    content: /^CDF[^ -~]|^\x89HDF/,
    reader: async () => (await import("./exodus/read.ts")).readExodus,
  },
  {
    name: "Abaqus",
    content: /^[ \t]*\*(heading|node|part|include)[ \t]*(,|$)/im,
    extension: /\.inp$/,
    reader: async () => (await import("./abaqus/read.ts")).readAbaqus,
  },
  {
    name: "Hermes XML",
    content: /XMLMesh|XMLSubdomains|<(\w+:)?(mesh|domain)[\s>][^]*<(v|vertex|var|variable)\s/,
    reader: async () => (await import("./hermes/xml.ts")).readHermesXml,
  },
  {
    name: "Hermes text",
    content: /^[^#\r\n]*\b(vertices|elements)\s*=/m,
    extension: /\.mesh$/,
    reader: async () => (await import("./hermes/text.ts")).readHermesText,
  },
];

/** How `readMesh` reads. */
export interface ReadOptions {
  /** Hears of what was left out or looks wrong. By default that goes to `console.warn`. */
  readonly warn?: (message: string) => void;
}

/** Reads a mesh file of any known format, which is told from its content. */
export async function readMesh(path: string, options: ReadOptions = {}): Promise<Mesh> {
  const { warn = (message: string): void => console.warn(`Warning: ${message}`) } = options;
  const name = path.toLowerCase().replace(/\.(gz|bz2|xz)$/, "");
  const hinted = FORMATS.find(({ extension }) => extension?.test(name));
  // The likely reader is loaded while the file is.
  const [bytes] = await Promise.all([loadBytes(path), hinted?.reader()]);
  const head = String.fromCharCode(...bytes.subarray(0, 8192));
  const format = FORMATS.find(({ content }) => content.test(head)) ?? hinted;
  if (!format) {
    throw new InputError(
      `${path}: this is no mesh file of a known format; ` +
        `save it as one of ${FORMATS.map(({ name }) => name).join(", ")}`,
    );
  }
  const read = await format.reader();
  return read({ path, bytes, warn: (message) => warn(`${path}: ${message}`) });
}
