// Functions on a distributed mesh as plain data, one piece per rank. A piece lists its ghosts too,
// so whoever reads it can tell, with no other piece, which ranks will need its cells. So any number
// of ranks can take the pieces up, and none gathers them.
import { canBisect, FloatList, totalCells } from "../mesh/mod.ts";
import type { Solution } from "../spaces/mod.ts";
import { contentOf, copyToGhosts, haloOf, type Layout, ownCells, Reader } from "./halo.ts";
import { type Manifest, manifestOf, packerOf, unpack } from "./luggage.ts";
import { emptyMessages, evenRuns, partFrom, writePacked, writeRecords } from "./migration.ts";
import { meshOfPaths, writePath } from "./partial-forest.ts";

/** What all pieces have in common. */
export interface Whole {
  readonly pieces: number;
  readonly cells: number;
  readonly bisectable: boolean;
  readonly manifest: Manifest;
}

/** Per cell: its place in the whole order, its path, and its luggage, which ghosts have none of. */
export function cutPiece(functions: readonly Solution[]): { whole: Whole; piece: Float64Array } {
  const { mesh } = functions[0].space, halo = haloOf(mesh), { world, rootIds } = halo;
  const own = ownCells(mesh), first = world.offsets(own.length)[world.rank];
  const places = new Float64Array(mesh.cellCount), out = new FloatList();
  own.forEach((cell, k) => places[cell] = first + k);
  copyToGhosts(halo, places);
  const { manifest, spaces } = manifestOf(functions), pack = packerOf(spaces, functions);
  places.forEach((place, cell) => {
    out.push(place);
    writePath(out, mesh, cell, rootIds);
    writePacked(out, cell, mesh.part!.layers[cell] === 0 ? pack : undefined);
  });
  const whole = { pieces: world.size, cells: totalCells(mesh), bisectable: canBisect(mesh) };
  return { whole: { ...whole, manifest }, piece: contentOf(out) };
}

/** The functions again, on this rank's part of their mesh. Each piece is read by one rank. */
export async function joinPieces(
  layout: Layout,
  { pieces, cells: total, bisectable, manifest }: Whole,
  read: (piece: number) => Promise<Float64Array>,
): Promise<Solution[]> {
  const { world, first } = layout, messages = emptyMessages(world);
  const { ownerAt, idle } = evenRuns(world, total);
  for (let piece = 0; piece < pieces; piece++) {
    if (Math.floor(world.size * piece / pieces) !== world.rank) continue;
    const places: number[] = [], paths: Float64Array[] = [], luggage: Float64Array[] = [];
    for (const from = new Reader(await read(piece)); from.at < from.data.length;) {
      places.push(from.next());
      paths.push(from.list());
      luggage.push(from.list());
    }
    const cells = Int32Array.from(places.keys()).filter((cell) => luggage[cell].length > 0);
    writeRecords(
      {
        ...meshOfPaths(first, paths, { bisectable }),
        cells,
        owners: Int32Array.from(places, ownerAt),
        idle: places[cells[0]] === 0 ? idle : [],
        pack: (cell, out) => luggage[cell].forEach((value) => out.push(value)),
      },
      layout,
      messages,
    );
  }
  const records = world.exchange(messages.map(contentOf));
  return unpack(manifest, partFrom(layout, records, { bisectable, totals: [total, 0, 0] }))
    .functions;
}
