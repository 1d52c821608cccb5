import { CONTINUOUS, type Family, LEGENDRE } from "../elements/mod.ts";
import { InputError } from "../errors.ts";
import type { Mesh } from "../mesh/mod.ts";
import { type CellBasis, ScalarBasis } from "./cell-basis.ts";
import { CONSTANT, numberGlobalScalar } from "./global-scalar.ts";
import { numberByEntity } from "./numbering.ts";
import type { FieldSpace, FieldSpec, Numbering } from "./space.ts";
import { vectorKinds } from "./vector-kinds.ts";

/** All that tells one kind of space from another. The rest of the product asks only this. */
export interface SpaceKind {
  /** The derivative whose square, beside that of the value, makes the space's own norm. */
  readonly derivative: "grad" | "curl" | "div" | "none";
  /** Whether each function is itself a vector, as against one copy per component. */
  readonly vectorValued?: boolean;
  /** Whether values may differ between the two sides of a facet. */
  readonly discontinuous?: boolean;
  /** Whether tables differ from cell to cell, so that cells come one at a time. */
  readonly cellwise?: boolean;
  family(spec: FieldSpec): Family;
  /** `degrees` and `support` are per cell. */
  number(mesh: Mesh, spec: FieldSpec, degrees: Int32Array, support: Uint8Array): Numbering;
  basis(mesh: Mesh, field: FieldSpace): CellBasis;
}

const byEntity: SpaceKind["number"] = (mesh, spec, degrees, support) =>
  numberByEntity(mesh, kindOf(spec).family(spec), degrees, support);
const scalarBasis: SpaceKind["basis"] = (_, field) => new ScalarBasis(field);

const KINDS: Record<string, SpaceKind> = {
  lagrange: {
    derivative: "grad",
    family: () => CONTINUOUS,
    number: byEntity,
    basis: scalarBasis,
  },
  dg: {
    derivative: "grad",
    discontinuous: true,
    family: () => LEGENDRE,
    number: byEntity,
    basis: scalarBasis,
  },
  ...vectorKinds(),
  scalar: {
    derivative: "none",
    family: () => CONSTANT,
    number: (mesh) => numberGlobalScalar(mesh),
    basis: scalarBasis,
  },
};

export function kindOf(spec: Pick<FieldSpec, "name" | "space">): SpaceKind {
  if (Object.hasOwn(KINDS, spec.space)) return KINDS[spec.space];
  throw new InputError(
    `fields.${spec.name}.space: there is no space "${spec.space}"; ` +
      `choose one of ${Object.keys(KINDS).join(", ")}`,
  );
}
