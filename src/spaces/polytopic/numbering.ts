// Every cell of a polytope lists all the polytope's functions.
import { fitDegree, highestDegree, packDegree, SHAPES } from "../../elements/mod.ts";
import { InputError } from "../../errors.ts";
import { checkLimit } from "../../limits.ts";
import { CellGeometry, type Mesh, outlinesOf, polytopesOf } from "../../mesh/mod.ts";
import { defineTask, parallelFor, shared } from "../../parallel/mod.ts";
import { elementKey, type FieldSpec } from "../space.ts";
import { polynomialCount } from "./box-polynomials.ts";
import {
  fitPolynomials,
  localLength,
  localSpace,
  type LocalSpaces,
  type PolytopicNumbering,
} from "./local-space.ts";
import { buildVirtualElement } from "./virtual-element.ts";

const CHUNK = 64, WORTH_THREADS = 1e5;

const buildLocalSpaces = defineTask<{ mesh: Mesh; locals: LocalSpaces }>("polytopes", (job) => {
  const geometry = new CellGeometry(job.mesh), { locals } = job, { sizes, polytopes } = locals;
  return (chunk) => {
    for (let k = chunk * CHUNK; k < Math.min(polytopes.count, (chunk + 1) * CHUNK); k++) {
      if (sizes[4 * k + 2] > 0) buildVirtualElement(geometry, locals, k);
      else if (sizes[4 * k] >= 0) fitPolynomials(geometry, polytopes, k, localSpace(locals, k), 0);
    }
  };
});

/** Per polytope the highest degree of its cells, which they all get; -1 outside the support. */
function polytopeDegrees(
  mesh: Mesh,
  spec: FieldSpec,
  degrees: Int32Array,
  support: Uint8Array,
): Int32Array {
  const { count, of } = polytopesOf(mesh), result = new Int32Array(count).fill(-1);
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    if (support[cell]) result[of[cell]] = Math.max(result[of[cell]], highestDegree(degrees[cell]));
  }
  for (let cell = 0; cell < mesh.cellCount; cell++) {
    const degree = result[of[cell]], shape = SHAPES[mesh.shapes[cell]];
    if (degree < 0) continue;
    if (!support[cell] || shape.dimension < mesh.spaceDimension) {
      throw new InputError(
        `fields.${spec.name}: ` +
          (support[cell]
            ? `polytopes must be as solid as their space, but there is a ${shape.name} in ` +
              `${mesh.spaceDimension}D; on curves and surfaces use ordinary cells, with "lagrange" or "dg"`
            : `its regions end inside a polytope; make each polytope lie in one region`),
      );
    }
    degrees[cell] = fitDegree(shape, packDegree(degree));
  }
  return result;
}

/** A polytope's DoFs, and for a virtual element the numbers of its edges. */
interface Layout {
  readonly dofs: number[];
  readonly edges: number[];
  readonly edgeCount: number;
  readonly remainderRows: number;
}

function numbering(
  mesh: Mesh,
  spec: FieldSpec,
  degrees: Int32Array,
  layouts: readonly Layout[],
  count: number,
): PolytopicNumbering {
  checkLimit("dofs", count, "The number of unknowns");
  const { cellCount, dimension } = mesh, polytopes = polytopesOf(mesh);
  const sizes = shared(Int32Array, 4 * polytopes.count),
    first = shared(Float64Array, polytopes.count + 1);
  layouts.forEach(({ dofs, edgeCount, remainderRows }, k) => {
    sizes.set([degrees[k], dofs.length, edgeCount, remainderRows], 4 * k);
    first[k + 1] = first[k] + localLength(dimension, sizes, k);
  });
  const data = shared(Float64Array, first[polytopes.count]);
  const locals = { dimension, basis: spec.basis, polytopes, sizes, start: first, data };
  layouts.forEach(({ edges }, k) => edges.length > 0 && localSpace(locals, k).edges.set(edges));
  parallelFor(buildLocalSpaces, { mesh, locals }, Math.ceil(polytopes.count / CHUNK), {
    serial: data.length < WORTH_THREADS,
  });
  const elementKeys = shared(Int32Array, cellCount), start = shared(Int32Array, cellCount + 1);
  for (let cell = 0; cell < cellCount; cell++) {
    const k = polytopes.of[cell], shape = SHAPES[mesh.shapes[cell]];
    elementKeys[cell] = degrees[k] < 0
      ? -1
      : elementKey(shape.id, fitDegree(shape, packDegree(degrees[k])));
    start[cell + 1] = start[cell] + layouts[k].dofs.length;
  }
  const dofs = shared(Int32Array, start[cellCount]);
  for (let cell = 0; cell < cellCount; cell++) {
    dofs.set(layouts[polytopes.of[cell]].dofs, start[cell]);
  }
  return { count, elementKeys, start, dofs, locals };
}

export function numberDiscontinuous(
  mesh: Mesh,
  spec: FieldSpec,
  cellDegrees: Int32Array,
  support: Uint8Array,
): PolytopicNumbering {
  const degrees = polytopeDegrees(mesh, spec, cellDegrees, support);
  let count = 0;
  const layouts = Array.from(degrees, (degree) => ({
    dofs: Array.from({ length: polynomialCount(mesh.dimension, degree) }, () => count++),
    edges: [],
    edgeCount: 0,
    remainderRows: 0,
  }));
  return numbering(mesh, spec, degrees, layouts, count);
}

/**
 * Values at the vertices, bubbles on the edges, and moments inside. An edge has the higher degree
 * of its two polygons, so that both hold their polynomials.
 */
export function numberVirtual(
  mesh: Mesh,
  spec: FieldSpec,
  cellDegrees: Int32Array,
  support: Uint8Array,
): PolytopicNumbering {
  if (mesh.forest.extras?.vertexRows?.size) {
    throw new InputError(
      `fields.${spec.name}.space: "vem" cannot follow the mesh's constraints between vertices; ` +
        `choose "lagrange"`,
    );
  }
  const degrees = polytopeDegrees(mesh, spec, cellDegrees, support), outlines = outlinesOf(mesh);
  const edgeDegrees = new Int32Array(outlines.count),
    edgeDofs = new Int32Array(outlines.count).fill(-1);
  const vertexDofs = new Int32Array(mesh.coordinates.length / 3).fill(-1);
  outlines.edges.forEach((outline, k) => {
    for (const { id } of outline) edgeDegrees[id] = Math.max(edgeDegrees[id], degrees[k]);
  });
  let count = 0;
  const layouts = outlines.edges.map((outline, k): Layout => {
    const dofs: number[] = [],
      edges: number[] = [],
      edgeCount = degrees[k] < 0 ? 0 : outline.length;
    const atVertex = (vertex: number): number => {
      if (vertexDofs[vertex] < 0) vertexDofs[vertex] = count++;
      const known = dofs.indexOf(vertexDofs[vertex]);
      return known < 0 ? dofs.push(vertexDofs[vertex]) - 1 : known;
    };
    let highest = 0;
    for (const { id, ends, cell, facet, from, to } of outline.slice(0, edgeCount)) {
      const degree = edgeDegrees[id];
      edges.push(cell, facet, from, to, degree, atVertex(ends[0]), atVertex(ends[1]), dofs.length);
      if (edgeDofs[id] < 0) edgeDofs[id] = count, count += degree - 1;
      for (let i = 0; i < degree - 1; i++) dofs.push(edgeDofs[id] + i);
      highest = Math.max(highest, degree);
    }
    for (let i = polynomialCount(2, degrees[k] - 2); i > 0; i--) dofs.push(count++);
    return { dofs, edges, edgeCount, remainderRows: edgeCount * (highest + 1) };
  });
  return numbering(mesh, spec, degrees, layouts, count);
}
