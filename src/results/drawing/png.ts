// PNG images with a palette.
import { crc32 } from "../crc32.ts";

const SIGNATURE = Uint8Array.of(0x89, 0x50, 0x4e, 0x47, 13, 10, 26, 10);

const bigEndian = (n: number): number[] => [n >>> 24, n >>> 16 & 255, n >>> 8 & 255, n & 255];

function chunk(type: string, data: ArrayLike<number>): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(12 + data.length);
  bytes.set([...bigEndian(data.length), ...new TextEncoder().encode(type)]);
  bytes.set(data, 8);
  bytes.set(bigEndian(crc32(bytes.subarray(4, -4))), 8 + data.length);
  return bytes;
}

/**
 * The image as a data URL. Each row is a zero byte and then an index into `palette` per pixel.
 * Index 0 is transparent.
 */
export async function pngUrl(
  rows: Uint8Array<ArrayBuffer>,
  width: number,
  palette: readonly number[],
): Promise<string> {
  const deflated = new Blob([rows]).stream().pipeThrough(new CompressionStream("deflate"));
  const pieces: Uint8Array[] = await Array.fromAsync(deflated);
  const file = new Blob([
    SIGNATURE,
    chunk("IHDR", [...bigEndian(width), ...bigEndian(rows.length / (width + 1)), 8, 3, 0, 0, 0]),
    chunk("PLTE", palette),
    chunk("tRNS", [0]),
    ...pieces.map((piece) => chunk("IDAT", piece)),
    chunk("IEND", []),
  ]);
  return `data:image/png;base64,${(await file.bytes()).toBase64()}`;
}
