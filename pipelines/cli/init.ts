// The init command.
import { extname, resolve } from "@std/path";
import { InputError } from "../../src/errors.ts";
import { writeWhole } from "../../src/atomic-file.ts";
import { workingFolder } from "./arguments.ts";
import type { Arguments } from "./commands.ts";
import { print, printable } from "../output.ts";

const TEMPLATE =
  `# Steady heat conduction in a plate: -div(k grad u) = f, with u = 0 on the left side,
# cooling on the right, and the other sides insulated.

# The weak form. dx integrates over cells, ds(name) over a boundary.
equation = "k*dot(grad(u), grad(v))*dx + cooling*u*v*ds(right) = f*v*dx"

[mesh]
# For a mesh of your own, replace these four keys by: file = "part.msh"
domain = "rectangle" # Its sides are left, right, bottom and top.
to = [2, 1]
cell = "quadrilateral"
divisions = [8, 4]

[mesh.regions] # Name = condition on cell centres.
insert = "x > 1 and y > 0.5"

[define] # Numbers, expressions, or tables by region, in any order.
k = { insert = 10, default = 1 }
f = "10*exp(-20*((x - 0.5)^2 + (y - 0.5)^2))"
cooling = 5

[fields.u] # The unknown, and the name of its test function.
test = "v"
degree = 2

[[dirichlet]] # Repeat this table for each fixed value.
field = "u"
on = "left"
value = 0

[adapt] # Refines until the estimated relative error is this small. Remove it for one solve.
strategy = "h"
tolerance = 1e-3
maxDofs = 200_000

[quantities] # Reported at each step.
mean = "(u*dx)/(1*dx)"
center = "at(u, 1, 0.5)"
heatLost = "cooling*u*ds(right)"
`;

export async function init({ operands: [typed = "problem"] }: Arguments): Promise<void> {
  const name = extname(typed) ? typed : `${typed}.toml`;
  if (extname(name).toLowerCase() !== ".toml") {
    throw new InputError(`${name}: init writes TOML; choose a name that ends in .toml`);
  }
  const path = resolve(workingFolder(), name);
  if (await Deno.lstat(path).catch(() => undefined)) {
    throw new InputError(`${name} exists already; give init another name`);
  }
  await writeWhole(path, TEMPLATE);
  print(printable(`Wrote ${name}. Edit it, then solve it with: streamfem run "${name}"\n`));
}
