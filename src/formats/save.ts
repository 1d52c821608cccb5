/** Writes a file so that it is whole or absent, even if the program is stopped. */
export async function saveWhole(path: string, pieces: Iterable<Uint8Array>): Promise<void> {
  const partial = `${path}.${Deno.pid}.part`;
  const file = await Deno.open(partial, { write: true, create: true, truncate: true });
  try {
    try {
      for (const piece of pieces) {
        for (let at = 0; at < piece.length;) at += await file.write(piece.subarray(at));
      }
    } finally {
      file.close();
    }
    await Deno.rename(partial, path);
  } catch (error) {
    await Deno.remove(partial);
    throw error;
  }
}
