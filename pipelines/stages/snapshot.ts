// From a step of a run to what is shown of it.
import { InputError } from "../../src/errors.ts";
import { inputsOf, type Tensor } from "../../src/forms/mod.ts";
import { memoized } from "../../src/mesh/mod.ts";
import {
  createResult,
  fieldValue,
  type Line,
  type Result,
  variablesOf,
  vertexVariables,
} from "../../src/results/mod.ts";
import type { Model } from "../problem/model.ts";
import type { Mode } from "./modes.ts";
import { contextOf, type EstimatedState } from "./states.ts";

/** The part of a step's state that results are made from. */
export interface Snapshot
  extends
    Pick<EstimatedState, "model" | "step" | "solution" | "known" | "cellErrors" | "progress"> {
  readonly modes?: readonly Mode[];
}

const LINE_POINTS = 101;

const derivedByScope = memoized((_: Model["scope"]) => new Map<unknown, [string, Tensor][]>());

/** The expressions of [output.fields]. */
export function derivedFields({ problem: { output, fields }, scope }: Model): [string, Tensor][] {
  const lower = ([name, source]: [string, Parameters<typeof scope.value>[0]]): [string, Tensor] => {
    const place = `output.fields.${name}`, value = scope.value(source, place);
    if (Object.hasOwn(fields, name)) {
      throw new InputError(`${place}: the field "${name}" is written anyway; choose another name`);
    }
    for (const read of inputsOf(value.values.flatMap(({ re, im }) => [re, im]))) {
      if (read.kind === "normal") {
        throw new InputError(`${place}: the normal n has no value inside cells; leave it out`);
      }
      if (read.kind === "field" && read.time > 0) {
        throw new InputError(`${place}: dt(…) cannot be written; add a field that equals it`);
      }
    }
    return [name, value];
  };
  const known = derivedByScope(scope);
  if (!known.has(output)) known.set(output, Object.entries(output?.fields ?? {}).map(lower));
  return known.get(output)!;
}

/** The lines of [output.lines], by name. */
export function linesOf({ problem, scope, mesh }: Model): [string, Line][] {
  const lines = Object.entries(problem.output?.lines ?? {});
  return lines.map(([name, line]) => {
    const place = `output.lines.${name}`;
    const [twin] = lines.find(([other]) => other.toLowerCase() === name.toLowerCase())!;
    if (twin !== name) {
      throw new InputError(
        `${place}: it and "${twin}" name files, but differ only in case; rename one`,
      );
    }
    if (!/^[\p{L}\p{N}][\p{L}\p{N}_ -]{0,49}$/u.test(name)) {
      throw new InputError(
        `${place}: this names a file; use up to 50 letters, digits, "_" and "-"`,
      );
    }
    const [from, to] = (["from", "to"] as const).map((end) => {
      const point = line[end].map((c) => scope.constant(c, `${place}.${end}`));
      const beyond = point.slice(mesh.spaceDimension).some((c) => c !== 0);
      if (point.length >= mesh.spaceDimension && !beyond) return [...point, 0, 0].slice(0, 3);
      throw new InputError(
        `${place}.${end}: give ${mesh.spaceDimension} coordinates, as the mesh has`,
      );
    });
    return [name, { from, to, count: line.points ?? LINE_POINTS }];
  });
}

/** The fields and derived fields of a step, for each mode if it has modes, and its cell data. */
export function resultOf(snapshot: Snapshot): Result {
  const { model, solution, modes, cellErrors } = snapshot;
  const values: [string, Tensor][] = [
    ...solution.space.fields.map((field): [string, Tensor] => [
      field.spec.name,
      fieldValue(solution, field),
    ]),
    ...derivedFields(model),
  ];
  const views = modes?.map((mode, k) => {
    const scalars = { ...model.scalars, lambda: mode.eigenvalue };
    return { suffix: `_mode${k}`, context: { ...contextOf(snapshot, mode.solution), scalars } };
  }) ?? [{ suffix: "", context: contextOf(snapshot, solution) }];
  const variables = views.flatMap(({ suffix, context }) =>
    values.flatMap(([name, value]) => variablesOf(name + suffix, value, context))
  );
  return createResult(
    solution,
    [...variables, ...vertexVariables(solution.space.mesh)],
    cellErrors,
  );
}
