// The files of a step on several ranks. Each rank writes its own cells, and none gathers them.
import { join } from "@std/path";
import type { World } from "../../src/algebra/petsc/mpi.ts";
import { writeWhole } from "../../src/atomic-file.ts";
import { haloOf } from "../../src/distributed/halo.ts";
import { cutPiece, joinPieces, type Whole } from "../../src/distributed/pieces.ts";
import { InputError } from "../../src/errors.ts";
import { encodeVtu, escapeXml, type VtuArray, type VtuGrid } from "../../src/formats/vtu/encode.ts";
import { memoized, type Mesh, PART } from "../../src/mesh/mod.ts";
import { gridOf, lineTable } from "../../src/results/mod.ts";
import { checksumOf, readArchive, storeMesh, writeArchive } from "../../src/results/storage/mod.ts";
import type { StepWriter } from "../sinks/writer.ts";

interface Stored {
  readonly whole: Whole;
  /** Of the first mesh, from which the pieces' paths start. */
  readonly checksum: number;
  /** Tells the pieces of this checkpoint from those that an interrupted run has left. */
  readonly stamp: number;
}

const PIECE = "checkpoint-piece", ANEW = "run without --resume to start again";

const checksumOfMesh = memoized((mesh: Mesh) => checksumOf(storeMesh(mesh)));
const pieceFile = (step: number, rank: number): string => `checkpoint-${step}-${rank}.sfc`;

/** VTK's index of pieces that all have the arrays of `grid`. */
function encodePvtu(grid: VtuGrid, pieces: readonly string[]): string {
  const section = (tag: string, arrays: readonly VtuArray[] = []): string => {
    const lines = arrays.map(({ name, values, components = 1 }) => {
      const type = values.constructor.name.replace("Array", "").replace("Uint", "UInt");
      return `<PDataArray type="${type}" Name="${escapeXml(name)}" ` +
        `NumberOfComponents="${components}"/>\n`;
    });
    return `<${tag}>\n${lines.join("")}</${tag}>\n`;
  };
  return `<?xml version="1.0" encoding="UTF-8"?>\n` +
    `<VTKFile type="PUnstructuredGrid" version="1.0" byte_order="LittleEndian" ` +
    `header_type="UInt64">\n<PUnstructuredGrid GhostLevel="0">\n` +
    section("PPointData", grid.pointData) + section("PCellData", grid.cellData) +
    section("PPoints", [{ name: "Points", values: grid.points, components: 3 }]) +
    pieces.map((name) => `<Piece Source="${escapeXml(name)}"/>\n`).join("") +
    `</PUnstructuredGrid>\n</VTKFile>\n`;
}

export function pieceWriter(world: World): StepWriter<Stored> {
  const { rank, size } = world, leads = rank === 0;
  const perRank = (name: (rank: number) => string): string[] =>
    Array.from({ length: size }, (_, k) => name(k));
  const gridPieces = (stem: string): string[] => perRank((k) => `${stem}-${k}.vtu`);
  return {
    name: "--engine petsc",
    leads,
    meet: () => world.agree(),
    gridFiles: (stem) => [`${stem}.pvtu`, ...gridPieces(stem)],
    async writeGrid(folder, stem, result) {
      const cellData = [...result.cellData, { name: PART, values: result.mesh.part!.owners }];
      const grid = gridOf({ ...result, cellData }), pieces = gridPieces(stem);
      await writeWhole(join(folder, pieces[rank]), encodeVtu(grid));
      world.agree();
      if (leads) await writeWhole(join(folder, `${stem}.pvtu`), encodePvtu(grid, pieces));
    },
    lineTable,
    pieceFiles: (step) => perRank((k) => pieceFile(step, k)),
    async store(folder, step, functions) {
      const { whole, piece } = cutPiece(functions), [stamp] = world.reduce([Math.random()], "max");
      await writeArchive(join(folder, pieceFile(step, rank)), PIECE, { stamp, piece });
      const { first } = haloOf(functions[0].space.mesh);
      return { whole, stamp, checksum: leads ? checksumOfMesh(first) : 0 };
    },
    restore(folder, step, { whole, checksum, stamp }, model) {
      const layout = haloOf(model.mesh);
      if (leads && checksumOfMesh(layout.first) !== checksum) {
        throw new InputError(`mesh: it is not that of the checkpoint in ${folder}; ${ANEW}`);
      }
      return joinPieces(layout, whole, async (k) => {
        const path = join(folder, pieceFile(step, k));
        const read = await readArchive<{ stamp: number; piece: Float64Array }>(path, PIECE, ANEW);
        if (read.stamp === stamp) return read.piece;
        throw new InputError(`${path}: it belongs to another checkpoint; ${ANEW}`);
      });
    },
  };
}
