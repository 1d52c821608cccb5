// A picture of each step, for the viewer: N.plot holds the cells, or a solid's outer facets, and
// N.solid a solid's cells, for cutting. A file is the length of a JSON head as four bytes, the head,
// and the arrays, for which the head has { $array: type, at, length }. Each starts at a multiple of 8.
import { join } from "@std/path";
import { writeWhole } from "../../src/atomic-file.ts";
import { type Plot, plotOf } from "../../src/results/plot.ts";
import type { StepEvent } from "../events.ts";
import { resultOf } from "../stages/snapshot.ts";
import { MIB } from "./options.ts";

const VERSION = 1;
const MAX_PIECES = 80_000;
/** Beyond these a picture would be hundreds of megabytes. */
const MOST_CELLS = 1_000_000, MOST_SOLID_CELLS = 500_000;
/** Each time that a run's pictures have taken this much more, half as many steps get one. */
const THINNING_BYTES = 256 * MIB;

const padding = (length: number): Uint8Array => new Uint8Array(-length & 7);

interface Picture extends Plot {
  /** The pieces are the outer facets of a solid. */
  readonly solid?: boolean;
  /** They show little of the solution, as where it is fixed on the whole boundary. */
  readonly cutAtFirst?: boolean;
}

/** How far the values of the first field lie apart. */
function spreadOf({ fields: [{ values }] }: Plot): number {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return high - low;
}

function encode(plot: Picture): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let end = 0;
  const head = new TextEncoder().encode(
    JSON.stringify({ version: VERSION, ...plot }, (_, value) => {
      if (!ArrayBuffer.isView(value)) return value;
      const { buffer, byteOffset, byteLength, length } = value as Uint8Array, at = end;
      arrays.push(new Uint8Array(buffer, byteOffset, byteLength), padding(byteLength));
      end += byteLength + arrays.at(-1)!.length;
      return { $array: value.constructor.name, at, length };
    }),
  );
  return [
    new Uint8Array(Uint32Array.of(head.length).buffer),
    head,
    padding(4 + head.length),
    ...arrays,
  ];
}

export class PlotWriter {
  #bytes = 0;
  #skipped?: StepEvent;

  /** @param warn Hears of a picture that could not be made, which is no reason to end the run. */
  constructor(private readonly folder: string, private readonly warn: (message: string) => void) {}

  async add(event: StepEvent): Promise<void> {
    this.#skipped = event;
    if (event.step % 2 ** Math.floor(this.#bytes / THINNING_BYTES) === 0) await this.flush();
  }

  /** Writes the latest step, if it was skipped. */
  async flush(): Promise<void> {
    const event = this.#skipped;
    if (!event) return;
    this.#skipped = undefined;
    await this.#draw(event).catch(({ message }) => this.warn(`a step has no picture: ${message}`));
  }

  async #draw({ step, state }: StepEvent): Promise<void> {
    const { dimension, cellCount } = state.solution.space.mesh;
    if (dimension < 3 && cellCount > MOST_CELLS) return;
    const result = resultOf(state);
    const outside = plotOf(result, { maxPieces: MAX_PIECES, surface: true });
    let cutAtFirst = false;
    if (dimension === 3 && cellCount <= MOST_SOLID_CELLS) {
      const inside = plotOf(result, { maxPieces: 2 * MAX_PIECES });
      await this.#write(`${step}.solid`, { ...inside, outlines: new Uint32Array() });
      cutAtFirst = spreadOf(outside) < spreadOf(inside) / 4;
    }
    await this.#write(`${step}.plot`, { ...outside, solid: dimension === 3, cutAtFirst });
  }

  async #write(name: string, plot: Picture): Promise<void> {
    const pieces = encode(plot);
    await writeWhole(join(this.folder, name), pieces);
    for (const { length } of pieces) this.#bytes += length;
  }
}
