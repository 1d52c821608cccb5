// Checks that the domains share. Messages name the keys of a problem's [mesh] table.
import { type Shape, SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { listNames } from "../../text.ts";

/** A point with `dimension` finite coordinates. */
export function checkedPoint(
  given: number | readonly number[],
  dimension: number,
  key: string,
): number[] {
  const point = [given].flat();
  if (point.length === dimension && point.every(Number.isFinite)) return point;
  throw new InputError(
    `mesh.${key}: this domain needs ${dimension} finite coordinate${dimension > 1 ? "s" : ""}, ` +
      `not [${point.join(", ")}]`,
  );
}

export function checkedLength(length: number, key: string): number {
  if (length > 0 && length < Infinity) return length;
  throw new InputError(`mesh.${key}: ${length} is not a length; give a number above zero`);
}

export function checkedDivisions(count: number, key: string): number {
  if (Number.isInteger(count) && count > 0) return count;
  throw new InputError(`mesh.${key}: ${count} is not a count; give a whole number from 1 up`);
}

/** Refuses an interval that is empty, or too short for its `steps` to be told apart. */
export function checkExtent(from: number, to: number, steps: number, key: string): void {
  if (!(to > from && to - from < Infinity)) {
    throw new InputError(
      `mesh.${key}: the end, ${to}, does not lie above the start, ${from}; ` +
        `make \`to\` greater than \`from\` on every axis`,
    );
  }
  if ((to - from) / steps > 1e-13 * Math.max(Math.abs(from), Math.abs(to))) return;
  throw new InputError(
    `mesh.${key}: steps of ${(to - from) / steps} are lost in the rounding of ${from}; ` +
      `move the domain nearer to the origin, or use fewer divisions`,
  );
}

export function cellShape(name: string, dimension: number): Shape {
  const fitting = SHAPES.filter((shape) => shape.dimension === dimension);
  const shape = fitting.find((shape) => shape.name === name);
  if (shape) return shape;
  throw new InputError(
    `mesh.cell: a domain in ${dimension}D cannot be cut into cells of the shape "${name}"; ` +
      `choose one of ${listNames(fitting.map((shape) => shape.name))}`,
  );
}
