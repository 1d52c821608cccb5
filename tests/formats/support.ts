import { readMesh, writeMesh } from "../../src/formats/mod.ts";
import { CurvedBuilder } from "../../src/mesh/curved-builder.ts";
import { vtkCell } from "../../src/formats/vtu/mod.ts";
import {
  CellGeometry,
  createMesh,
  entityVertices,
  inRegions,
  type Mesh,
  sidesOn,
} from "../../src/mesh/mod.ts";
import { sampleMesh } from "../mesh/samples.ts";

export async function inFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = await Deno.makeTempDir();
  try {
    return await use(folder);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

export const bytesOf = (content: string | Uint8Array): Uint8Array =>
  typeof content === "string" ? new TextEncoder().encode(content) : content;

export function readContent(content: string | Uint8Array, name = "mesh") {
  return inFolder(async (folder) => {
    const warnings: string[] = [];
    await Deno.writeFile(`${folder}/${name}`, bytesOf(content));
    const mesh = await readMesh(`${folder}/${name}`, { warn: (text) => warnings.push(text) });
    return { mesh, warnings };
  });
}

export function roundTrip(mesh: Mesh, extension: string) {
  return inFolder(async (folder) => {
    const leftOut = await writeMesh(`${folder}/mesh${extension}`, mesh);
    const bytes = await Deno.readFile(`${folder}/mesh${extension}`);
    return { ...await readContent(bytes), leftOut, bytes };
  });
}

export function pointOf(mesh: Mesh, vertex: number): string {
  return mesh.coordinates.subarray(3 * vertex, 3 * vertex + 3).join();
}

const pointsOf = (mesh: Mesh, vertices: Iterable<number>): string =>
  [...vertices].map((v) => pointOf(mesh, v)).sort().join(" ");

export function cellKey(mesh: Mesh, cell: number): string {
  return pointsOf(mesh, mesh.vertices.subarray(mesh.start[cell], mesh.start[cell + 1]));
}

/** The sides of a boundary by their corners' exact coordinates, whatever the numbering. */
export function boundaryOf(mesh: Mesh, name: string): string[] {
  return Array.from(
    sidesOn(mesh, [name]),
    (side) => pointsOf(mesh, entityVertices(mesh, side >> 3, mesh.dimension - 1, side & 7)),
  ).sort();
}

/** Likewise the cells of a region, or of the whole mesh. */
export function regionOf(mesh: Mesh, ...names: string[]): string[] {
  const inside = inRegions(mesh, names);
  return [...inside.keys()].filter((cell) => inside[cell]).map((c) => cellKey(mesh, c)).sort();
}

/** A cubic, volume-changing map for `order` 3, and a quadratic one for 2. */
export function bend([x, y, z]: ArrayLike<number> & Iterable<number>, order: number): number[] {
  return [x + 0.1 * x ** order + 0.1 * y * y, y + 0.1 * x * y, z + 0.1 * x * z];
}

/** The image of a sample mesh under `bend`. */
export function bentMesh(shape: number, order: number): Mesh {
  const flat = sampleMesh(shape, 2), { shapes, vertices, forest } = flat;
  const coordinates = new Float64Array(flat.coordinates.length);
  for (let at = 0; at < coordinates.length; at += 3) {
    coordinates.set(bend(flat.coordinates.subarray(at, at + 3), order), at);
  }
  const builder = new CurvedBuilder({ coordinates, shapes, vertices });
  const { points, nodeCount } = vtkCell(shape, order), geometry = new CellGeometry(flat);
  for (let cell = 0; cell < flat.cellCount; cell++) {
    const { x } = geometry.load([cell], 0, 1, points);
    const nodes = Array.from({ length: nodeCount }, (_, k) => bend(x.map((c) => c[k]), order));
    builder.lagrange(cell, points, nodes.flat());
  }
  const names = { regions: forest.regions, sides: forest.boundaries };
  return createMesh({ coordinates, shapes, vertices, ...names, curved: builder.finish() });
}
