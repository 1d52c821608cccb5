// One unknown for the whole domain: every cell has the constant function, and all share its DoF.
import type { Family } from "../elements/mod.ts";
import type { Mesh } from "../mesh/mod.ts";
import { shared } from "../parallel/mod.ts";
import type { Numbering } from "./space.ts";
import { countUp } from "../passes.ts";

export const CONSTANT: Family = {
  name: "constant",
  continuous: false,
  basis: ({ dimension }, _, jets) => [
    { dimension, entity: 0, degree: 0, label: 0, value: [jets.one] },
  ],
};

export function numberGlobalScalar({ cellCount, shapes }: Mesh): Numbering {
  const elementKeys = shared(Int32Array, cellCount), start = shared(Int32Array, cellCount + 1);
  elementKeys.set(shapes);
  countUp(start);
  return { count: 1, elementKeys, start, dofs: shared(Int32Array, cellCount) };
}
