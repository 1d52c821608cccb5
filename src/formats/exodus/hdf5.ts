// netCDF-4, whose variables are the data sets of an HDF5 file.
import h5wasm, { type Dataset } from "h5wasm";
import { InputError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import type { MeshFile } from "../scanner.ts";
import { splitRows, type Variables } from "./netcdf.ts";

/** Lends the file's variables to `use`. */
export async function withHdf5<T>({ path, bytes }: MeshFile, use: (v: Variables) => T): Promise<T> {
  const module = await h5wasm.ready, copy = "/mesh.h5";
  const guarded = <R>(action: () => R): R => {
    try {
      return action();
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(`${path}: the HDF5 data is cut short or damaged; copy the file again`);
    }
  };
  module.activate_throwing_error_handler();
  module.FS.writeFile(copy, bytes);
  let file: InstanceType<typeof h5wasm.File> | undefined;
  try {
    const names = new Set(guarded(() => (file = new h5wasm.File(copy, "r")).keys()));
    const withSet = <R>(name: string, read: (set: Dataset, shape: number[]) => R): R | undefined =>
      guarded(() => {
        if (!names.has(name)) return undefined;
        const set = file!.get(name) as Dataset, shape = set.shape ?? [];
        const size = shape.reduce((a, b) => a * b, set.metadata.size);
        checkLimit("unpackedBytes", size, `${path}: the size of ${name}`);
        return read(set, shape);
      });
    return use({
      shape: (name) => withSet(name, (_, shape) => shape),
      numbers: (name) =>
        withSet(name, (set, [steps]) => {
          const timed = name.startsWith("vals_");
          if (timed && steps === 0) return undefined;
          const values = timed ? set.slice([[steps - 1, steps]]) : set.value;
          return Float64Array.from(values as ArrayLike<number | bigint>, Number);
        }),
      rows: (name) =>
        withSet(name, (set, shape) => {
          // Single characters would each be decoded as a string, so take the bytes as they are.
          const length = shape[0] * shape[1] * set.metadata.size, at = module._malloc(length);
          module.get_dataset_data(set.file_id, set.path, null, null, null, BigInt(at));
          const characters = module.HEAPU8.slice(at, at + length);
          module._free(at);
          return splitRows(characters, shape[1]);
        }) ?? [],
      attribute: (variable, name) => withSet(variable, (set) => set.attrs[name]?.value?.toString()),
    });
  } finally {
    if (file) guarded(() => file!.close());
    module.FS.unlink(copy);
  }
}
