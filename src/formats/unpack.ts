import { gunzipSync, inflateSync } from "node:zlib";
import { InputError } from "../errors.ts";
import { limits, overLimit } from "../limits.ts";

type Unpacker = (bytes: Uint8Array, most: number) => Uint8Array | Promise<Uint8Array>;

/** Each throws a RangeError once it has more than `most` bytes. */
const UNPACKERS = {
  gzip: (bytes, most) => gunzipSync(bytes, { maxOutputLength: most }),
  zlib: (bytes, most) => inflateSync(bytes, { maxOutputLength: most }),
  async bzip2(bytes, most) {
    const { default: bzip } = await import("seek-bzip");
    let output = new Uint8Array(4096), length = 0;
    const writeByte = (byte: number): void => {
      if (length >= most) throw new RangeError();
      if (length === output.length) output = new Uint8Array(output.buffer.transfer(2 * length));
      output[length++] = byte;
    };
    bzip.decode(bytes, { writeByte }, true);
    return output.subarray(0, length);
  },
  async xz(bytes, most) {
    const { XzReadableStream } = (await import("xz-decompress")).default;
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    for await (const chunk of new XzReadableStream(new Blob([bytes.slice()]).stream())) {
      if ((most -= chunk.length) < 0) throw new RangeError();
      chunks.push(chunk.slice());
    }
    return new Blob(chunks).bytes();
  },
  // Sequences of literal bytes and a copy of earlier output; lengths of 15 go on in further bytes.
  lz4(bytes, most) {
    const output = new Uint8Array(Math.min(most, 255 * bytes.length));
    let at = 0, length = 0;
    const extended = (count: number): number => {
      for (let more = count === 15; more; more = bytes[at++] === 255) count += bytes[at];
      return count;
    };
    while (at < bytes.length) {
      const token = bytes[at++], literals = extended(token >> 4);
      output.set(bytes.subarray(at, at += literals), length);
      length += literals;
      if (!(at < bytes.length)) break;
      const back = bytes[at++] | bytes[at++] << 8, end = length + extended(token & 15) + 4;
      if (back === 0 || back > length || !(end <= output.length)) throw new Error("a bad match");
      for (; length < end; length++) output[length] = output[length - back];
    }
    return output.subarray(0, length);
  },
} satisfies Record<string, Unpacker>;

export type Packing = keyof typeof UNPACKERS;

/** @param size The size of the result, if it is known. */
export async function unpack(
  packing: Packing,
  bytes: Uint8Array,
  place: string,
  size?: number,
): Promise<Uint8Array> {
  try {
    const result = await UNPACKERS[packing](bytes, size ?? limits.unpackedBytes);
    if (size === undefined || result.length === size) {
      return new Uint8Array(result.buffer, result.byteOffset, result.length);
    }
  } catch (error) {
    if (error instanceof RangeError && size === undefined) {
      throw new InputError(`${place}: the unpacked size is ${overLimit("unpackedBytes")}`);
    }
  }
  throw new InputError(
    `${place}: the ${packing} data is cut short or damaged; copy the file again`,
  );
}
