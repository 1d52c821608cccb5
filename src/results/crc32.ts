// The CRC-32 of zlib and PNG, eight bytes at a time.

/** Entry 256 k + b is the remainder of byte b followed by k zero bytes. */
const TABLE = new Int32Array(8 * 256);
for (let i = 0; i < TABLE.length; i++) {
  let c = i < 256 ? i : TABLE[i - 256];
  for (let bit = 0; bit < 8; bit++) c = c & 1 ? 0xedb88320 ^ c >>> 1 : c >>> 1;
  TABLE[i] = c;
}

/** The checksum of `bytes`, after earlier ones whose checksum is `before`. */
export function crc32(bytes: Uint8Array, before = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length), { length } = bytes;
  let c = ~before, at = 0;
  for (; at + 8 <= length; at += 8) {
    const a = c ^ view.getInt32(at, true), b = view.getInt32(at + 4, true);
    c = TABLE[1792 + (a & 255)] ^ TABLE[1536 + (a >>> 8 & 255)] ^ TABLE[1280 + (a >>> 16 & 255)] ^
      TABLE[1024 + (a >>> 24)] ^ TABLE[768 + (b & 255)] ^ TABLE[512 + (b >>> 8 & 255)] ^
      TABLE[256 + (b >>> 16 & 255)] ^ TABLE[b >>> 24];
  }
  for (; at < length; at++) c = TABLE[(c ^ bytes[at]) & 255] ^ c >>> 8;
  return ~c >>> 0;
}
