// PETSc 3.18 through its C interface, with 32-bit integers and real or complex doubles.
import { InputError } from "../../errors.ts";
import { cString, openLibrary } from "./library.ts";
import { LibraryError, type World } from "./mpi.ts";

const [B, D, I, P] = ["buffer", "f64", "i32", "pointer"] as const;

/** The parameters of each function; all return an error code. */
const FUNCTIONS = {
  PetscInitializeNoArguments: [],
  PetscFinalize: [],
  PetscPopSignalHandler: [],
  PetscPushErrorHandler: [P, P],
  PetscErrorMessage: [I, B, B],
  PetscGetVersionNumber: [B, B, B, B],
  PetscDataTypeGetSize: [I, B],
  PetscDataTypeFromString: [B, B, B],
  PetscObjectDestroy: [B],
  PetscOptionsHasName: [P, P, B, B],
  PetscOptionsSetValue: [P, B, B],
  PetscOptionsClearValue: [P, B],
  VecCreateMPIWithArray: [P, I, I, I, B, B],
  VecPlaceArray: [P, B],
  VecResetArray: [P],
  MatCreateMPIAIJWithSplitArrays: [P, I, I, I, I, B, B, B, B, B, B, B],
  MatSetOption: [P, I, I],
  MatSetBlockSize: [P, I],
  MatNullSpaceCreate: [P, I, I, B, B],
  MatSetNearNullSpace: [P, P],
  MatGetInertia: [P, B, B, B],
  KSPCreate: [P, B],
  KSPSetOperators: [P, P, P],
  KSPSetOptionsPrefix: [P, B],
  KSPSetFromOptions: [P],
  KSPSetUp: [P],
  KSPSetTolerances: [P, D, D, D, I],
  KSPGetPC: [P, B],
  KSPGetType: [P, B],
  KSPSolve: [P, P, P],
  KSPGetConvergedReason: [P, B],
  KSPGetIterationNumber: [P, B],
  PCGetType: [P, B],
  PCSetType: [P, B],
  PCGetFailedReason: [P, B],
  PCFactorGetMatrix: [P, B],
  PCMGSetLevels: [P, I, P],
  PCMGSetInterpolation: [P, I, P],
  PCMGGetCoarseSolve: [P, B],
} as const;

export type Handle = Deno.PointerValue;
export type Argument = number | string | Handle | ArrayBufferView;
type Signatures = Record<string, readonly Deno.NativeType[]>;
export type Calls<Table> = Record<keyof Table, (...values: Argument[]) => void>;

/** Stands for PETSC_DEFAULT, and for PETSC_DETERMINE. */
export const DEFAULT = -2, DETERMINE = -1;
const PETSC_DOUBLE = 1, PETSC_COMPLEX = 2, PETSC_INT = 16;

/** The pointer that a function writes. */
export function pointerFrom(write: (into: BigUint64Array) => void): Handle {
  const into = new BigUint64Array(1);
  write(into);
  return Deno.UnsafePointer.create(into[0]);
}

/** The integer, enumeration or truth value that a function writes. */
export function integerFrom(write: (into: Int32Array) => void): number {
  const into = new Int32Array(2);
  write(into);
  return into[0];
}

export function textFrom(write: (into: BigUint64Array) => void): string {
  const pointer = pointerFrom(write);
  return pointer ? Deno.UnsafePointerView.getCString(pointer) : "";
}

export class Petsc {
  static readonly #loaded = new Map<boolean, Petsc>();
  readonly call: Calls<typeof FUNCTIONS>;

  /** The library for one kind of scalar, which is loaded when it is first needed. */
  static of(world: World, complex: boolean): Petsc {
    if (!Petsc.#loaded.has(complex)) Petsc.#loaded.set(complex, new Petsc(world, complex));
    return Petsc.#loaded.get(complex)!;
  }

  /** Lets PETSc print what its options ask for at the end, such as -log_view. */
  static finish(): void {
    for (const petsc of Petsc.#loaded.values()) petsc.call.PetscFinalize();
    Petsc.#loaded.clear();
  }

  private constructor(readonly world: World, readonly complex: boolean) {
    // The cores are taken by the ranks.
    if (!Deno.env.has("OPENBLAS_NUM_THREADS")) Deno.env.set("OPENBLAS_NUM_THREADS", "1");
    const call = this.call = this.bind("petsc", FUNCTIONS);
    const { PetscReturnErrorHandler } = this.#open("petsc", {
      PetscReturnErrorHandler: { type: P },
    });
    world.agree();
    call.PetscInitializeNoArguments();
    // The signals are V8's, and errors are ours to report, once.
    call.PetscPopSignalHandler();
    call.PetscPushErrorHandler(PetscReturnErrorHandler, null);
    const minor = integerFrom((into) => call.PetscGetVersionNumber(null, into, null, null));
    const width = integerFrom((into) => call.PetscDataTypeGetSize(PETSC_INT, into));
    const [real, scalar] = ["real", "scalar"].map((name) =>
      integerFrom((into) => call.PetscDataTypeFromString(name, into, new Int32Array(1)))
    );
    const expected = complex ? PETSC_COMPLEX : PETSC_DOUBLE;
    if (minor === 18 && width === 4 && real === PETSC_DOUBLE && scalar === expected) return;
    throw new InputError(
      `--engine petsc: the library is not PETSc 3.18 with 32-bit integers and ` +
        `${this.#kind} doubles; install the package libpetsc-${this.#kind}3.18`,
    );
  }

  /** The functions of PETSc or SLEPc, each of which throws if its code is not zero. */
  bind<Table extends Signatures>(library: "petsc" | "slepc", table: Table): Calls<Table> {
    const names = Object.keys(table);
    const symbols = this.#open(
      library,
      Object.fromEntries(names.map((name) => [name, { parameters: table[name], result: I }])),
    ) as unknown as Record<string, (...values: Argument[]) => number>;
    return Object.fromEntries(names.map((name) => [name, (...values: Argument[]): void => {
      const code = symbols[name](...values.map((v) => typeof v === "string" ? cString(v) : v));
      if (code !== 0) throw this.#error(name, code);
    }])) as Calls<Table>;
  }

  /** Runs `work` with these options, except those that PETSC_OPTIONS has set. */
  withDefaults<T>(options: Record<string, string | number>, work: () => T): T {
    const ours = Object.keys(options).filter((name) => !this.hasOption(name));
    for (const name of ours) this.call.PetscOptionsSetValue(null, `-${name}`, `${options[name]}`);
    try {
      return work();
    } finally {
      for (const name of ours) this.call.PetscOptionsClearValue(null, `-${name}`);
    }
  }

  hasOption(name: string): boolean {
    return integerFrom((into) => this.call.PetscOptionsHasName(null, null, `-${name}`, into)) > 0;
  }

  get #kind(): string {
    return this.complex ? "complex" : "real";
  }

  #open<const Symbols extends Deno.ForeignLibraryInterface>(
    library: string,
    symbols: Symbols,
  ): Deno.DynamicLibrary<Symbols>["symbols"] {
    const file = `lib${library}_${this.#kind}.so.3.18`;
    return openLibrary(file, `lib${library}-${this.#kind}3.18`, symbols);
  }

  #error(name: string, code: number): Error {
    const general = textFrom((into) => this.call.PetscErrorMessage(code, into, null));
    const specific = textFrom((into) => this.call.PetscErrorMessage(code, null, into));
    return new LibraryError(
      `PETSc failed in ${name}: ${specific.trim() || general} (code ${code}); ` +
        `check PETSC_OPTIONS, and the memory of each rank`,
    );
  }
}

/**
 * PETSc objects that are destroyed together, with the arrays that they read. All ranks must do that
 * at the same point, so it is never left to the garbage collector, nor done on the way to an error.
 */
export class Objects {
  readonly #handles: Handle[] = [];
  readonly #arrays: ArrayBufferView[] = [];

  constructor(readonly petsc: Petsc) {}

  create(make: (into: BigUint64Array) => void, ...arrays: ArrayBufferView[]): Handle {
    this.petsc.world.agree();
    this.#arrays.push(...arrays);
    this.#handles.push(pointerFrom(make));
    return this.#handles.at(-1)!;
  }

  destroy(): void {
    this.petsc.world.agree();
    for (const handle of this.#handles.splice(0).reverse()) {
      this.petsc.call.PetscObjectDestroy(BigUint64Array.of(Deno.UnsafePointer.value(handle)));
    }
    this.#arrays.length = 0;
  }
}
