// How the data of a step get into files. A distributed run has a writer of its own, whose methods
// all ranks call together.
import { join } from "@std/path";
import { writeWhole } from "../../src/atomic-file.ts";
import { encodeVtu } from "../../src/formats/vtu/encode.ts";
import { gridOf, type Line, lineTable, type Result } from "../../src/results/mod.ts";
import {
  restoreFunctions,
  restoreMesh,
  type StoredFunctions,
  type StoredMesh,
  storeFunctions,
  storeMesh,
} from "../../src/results/storage/mod.ts";
import type { Model } from "../problem/model.ts";
import type { Solution } from "../../src/spaces/mod.ts";

export interface StepWriter<Stored = unknown> {
  /** A checkpoint is taken up only by a writer of the same name. */
  readonly name: string;
  /** Whether this process writes the files that a run has one of, and the lines. */
  readonly leads: boolean;
  /** Returns when all processes have come here. */
  meet(): void;
  /** The files of a step's grid. The first is the one that solution.pvd lists. */
  gridFiles(stem: string): string[];
  writeGrid(folder: string, stem: string, result: Result): Promise<void>;
  lineTable(result: Result, line: Line): string;
  /** The files that a step's checkpoint needs beside its main one. */
  pieceFiles(step: number): string[];
  /** Writes those files, and returns plain data for the main one. The functions share a mesh. */
  store(folder: string, step: number, functions: readonly Solution[]): Promise<Stored>;
  restore(folder: string, step: number, stored: Stored, model: Model): Promise<Solution[]>;
}

interface Whole {
  readonly mesh: StoredMesh;
  readonly functions: StoredFunctions;
  readonly coefficients: Float64Array[];
}

/** For a run in one process. */
export const wholeWriter: StepWriter<Whole> = {
  name: "one process",
  leads: true,
  meet() {},
  gridFiles: (stem) => [`${stem}.vtu`],
  writeGrid: (folder, stem, result) =>
    writeWhole(join(folder, `${stem}.vtu`), encodeVtu(gridOf(result))),
  lineTable,
  pieceFiles: () => [],
  store(_folder, _step, all) {
    const { stored: functions, coefficients } = storeFunctions(all);
    const mesh = storeMesh(all[0].space.mesh);
    return Promise.resolve({ mesh, functions, coefficients: coefficients() });
  },
  restore: (folder, _step, { mesh, functions, coefficients }) =>
    Promise.resolve(restoreFunctions(restoreMesh(mesh), functions, [{ coefficients }], folder)),
};
