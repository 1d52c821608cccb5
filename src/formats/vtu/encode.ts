// VTK's XML format for unstructured grids, with all arrays appended as raw bytes.

type Values = Float64Array | Float32Array | Int32Array | Uint32Array | Uint8Array;

export interface VtuArray {
  readonly name: string;
  /** The components of one point or cell are consecutive. */
  readonly values: Values;
  /** 1 unless given. ParaView takes 3 for a vector and 9 for a tensor. */
  readonly components?: number;
}

export interface VtuGrid {
  /** Three per point. */
  readonly points: Float64Array | Float32Array;
  /** Each cell's points in the order of its `vtkCell`, one cell after another. */
  readonly connectivity: Int32Array;
  /** Per cell, where its points end in `connectivity`. */
  readonly offsets: Int32Array;
  /** Per cell, the `code` of its `vtkCell`. */
  readonly types: Uint8Array;
  readonly pointData?: readonly VtuArray[];
  readonly cellData?: readonly VtuArray[];
  /** Values of the whole grid, such as "TimeValue". */
  readonly fieldData?: readonly VtuArray[];
}

/** Text for an XML attribute. Characters that XML cannot hold become U+FFFD. */
export function escapeXml(text: string): string {
  return text.toWellFormed()
    .replace(/[&<>"'\t\n\r]/g, (c) => `&#${c.charCodeAt(0)};`)
    .replace(/[^ -\ufffd]/g, "\ufffd");
}

/** The pieces of a file, to be written in order. They are views of the grid's arrays, not copies. */
export function encodeVtu(grid: VtuGrid): Uint8Array[] {
  const sections: [string, readonly VtuArray[]][] = [
    ["FieldData", grid.fieldData ?? []],
    ["PointData", grid.pointData ?? []],
    ["CellData", grid.cellData ?? []],
    ["Points", [{ name: "Points", values: grid.points, components: 3 }]],
    [
      "Cells",
      (["connectivity", "offsets", "types"] as const).map((name) => ({
        name,
        values: grid[name],
      })),
    ],
  ];
  // meshio rewrites offsets one by one to those of base64, which are larger. It would mistake
  // a rewritten offset for one still to come, were the arrays not stored last to first.
  const stored = sections.flatMap(([, arrays]) => arrays).reverse();
  let offset = stored.reduce((sum, { values }) => sum + 8 + values.byteLength, 0);
  const describe = ({ name, values, components = 1 }: VtuArray): string => {
    const type = values.constructor.name.replace("Array", "").replace("Uint", "UInt");
    offset -= 8 + values.byteLength;
    return `<DataArray type="${type}" Name="${escapeXml(name)}" ` +
      (components > 1 ? `NumberOfComponents="${components}" ` : "") +
      `NumberOfTuples="${values.length / components}" format="appended" offset="${offset}"/>\n`;
  };
  const [fields, ...piece] = sections.map(([tag, arrays]) =>
    arrays.length > 0 ? `<${tag}>\n${arrays.map(describe).join("")}</${tag}>\n` : ""
  );
  const head = `<?xml version="1.0" encoding="UTF-8"?>\n` +
    `<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" ` +
    `header_type="UInt64">\n<UnstructuredGrid>\n${fields}` +
    `<Piece NumberOfPoints="${grid.points.length / 3}" NumberOfCells="${grid.types.length}">\n` +
    `${piece.join("")}</Piece>\n</UnstructuredGrid>\n<AppendedData encoding="raw">\n_`;
  const encoder = new TextEncoder();
  return [
    encoder.encode(head),
    ...stored.flatMap(({ values }) => [
      new Uint8Array(BigUint64Array.of(BigInt(values.byteLength)).buffer),
      new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
    ]),
    encoder.encode("\n</AppendedData>\n</VTKFile>\n"),
  ];
}
