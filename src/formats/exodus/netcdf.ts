// Classic netCDF: CDF-1, CDF-2 with 64-bit offsets, and CDF-5 with 64-bit counts too.
import { type MeshFile, Scanner } from "../scanner.ts";

/** The variables of a netCDF file. Absent ones are undefined. */
export interface Variables {
  shape(name: string): readonly number[] | undefined;
  /** Of a variable that runs over time, those of the last step. */
  numbers(name: string): ArrayLike<number> | undefined;
  /** The rows of a table of characters. */
  rows(name: string): Uint8Array[];
  attribute(variable: string, name: string): string | undefined;
}

type Getter = (view: DataView, at: number) => number;

/** By type number from 1: the size, and how to read one. */
const TYPES: readonly [number, Getter][] = [
  [1, (view, at) => view.getInt8(at)],
  [1, (view, at) => view.getUint8(at)],
  [2, (view, at) => view.getInt16(at)],
  [4, (view, at) => view.getInt32(at)],
  [4, (view, at) => view.getFloat32(at)],
  [8, (view, at) => view.getFloat64(at)],
  [1, (view, at) => view.getUint8(at)],
  [2, (view, at) => view.getUint16(at)],
  [4, (view, at) => view.getUint32(at)],
  [8, (view, at) => Number(view.getBigInt64(at))],
  [8, (view, at) => Number(view.getBigUint64(at))],
];

export function splitRows(bytes: Uint8Array, width: number): Uint8Array[] {
  const length = width > 0 ? Math.floor(bytes.length / width) : 0;
  return Array.from({ length }, (_, row) => bytes.subarray(row * width, (row + 1) * width));
}

export function openClassic(file: MeshFile): Variables {
  const input: Scanner = new Scanner(file), version = file.bytes[3];
  input.binary = true;
  input.littleEndian = false;
  input.take(4);
  const size = (): number => input.binaryInteger(version === 5 ? 8 : 4);
  const count = (): number => input.checkCount(size(), 1, "items");
  const type = (): [number, Getter] => TYPES[input.int32() - 1] ?? input.fail("an unknown type");
  const padded = (length: number): string => {
    const from = input.take(4 * Math.ceil(length / 4));
    return input.text(from, from + length).split("\0")[0];
  };
  const list = <T>(read: () => T): [string, T][] => {
    input.take(4);
    return Array.from(
      { length: input.checkCount(size(), 8, "items") },
      () => [padded(count()), read()],
    );
  };
  const attributes = (): Map<string, string> =>
    new Map(list(() => {
      const [width] = type();
      return padded(width * count());
    }));

  const steps = size(), dimensions = list(size);
  attributes();
  const variables = new Map(list(() => {
    const shape = Array.from(
      { length: input.checkCount(size(), 4, "dimensions") },
      () => dimensions[size()]?.[1] ?? input.fail("a variable has an unknown dimension"),
    );
    const own = attributes(), [width, get] = type(), stored = size();
    return { shape, own, width, get, stored, begin: input.binaryInteger(version > 1 ? 8 : 4) };
  }));
  // The dimension of length 0 is time. A step holds one slice of each variable that has it.
  const stepSize = variables.values().reduce(
    (sum, v) => sum + (v.shape[0] === 0 ? v.stored : 0),
    0,
  );
  const locate = (name: string): [number, number] | undefined => {
    const variable = variables.get(name), timed = variable?.shape[0] === 0;
    if (!variable || timed && steps === 0) return undefined;
    const length = variable.shape.slice(Number(timed)).reduce((a, b) => a * b, 1);
    input.at = variable.begin + (timed ? (steps - 1) * stepSize : 0);
    if (input.at < 0) input.fail(`the offset of ${name} is damaged`, 0);
    return [input.at, input.checkCount(length, variable.width, `values of ${name}`)];
  };
  return {
    shape: (name) => variables.get(name)?.shape,
    numbers(name) {
      const place = locate(name);
      if (!place) return undefined;
      const { get, width } = variables.get(name)!, values = new Float64Array(place[1]);
      for (let k = 0; k < values.length; k++) values[k] = get(input.view, place[0] + k * width);
      return values;
    },
    rows(name) {
      const [from, length] = locate(name) ?? [0, 0];
      return splitRows(
        file.bytes.subarray(from, from + length),
        variables.get(name)?.shape[1] ?? 0,
      );
    },
    attribute: (variable, name) => variables.get(variable)?.own.get(name),
  };
}
