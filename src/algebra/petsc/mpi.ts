// The few collective operations of Open MPI that a run needs. Each begins with a roll call, always
// of the same form, which a rank that has failed can answer too. So a failure on one is thrown on
// all, and none is left waiting. Short reductions ride on the roll call itself.
import { ComputationError, InputError } from "../../errors.ts";
import { openLibrary } from "./library.ts";

const [B, I, P] = ["buffer", "i32", "pointer"] as const;
const SYMBOLS = {
  MPI_Init: { parameters: [P, P], result: I },
  MPI_Finalize: { parameters: [], result: I },
  MPI_Abort: { parameters: [P, I], result: I },
  MPI_Comm_rank: { parameters: [P, B], result: I },
  MPI_Comm_size: { parameters: [P, B], result: I },
  MPI_Iallgather: { parameters: [B, I, P, B, I, P, P, B], result: I },
  MPI_Test: { parameters: [B, B, P], result: I },
  MPI_Wait: { parameters: [B, P], result: I },
  MPI_Allreduce: { parameters: [B, B, I, P, P, P], result: I },
  MPI_Alltoall: { parameters: [B, I, P, B, I, P, P], result: I },
  MPI_Alltoallv: { parameters: [B, B, B, P, B, B, B, P, P], result: I },
  MPI_Bcast: { parameters: [B, I, P, I, P], result: I },
  // In Open MPI a handle is the address of one of these.
  ompi_mpi_comm_world: { type: P },
  ompi_mpi_byte: { type: P },
  ompi_mpi_int: { type: P },
  ompi_mpi_double: { type: P },
  ompi_mpi_op_sum: { type: P },
  ompi_mpi_op_max: { type: P },
} as const;

/** Thrown within a library call, where the other ranks may be waiting for this one for ever. */
export class LibraryError extends Error {}

/** The numbers in a rank's answer to the roll call: whether it has failed, then some values. */
const ANSWER = 4;
const MESSAGE_BYTES = 8192;
/** Milliseconds for which a rank with a LibraryError waits for the others. */
const PATIENCE = 5000;

function check(code: number): void {
  if (code !== 0) throw new LibraryError(`MPI failed with code ${code}; see its messages above`);
}

function startsOf(counts: Int32Array): Int32Array {
  const starts = new Int32Array(counts.length + 1);
  for (let k = 0, total = 0; k < counts.length; k++) {
    starts[k + 1] = total += counts[k];
    if (total < 2 ** 31) continue;
    throw new ComputationError("A message between ranks is too long; use more ranks");
  }
  return starts;
}

/** All the processes that mpirun has started. There is one per process. */
export class World {
  readonly rank: number;
  readonly size: number;
  readonly handle: Deno.PointerValue;
  readonly #mpi = openLibrary("libmpi.so.40", "openmpi-bin", SYMBOLS);
  readonly #answer = new Float64Array(new ArrayBuffer(8 * ANSWER));
  readonly #answers: Float64Array;
  readonly #request = new BigUint64Array(new ArrayBuffer(8));
  /** What `agree` has thrown, and throws again until it is shared. */
  #heard?: Error;
  #closed = false;

  constructor() {
    const mpi = this.#mpi, answer = new Int32Array(1);
    check(mpi.MPI_Init(null, null));
    this.handle = mpi.ompi_mpi_comm_world;
    check(mpi.MPI_Comm_rank(this.handle, answer));
    this.rank = answer[0];
    check(mpi.MPI_Comm_size(this.handle, answer));
    this.size = answer[0];
    this.#answers = new Float64Array(new ArrayBuffer(8 * ANSWER * this.size));
  }

  /** Returns when all ranks have come here, or throws the error of one that has failed. */
  agree(values: ArrayLike<number> = []): void {
    if (this.#closed) throw new InputError("The ranks have parted; do this within onRanks");
    if (this.#heard) throw this.#heard;
    this.#answer.set(values, 1);
    this.#announce(false);
    check(this.#mpi.MPI_Wait(this.#request, null));
    if (this.#firstFailed() >= 0) throw this.#heard = this.#failure();
  }

  /**
   * Tells the other ranks of an error, and returns the one that all of them now have: that of the
   * lowest rank. Nothing means that they cannot be reached, and must be aborted.
   */
  share(error: unknown): Error | undefined {
    const heard = this.#heard;
    this.#heard = undefined;
    if (heard) return heard;
    this.#announce(true);
    const end = performance.now() + (error instanceof LibraryError ? PATIENCE : Infinity);
    for (const done = new Int32Array(1); !done[0];) {
      if (this.#mpi.MPI_Test(this.#request, done, null) !== 0) return undefined;
      if (!done[0] && performance.now() > end) return undefined;
    }
    if (error instanceof LibraryError) error = new ComputationError(error.message);
    return this.#failure(error instanceof Error ? error : new Error(String(error)));
  }

  reduce(values: ArrayLike<number>, by: "sum" | "max"): Float64Array {
    const mpi = this.#mpi, own = Float64Array.from(values), all = new Float64Array(own.length);
    if (own.length < ANSWER) {
      this.agree(own);
      return all.map((_, k) =>
        this.#column(k + 1).reduce((a, b) => by === "sum" ? a + b : Math.max(a, b))
      );
    }
    this.agree();
    const operation = by === "sum" ? mpi.ompi_mpi_op_sum : mpi.ompi_mpi_op_max;
    check(mpi.MPI_Allreduce(own, all, own.length, mpi.ompi_mpi_double, operation, this.handle));
    return all;
  }

  /** Per rank, the sum of `value` over the ranks before it; then the total. */
  offsets(value: number): number[] {
    this.agree([value]);
    let total = 0;
    return [0, ...this.#column(1).map((own) => total += own)];
  }

  /** Sends each rank its message, and returns the one from each. Known `lengths` save a round. */
  exchange(messages: readonly ArrayLike<number>[], lengths?: Int32Array): Float64Array[] {
    const mpi = this.#mpi, int = mpi.ompi_mpi_int, double = mpi.ompi_mpi_double;
    const sent = Int32Array.from(messages, ({ length }) => length), from = startsOf(sent);
    const out = new Float64Array(from[this.size] + 1), due = lengths ?? new Int32Array(this.size);
    messages.forEach((message, rank) => out.set(message, from[rank]));
    if (!lengths) {
      this.agree();
      check(mpi.MPI_Alltoall(sent, 1, int, due, 1, int, this.handle));
    }
    const to = startsOf(due), into = new Float64Array(to[this.size] + 1);
    this.agree();
    check(mpi.MPI_Alltoallv(out, sent, from, double, into, due, to, double, this.handle));
    return messages.map((_, rank) => into.subarray(to[rank], to[rank + 1]));
  }

  /** Waits for all ranks; MPI cannot be used afterwards. */
  close(): void {
    this.#closed = true;
    check(this.#mpi.MPI_Finalize());
  }

  /** Ends every rank at once. */
  abort(code: number): never {
    this.#mpi.MPI_Abort(this.handle, code);
    Deno.exit(code);
  }

  #announce(failed: boolean): void {
    const { MPI_Iallgather, ompi_mpi_double: double } = this.#mpi, own = this.#answer;
    own[0] = Number(failed);
    check(
      MPI_Iallgather(
        own,
        ANSWER,
        double,
        this.#answers,
        ANSWER,
        double,
        this.handle,
        this.#request,
      ),
    );
  }

  #column(k: number): number[] {
    return Array.from({ length: this.size }, (_, rank) => this.#answers[ANSWER * rank + k]);
  }

  #firstFailed(): number {
    return this.#column(0).indexOf(1);
  }

  /** The message is a byte for the error's class, then its text. */
  #failure(own?: Error): Error {
    const classes = [InputError, ComputationError, Error], first = this.#firstFailed();
    const bytes = new Uint8Array(MESSAGE_BYTES), text = bytes.subarray(1, -1);
    if (first === this.rank) {
      bytes[0] = classes.findIndex((kind) => own instanceof kind);
      new TextEncoder().encodeInto(own!.message, text);
    }
    check(this.#mpi.MPI_Bcast(bytes, bytes.length, this.#mpi.ompi_mpi_byte, first, this.handle));
    const message = new TextDecoder().decode(bytes.subarray(1, bytes.indexOf(0, 1)));
    return first === this.rank ? own! : new classes[bytes[0]](message);
  }
}
