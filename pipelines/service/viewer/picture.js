// Reads the picture of a step, and tells what it can be coloured by. See ../plots.ts for the file.
import { COLUMN_SCALES } from "./scales.js";

const VERSION = 1;
const ARRAYS = { Float32Array, Float64Array, Int32Array, Uint32Array, Uint8Array };

export function decodePicture(buffer) {
  const [length] = new Uint32Array(buffer, 0, 1), start = 4 + length + 7 & ~7;
  const picture = JSON.parse(
    new TextDecoder().decode(new Uint8Array(buffer, 4, length)),
    (_, value) =>
      value?.$array ? new ARRAYS[value.$array](buffer, start + value.at, value.length) : value,
  );
  if (picture.version === VERSION) return picture;
  throw new Error("another version of streamfem drew it; run the problem again");
}

/** Each has a key and a label, and a field's number with perhaps a component, or a cell column's. */
export function columnsOf({ fields, cellData, regions, spaceDimension }) {
  const ofFields = fields.flatMap(({ name, components }, field) => {
    if (components === 1) return [{ label: name, field, component: 0 }];
    // Vectors and matrices of the plane are stored with three entries a side.
    const padded = components === 3 || components === 9, own = [];
    for (let component = 0; component < components; component++) {
      const index = components === 9 ? [Math.floor(component / 3), component % 3] : [component];
      const filler = padded && index.some((k) => k >= spaceDimension) &&
        fields[field].values.every((value, k) => k % components !== component || !value);
      if (!filler) own.push({ label: `${name}[${index.join(", ")}]`, field, component });
    }
    return [{ label: `|${name}|`, field }, ...own];
  });
  const ofCells = cellData
    .map(({ name }, cells) => ({ label: name, cells, kind: COLUMN_SCALES.get(name) }))
    .filter(({ label }) => label !== "polytope" && (label !== "region" || regions.length > 0));
  return [...ofFields, ...ofCells]
    .map((column) => ({
      ...column,
      key: `${"field" in column ? "field" : "cells"} ${column.label}`,
    }));
}

/** A column's value at each point. Without a component, a field gives its magnitude. */
export function valuesOf({ fields, cellData, cellOfPoint }, { field, component, cells }) {
  const result = new Float32Array(cellOfPoint.length);
  const { values, components } = fields[field] ?? cellData[cells];
  for (let p = 0; p < result.length; p++) {
    if (field === undefined) result[p] = values[cellOfPoint[p]];
    else if (component !== undefined) result[p] = values[components * p + component];
    else {
      let square = 0;
      for (let k = 0; k < components; k++) square += values[components * p + k] ** 2;
      result[p] = Math.sqrt(square);
    }
  }
  return result;
}
