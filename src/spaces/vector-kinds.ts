// The spaces for H(curl) and H(div).
import {
  HEXAHEDRON,
  PRISM,
  QUADRILATERAL,
  SHAPES,
  TETRAHEDRON,
  TRIANGLE,
} from "../elements/mod.ts";
import { ONE_FORMS, TWO_FORMS } from "../elements/trimmed.ts";
import { InputError } from "../errors.ts";
import type { Mesh } from "../mesh/mod.ts";
import type { SpaceKind } from "./kinds.ts";
import { numberByEntity } from "./numbering.ts";
import { PiolaBasis } from "./piola-basis.ts";
import type { FieldSpec } from "./space.ts";

function refuseUnfit(mesh: Mesh, spec: FieldSpec, support: Uint8Array, lowest: number): void {
  const { dimension, shapes } = mesh, place = `fields.${spec.name}`;
  const thin = shapes.find((id, cell) => support[cell] > 0 && SHAPES[id].dimension < lowest);
  if (thin !== undefined) {
    throw new InputError(
      `${place}.space: "${spec.space}" has no element on a ${SHAPES[thin].name} in ${dimension} ` +
        `dimensions; integrate there with ds, or choose "lagrange" or "dg"`,
    );
  }
  if (spec.components === dimension) return;
  throw new InputError(
    `${place}.components: a field of "${spec.space}" has one component per axis, here ` +
      `${dimension}; remove this key`,
  );
}

function vectorKind(derivative: "curl" | "div"): SpaceKind {
  const covariant = derivative === "curl";
  const family: SpaceKind["family"] = ({ components }) =>
    covariant || components === 2 ? ONE_FORMS : TWO_FORMS;
  return {
    derivative,
    vectorValued: true,
    discontinuous: true,
    shapes: [TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON, PRISM],
    family,
    number: (mesh, spec, degrees, support) => {
      // A tangential component has a meaning on wires and sheets as well.
      refuseUnfit(mesh, spec, support, covariant ? 1 : mesh.dimension);
      return numberByEntity(mesh, family(spec), degrees, support);
    },
    basis: (_, field) => new PiolaBasis(field, covariant),
  };
}

export function vectorKinds(): Record<string, SpaceKind> {
  return { nedelec: vectorKind("curl"), "raviart-thomas": vectorKind("div") };
}
