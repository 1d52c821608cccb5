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
  readonly read: (file: MeshFile) => Promise<Mesh>;
}

const FORMATS: readonly Format[] = [
  {
    name: "Gmsh",
    content: /^\s*\$(MeshFormat|Comments|NOD)|^\$MeshFormat/m,
    extension: /\.msh[24]?$/,
    read: async (file) => (await import("./gmsh/read.ts")).readGmsh(file),
  },
  {
    name: "libMesh XDA or XDR",
    content: /^(\s*|\0\0\0[^])(libMesh|DEAL 0|MGF +0|LIBM \d)/,
    extension: /\.xd[ar]$/,
    read: async (file) => (await import("./libmesh/read.ts")).readLibMesh(file),
  },
  {
    name: "VTU",
    content: /<VTKFile\s|^# vtk DataFile/,
    extension: /\.vtu$/,
    read: async (file) => (await import("./vtu/read.ts")).readVtu(file),
  },
  {
    name: "Exodus II",
    content: /^CDF[^ -~]|^\x89HDF/,
    read: async (file) => (await import("./exodus/read.ts")).readExodus(file),
  },
  {
    name: "Abaqus",
    content: /^[ \t]*\*(heading|node|part|include)[ \t]*(,|$)/im,
    extension: /\.inp$/,
    read: async (file) => (await import("./abaqus/read.ts")).readAbaqus(file),
  },
  {
    name: "Hermes XML",
    content: /XMLMesh|XMLSubdomains|<(\w+:)?(mesh|domain)[\s>][^]*<(v|vertex|var|variable)\s/,
    read: async (file) => (await import("./hermes/xml.ts")).readHermesXml(file),
  },
  {
    name: "Hermes text",
    content: /^[^#\r\n]*\b(vertices|elements)\s*=/m,
    extension: /\.mesh$/,
    read: async (file) => (await import("./hermes/text.ts")).readHermesText(file),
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
  const bytes = await loadBytes(path);
  const head = String.fromCharCode(...bytes.subarray(0, 8192));
  const name = path.toLowerCase().replace(/\.(gz|bz2|xz)$/, "");
  const format = FORMATS.find(({ content }) => content.test(head)) ??
    FORMATS.find(({ extension }) => extension?.test(name));
  if (!format) {
    throw new InputError(
      `${path}: this is no mesh file of a known format; ` +
        `save it as one of ${FORMATS.map(({ name }) => name).join(", ")}`,
    );
  }
  return format.read({ path, bytes, warn: (message) => warn(`${path}: ${message}`) });
}
