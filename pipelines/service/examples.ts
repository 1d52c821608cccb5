// The examples that the viewer offers: those that need no mesh file.
import agglomeratedCube from "../../examples/agglomerated-cube.toml" with { type: "text" };
import bracket from "../../examples/bracket.toml" with { type: "text" };
import cook from "../../examples/cook.toml" with { type: "text" };
import cylinderFlow from "../../examples/cylinder-flow.toml" with { type: "text" };
import darcy from "../../examples/darcy.toml" with { type: "text" };
import discontinuousGalerkin from "../../examples/discontinuous-galerkin.toml" with {
  type: "text",
};
import drum1 from "../../examples/drum-1.toml" with { type: "text" };
import drum2 from "../../examples/drum-2.toml" with { type: "text" };
import eddyCurrent from "../../examples/eddy-current.toml" with { type: "text" };
import fichera from "../../examples/fichera.toml" with { type: "text" };
import freeSolid from "../../examples/free-solid.toml" with { type: "text" };
import lShape from "../../examples/l-shape.toml" with { type: "text" };
import lShapedMembrane from "../../examples/l-shaped-membrane.toml" with { type: "text" };
import maxwellCavity from "../../examples/maxwell-cavity.toml" with { type: "text" };
import movingHeatSource from "../../examples/moving-heat-source.toml" with { type: "text" };
import scattering from "../../examples/scattering.toml" with { type: "text" };
import virtualElements from "../../examples/virtual-elements.toml" with { type: "text" };

/** The comment that tells how to run an example from the command line. */
const COMMAND = /^# +deno task run .*\r?\n/m;

/** Group to triples of name, title and text. */
const GROUPS = {
  "Fields and flow": [
    ["eddy-current", "Eddy currents in iron", eddyCurrent],
    ["l-shape", "Poisson on an L-shape", lShape],
    ["cylinder-flow", "Flow past a cylinder", cylinderFlow],
    ["moving-heat-source", "A moving heat source", movingHeatSource],
    ["scattering", "Sound scattered by a cylinder", scattering],
    ["darcy", "Flow through two soils", darcy],
    ["fichera", "Fichera's corner (3D)", fichera],
  ],
  "Solids": [
    ["cook", "Cook's membrane", cook],
    ["bracket", "Steel bracket (3D)", bracket],
  ],
  "Modes": [
    ["l-shaped-membrane", "An L-shaped membrane", lShapedMembrane],
    ["drum-1", "A drum", drum1],
    ["drum-2", "Another drum that sounds alike", drum2],
    ["maxwell-cavity", "A microwave cavity", maxwellCavity],
    ["free-solid", "A free steel bar (3D)", freeSolid],
  ],
  "Other elements": [
    ["discontinuous-galerkin", "Transport by discontinuous elements", discontinuousGalerkin],
    ["virtual-elements", "Virtual elements on polygons", virtualElements],
    ["agglomerated-cube", "Polyhedra (3D)", agglomeratedCube],
  ],
};

export const EXAMPLES: readonly Record<"group" | "name" | "title" | "text", string>[] = Object
  .entries(GROUPS)
  .flatMap(([group, rows]) =>
    rows.map(([name, title, text]) => ({ group, name, title, text: text.replace(COMMAND, "") }))
  );
