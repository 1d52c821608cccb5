// The unknowns as one part sees them: what it owns, what it reads of other parts, and the room that
// its rows need. The same for a rank's part and for the parts of a whole mesh, which need no MPI.
import { LocalDofs } from "../assembly/local-dofs.ts";
import { patternOf } from "../assembly/pattern.ts";
import { InputError } from "../errors.ts";
import { type Mesh, sortedSet } from "../mesh/mod.ts";
import { partsOf } from "../mesh/partition/mod.ts";
import { type Constraints, fieldNamed, freeValues, type Solution } from "../spaces/mod.ts";
import { suggest } from "../text.ts";
import { arrangerFor, DOF_ORDERS } from "./dof-order.ts";
import { haloOf } from "./halo.ts";
import { forEachCoefficient } from "./luggage.ts";
import { numberUnknowns } from "./unknowns.ts";
import { groupBy } from "../passes.ts";

/** Names other cells for a cell. */
export type CellRule = (cell: number, mesh: Mesh) => Iterable<number>;

/** How `distributeDofs` orders the unknowns, and which of them meet. */
export interface DofMapOptions {
  /** Within a part: field after field (the default), or all that is on a node side by side. */
  readonly order?: "field-major" | "node-major";
  /** The pairs of different fields that meet in the matrix; by default all. */
  readonly coupledFields?: readonly (readonly [string, string])[];
  /** Whether cells meet across facets; by default, if all fields are `dg`. */
  readonly neighbours?: boolean;
  /** The rows of a cell meet the columns of these cells too. */
  readonly coupling?: CellRule;
  /** Further entries, as the DoFs of a row and a column. */
  readonly entries?: Iterable<readonly [number, number]>;
  /** The owner of a cell reads these cells too. That adds ghosts, but no entries. */
  readonly ghosting?: CellRule;
}

/** One part's view of a numbering of the free unknowns that is contiguous by part. */
export interface DofMap {
  /** Whose view it is. */
  readonly part: number;
  /** Part k owns the numbers from starts[k] to before starts[k + 1]. */
  readonly starts: readonly number[];
  /** Per free unknown, its number; -1 at the far rim of a rank's ghost cells. */
  readonly numbers: Int32Array;
  /** The numbers that this part reads but does not own, ascending. */
  readonly ghosts: Int32Array;
  /** Per own row, the entries in own columns and in those of other parts. */
  readonly rowCounts: { readonly inside: Int32Array; readonly outside: Int32Array };
  /** The part that owns a number. */
  ownerOf(number: number): number;
  /** The columns of an own row, ascending. */
  columnsOf(number: number): Int32Array;
  /** Whether the own unknowns and the ghosts determine a field, or all fields, on a cell. */
  canEvaluate(cell: number, field?: string): boolean;
  /** The own unknowns of a function, then its ghosts; then the imaginary parts of both. */
  localVector(of: Solution): Float64Array;
  /** From a local vector, a cell's coefficients, constrained ones too, by field and component. */
  cellVector(cell: number, local: Float64Array): Float64Array;
}

/** What the maps of all parts share. `owned` has the unknowns of each part that is held here. */
interface Division {
  readonly cellOwners: Int32Array;
  readonly starts: number[];
  readonly numbers: Int32Array;
  readonly owned: Map<number, Int32Array>;
  /** Whether a cell's constraints and numbers are right here. */
  isKnown(cell: number): boolean;
}

type Arrange = (unknowns: Int32Array) => void;

function divideWhole({ space, slots, freeCount }: Constraints, arrange: Arrange): Division {
  const cellOwners = partsOf(space.mesh), real = { ...space, complex: false };
  if (cellOwners.includes(-1)) {
    throw new InputError("The mesh has cells that are in no part; divide it with withParts first");
  }
  const count = 1 + cellOwners.reduce((a, b) => Math.max(a, b));
  const owners = new Int32Array(freeCount).fill(count - 1), numbers = new Int32Array(freeCount);
  cellOwners.forEach((part, cell) =>
    forEachCoefficient(real, cell, (dof, sign) => {
      if (sign !== 0 && slots[dof] >= 0) owners[slots[dof]] = Math.min(owners[slots[dof]], part);
    })
  );
  const { start, member } = groupBy(owners, count), owned = new Map<number, Int32Array>();
  for (let part = 0; part < count; part++) {
    arrange(owned.set(part, member.subarray(start[part], start[part + 1])).get(part)!);
  }
  member.forEach((unknown, number) => numbers[unknown] = number);
  return { cellOwners, starts: [...start], numbers, owned, isKnown: () => true };
}

function divideOnRanks(constraints: Constraints, arrange: Arrange): Division {
  const { mesh } = constraints.space, { rank, owners, layers } = mesh.part!;
  const { world, depth } = haloOf(mesh);
  const { owned, global } = numberUnknowns(constraints, undefined, arrange);
  return {
    cellOwners: owners,
    starts: world.offsets(owned.length),
    numbers: global,
    owned: new Map([[rank, owned]]),
    isKnown: (cell) => layers[cell] < depth,
  };
}

function checkIndex(index: number, count: number, what: string): number {
  if (Number.isInteger(index) && index >= 0 && index < count) return index;
  throw new InputError(`There is no ${what} ${index}; they run from 0 to ${count - 1}`);
}

/** Finds the free unknowns that cells depend on, and those that a rule names. */
class Supports {
  readonly #dofs: LocalDofs;

  constructor(readonly constraints: Constraints, readonly division: Division) {
    this.#dofs = new LocalDofs(constraints);
  }

  ofCell(cell: number): number[] {
    this.#dofs.clear();
    this.#dofs.addCell(cell);
    return [...this.#dofs.free.subarray(0, this.#dofs.count)];
  }

  ofDof(dof: number): number[] {
    const { slots, rowStart, columns } = this.constraints;
    const slot = slots[checkIndex(dof, slots.length, "DoF")];
    return slot >= 0 ? [slot] : [...columns.subarray(rowStart[~slot], rowStart[~slot + 1])];
  }

  namedBy(rule: CellRule | undefined, cell: number): number[] {
    const { mesh } = this.constraints.space;
    return [...rule?.(cell, mesh) ?? []].flatMap((other) => {
      if (this.division.isKnown(checkIndex(other, mesh.cellCount, "cell"))) {
        return this.ofCell(other);
      }
      throw new InputError("A rule names a cell in the last layer of ghosts; raise ghostLayers");
    });
  }
}

/** The free unknowns that each own row meets, in any order and with repeats. */
function findColumns(supports: Supports, options: DofMapOptions): (row: number) => number[] {
  const { constraints, division } = supports, { space } = constraints, { mesh, fields } = space;
  const broken = fields.every(({ spec }) => spec.space === "dg"), { neighbours = broken } = options;
  if (neighbours && !broken && mesh.part && haloOf(mesh).depth < 3) {
    throw new InputError("Continuous fields that meet across facets need ghostLayers: 2 or more");
  }
  const pairs = options.coupledFields?.map((pair) => pair.map((name) => fieldNamed(space, name)));
  const { rowStart, columnIndex } = patternOf(constraints, {
    neighbours,
    fields: fields.map((a) =>
      fields.map((b) => pairs?.some((pair) => pair.includes(a) && pair.includes(b)) ?? true)
    ),
  });
  const further = new Map<number, number[]>(), isOwn = new Uint8Array(constraints.freeCount);
  for (const unknowns of division.owned.values()) unknowns.forEach((i) => isOwn[i] = 1);
  const connect = (given: number[], columns: () => number[]): void => {
    const rows = given.filter((row) => isOwn[row]), added = rows.length > 0 ? columns() : [];
    if (added.length === 0) return;
    for (const row of rows) further.set(row, added.concat(further.get(row) ?? []));
  };
  for (let cell = 0; options.coupling && cell < mesh.cellCount; cell++) {
    connect(supports.ofCell(cell), () => supports.namedBy(options.coupling, cell));
  }
  for (const [row, column] of options.entries ?? []) {
    connect(supports.ofDof(row), () => supports.ofDof(column));
  }
  return (row) =>
    Array.from(columnIndex.subarray(rowStart[row], rowStart[row + 1]))
      .concat(further.get(row) ?? []);
}

function mapOfPart(
  { constraints, division: { starts, numbers, owned, isKnown } }: Supports,
  part: number,
  columnsOfRow: (row: number) => number[],
  read: Set<number>,
): DofMap {
  const { space, freeCount } = constraints, own = owned.get(part)!, first = starts[part];
  const isOwn = (number: number): boolean => number >= first && number < starts[part + 1];
  const numbered = (unknowns: number[]): Int32Array => sortedSet(unknowns.map((i) => numbers[i]));
  const inside = new Int32Array(own.length), outside = new Int32Array(own.length);
  own.forEach((row, k) => {
    for (const column of new Set(columnsOfRow(row))) {
      if (isOwn(numbers[column])) inside[k]++;
      else outside[k]++, read.add(column);
    }
  });
  const foreign = [...read].filter((i) => !isOwn(numbers[i]))
    .sort((a, b) => numbers[a] - numbers[b]);
  if (numbers[foreign[0]] < 0) {
    throw new InputError("An entry names a DoF in the last layer of ghosts; raise ghostLayers");
  }
  const ghostPlaces = new Map(foreign.map((unknown, k) => [unknown, own.length + k]));
  const placeOf = (i: number): number | undefined =>
    isOwn(numbers[i]) ? numbers[i] - first : ghostPlaces.get(i);
  const length = own.length + foreign.length, parts = space.complex ? 2 : 1;
  /** Nothing if some unknown is out of reach. */
  const dofsOn = (cell: number, field?: string): LocalDofs | undefined => {
    const fields = field === undefined ? space.fields : [fieldNamed(space, field)];
    const dofs = new LocalDofs({ ...constraints, space: { ...space, fields } });
    dofs.addCell(checkIndex(cell, space.mesh.cellCount, "cell"));
    const held = dofs.free.subarray(0, dofs.count).every((i) => placeOf(i) !== undefined);
    return held && isKnown(cell) ? dofs : undefined;
  };
  return {
    part,
    starts,
    numbers,
    ghosts: numbered(foreign),
    rowCounts: { inside, outside },
    ownerOf: (number) => {
      checkIndex(number, starts.at(-1)!, "unknown");
      return starts.findLastIndex((start) => start <= number);
    },
    columnsOf: (number) => {
      if (isOwn(number)) return numbered(columnsOfRow(own[number - first]));
      throw new InputError(`Part ${part} does not own row ${number}; ask the part that does`);
    },
    canEvaluate: (cell, field) => dofsOn(cell, field) !== undefined,
    localVector: (of) => {
      if (of.space.mesh !== space.mesh || of.values.length !== parts * space.size) {
        throw new InputError("The function is not of this map's space; transfer it first");
      }
      const free = freeValues(constraints, of), held = [...own, ...foreign];
      return new Float64Array(parts * length)
        .map((_, at) => free[Math.floor(at / length) * freeCount + held[at % length]]);
    },
    cellVector: (cell, local) => {
      const dofs = dofsOn(cell);
      if (!dofs) throw new InputError(`Part ${part} cannot read cell ${cell}; add it by ghosting`);
      if (local.length !== parts * length) {
        throw new InputError(`A local vector has ${parts * length} values, not ${local.length}`);
      }
      const { size, offsets } = dofs, values = new Float64Array(parts * size);
      for (let p = 0; p < parts; p++) {
        for (let k = 0; k < dofs.count; k++) {
          const value = local[p * length + placeOf(dofs.free[k])!];
          values[p * size + dofs.local[k]] += dofs.weight[k] * value;
        }
        for (let k = 0; k < offsets.length; k += 3) {
          values[p * size + offsets[k]] += offsets[k + 1 + p];
        }
      }
      return values;
    },
  };
}

/**
 * Numbers the free unknowns part by part; each goes to the lowest part that has a cell with it.
 * Returns a map for each part that this process has: all the parts that `withParts` has stored on
 * a whole mesh, or a rank's own one, in which case all ranks must call it together.
 */
export function distributeDofs(constraints: Constraints, options: DofMapOptions = {}): DofMap[] {
  const { order = "field-major" } = options;
  if (!DOF_ORDERS.includes(order)) {
    throw new InputError(`There is no order "${order}"; ${suggest(order, DOF_ORDERS)}`);
  }
  const divide = constraints.space.mesh.part ? divideOnRanks : divideWhole;
  const division = divide(constraints, arrangerFor(constraints, order));
  const supports = new Supports(constraints, division), columns = findColumns(supports, options);
  const read = new Map([...division.owned.keys()].map((part) => [part, new Set<number>()]));
  division.cellOwners.forEach((part, cell) => {
    if (!read.has(part)) return;
    const unknowns = supports.ofCell(cell).concat(supports.namedBy(options.ghosting, cell));
    for (const unknown of unknowns) read.get(part)!.add(unknown);
  });
  return [...read].map(([part, unknowns]) => mapOfPart(supports, part, columns, unknowns));
}
