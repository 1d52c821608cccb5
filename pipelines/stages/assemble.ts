import type { OperatorFunction } from "rxjs";
import type { SparseMatrix } from "../../src/algebra/sparse.ts";
import { matrixFreeSystem, suitsMatrixFree } from "../../src/assembly/matrix-free/mod.ts";
import { assembleForm, jacobianEntries } from "../../src/assembly/mod.ts";
import { ComputationError } from "../../src/errors.ts";
import { type Form, type Input, inputsOf } from "../../src/forms/mod.ts";
import { memoized } from "../../src/mesh/mod.ts";
import {
  expand,
  findField,
  freeValues,
  type Solution,
  zeroSolution,
} from "../../src/spaces/mod.ts";
import {
  type Equation,
  jacobianAt,
  jacobianSolver,
  residualAt,
} from "../../src/systems/equation.ts";
import type { Linearization } from "../../src/systems/newton.ts";
import { propertiesOf } from "../problem/model.ts";
import { stage } from "./stage.ts";
import { contextOf, type DofState, type SystemState } from "./states.ts";

export function equationOf(
  { model, known, constraints }: Pick<DofState, "model" | "known" | "constraints">,
): Equation {
  const { form, scalars, problem: { solver } } = model;
  return { form, constraints, known, scalars, solver };
}

/** What the choice of solver expects of a matrix that serves step after step. */
const MANY_SOLVES = 50;

const knownInputs = memoized((_: Form) => new Map<string, Input[]>());

function matrixInputs({ model: { form, fields } }: DofState): Input[] {
  const names = fields.map(({ name }) => name), cache = knownInputs(form);
  if (!cache.has(names.join())) {
    const entries = form.integrals.flatMap((integral) =>
      [0, 1].flatMap((part) => jacobianEntries(integral, names, part))
    );
    cache.set(names.join(), inputsOf(entries.map(({ value }) => value)));
  }
  return cache.get(names.join())!;
}

const changesWithTime = (state: DofState): boolean =>
  matrixInputs(state).some((input) => input.kind === "scalar" && input.name === "t");

/** All that the matrix of a linear problem depends on, to be compared by identity. */
function matrixKey(state: DofState): unknown[] {
  const { model: { form, scalars }, constraints } = state;
  const context = contextOf(state, { space: constraints.space, values: new Float64Array(0) });
  const values = matrixInputs(state).map((input) =>
    input.kind === "field"
      ? findField(context, input.field).of.values
      : input.kind === "scalar" && scalars[input.name]?.[input.part]
  );
  return [form, constraints.slots, constraints.weights, ...values];
}

function linearize(equation: Equation, start: Solution, given: boolean): Linearization {
  try {
    return { matrix: jacobianAt(equation, start), vector: residualAt(equation, start) };
  } catch (error) {
    if (given || !(error instanceof ComputationError)) throw error;
    throw new ComputationError(
      `${error.message}. Newton's method starts from 0 unless the fields have an \`initial\` value`,
    );
  }
}

/**
 * Integrates the matrix and the vector on the free unknowns; for a nonlinear problem, the Jacobian
 * and the residual at the start. A matrix is kept until something that it depends on changes.
 */
export function assemble(): OperatorFunction<DofState, SystemState> {
  let last: { key: unknown[] } & Partial<Pick<SystemState, "matrix" | "matrixFree">> | undefined;
  return stage((state) => {
    const { transfer: _, transferMatrix, ...system } = state, { model, constraints } = state;
    const { linear, holomorphic } = propertiesOf(model), equation = equationOf(state);
    const lasting = linear && model.problem.time && !model.problem.adapt && !changesWithTime(state);
    const solves = lasting ? MANY_SOLVES : 1;
    const unassembled = suitsMatrixFree(
      { ...equation, solver: { solves, ...equation.solver } },
      linear,
    );
    if (!linear) {
      const start = state.start ?? zeroSolution(constraints.space);
      const { matrix, vector } = linearize(equation, start, state.start !== undefined);
      // Holding a matrix keeps its pattern, and with it the ordering, for the next one.
      if (state.known.length > 0 || Object.keys(model.scalars).length > 0) {
        last = { key: [], matrix };
      }
      const cold = state.step === 0 && !transferMatrix && !state.startedAt;
      return { ...system, start, cold, matrix, vector };
    }
    const once = Object.keys(model.scalars).length === 0 && state.known.length === 0;
    if (holomorphic && once && !unassembled) {
      // A linear problem's kernels read no unknowns, so their values are not needed.
      const context = contextOf(state, { space: constraints.space, values: new Float64Array(0) });
      const { matrix, vector } = assembleForm(model.form, constraints, context, {
        matrix: true,
        vector: true,
        atZero: true,
      });
      return { ...system, matrix: matrix!, vector: vector! };
    }
    const key = matrixKey(state), lift = expand(constraints, freeValues(constraints));
    const assembled = () => jacobianSolver(equation, jacobianAt(equation, lift));
    if (!last || key.some((item, k) => item !== last!.key[k])) {
      last = unassembled
        ? { key, matrixFree: matrixFreeSystem(equation, contextOf(state, lift), assembled) }
        : { key, matrix: jacobianAt(equation, lift) };
    }
    const { vector } = assembleForm(model.form, constraints, contextOf(state, lift), {
      vector: true,
      atZero: constraints.homogeneous,
    });
    const { matrix, matrixFree } = last;
    if (once) last = undefined;
    const next = { ...system, vector: vector!, solves };
    if (matrix) return { ...next, matrix };
    let late: SparseMatrix | undefined;
    const get = (): SparseMatrix => late ??= jacobianAt(equation, lift);
    return Object.defineProperty({ ...next, matrixFree }, "matrix", { get }) as SystemState;
  });
}
