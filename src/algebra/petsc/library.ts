// Opens the system's shared libraries.
import { InputError } from "../../errors.ts";

/** Opens `file`, from the folder STREAMFEM_LIBRARIES if that is set, or names the package to get. */
export function openLibrary<const Symbols extends Deno.ForeignLibraryInterface>(
  file: string,
  debianPackage: string,
  symbols: Symbols,
): Deno.DynamicLibrary<Symbols>["symbols"] {
  const folder = Deno.env.get("STREAMFEM_LIBRARIES");
  try {
    return Deno.dlopen(folder ? `${folder}/${file}` : file, symbols).symbols;
  } catch (error) {
    const remedy = error instanceof Deno.errors.NotCapable
      ? "run Deno with --allow-ffi"
      : `install the package ${debianPackage} (${(error as Error).message})`;
    throw new InputError(`--engine petsc: ${file} cannot be loaded; ${remedy}`);
  }
}

export function cString(text: string): Uint8Array {
  return new TextEncoder().encode(`${text}\0`);
}
