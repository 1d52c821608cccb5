// A scheme in time, as the steady models and known functions of its steps.
import { domainOf, fieldValues, ownNorm, squaredSum } from "../../src/adapt/mod.ts";
import { integrate } from "../../src/assembly/mod.ts";
import { InputError } from "../../src/errors.ts";
import {
  type Form,
  mapForm,
  mapScalar,
  type Node,
  substitute,
  timeDerivative,
  usesCallback,
  ZERO,
} from "../../src/forms/mod.ts";
import { type FieldData, interpolate, type Solution, type Space } from "../../src/spaces/mod.ts";
import { combination, conforming, fieldSizes, violation } from "../../src/systems/functions.ts";
import {
  atEnd,
  backwardWeights,
  BEFORE,
  type Dynamics,
  dynamicsOf,
  errorWeights,
  explicitForm,
  FROZEN,
  lagName,
  solutionTag,
  trapezoidalForm,
  velocityTag,
  weightScalars,
} from "../../src/systems/time-forms.ts";
import { mapParts, tagged } from "../../src/systems/variation.ts";
import { constrain, type Model } from "../problem/model.ts";
import type { SolvedState } from "../stages/mod.ts";
import { withParameters } from "../stages/revisit.ts";
import type { Clock, Tick } from "./clock.ts";

/** Earlier functions, the newest first, and the user's own known ones. */
interface History {
  readonly solutions: readonly Solution[];
  readonly velocities: readonly Solution[];
  readonly others: readonly Solution[];
}

/** What is left of the mass in the estimator, for a field that has a stiffness to go by. */
const FAINT_MASS = 1e-4;
/** One of Euler and two of BDF2 shrink a stiff mode by the square of its rate times the step. */
const DAMPED_STEPS = 3;

export class Scheme {
  readonly name: string;
  readonly order: 1 | 2;
  readonly dynamics: Dynamics;
  readonly #model: Model;
  readonly #end: number;
  readonly #secondOrder: boolean;
  /** How many earlier solutions are kept. */
  readonly #levels: number;
  readonly #forms = new Map<string, Form>();
  readonly #velocities: FieldData[];

  constructor(model: Model, { end, tolerance }: Clock) {
    const dynamics = this.dynamics = dynamicsOf(model.form, model.fields.map(({ name }) => name));
    this.#secondOrder = [...dynamics.orders.values()].includes(2);
    this.name = model.problem.time!.scheme ?? (this.#secondOrder ? "newmark" : "bdf2");
    this.order = this.name === "euler" ? 1 : 2;
    this.#levels = this.order + (tolerance ? 1 : 0);
    this.#end = end;
    const differenced = atEnd(dynamics, { levels: this.order });
    const quantities = Object.entries(model.quantities).map(([name, quantity]) => [
      name,
      { ...quantity, parts: mapParts(quantity, (value) => mapScalar(value, differenced)) },
    ]);
    this.#model = { ...model, quantities: Object.fromEntries(quantities) };
    this.#velocities = model.fields.flatMap((spec) => this.#initialVelocity(spec));
  }

  /** The model that a step solves, or with `lagged` the one whose error is estimated. */
  model(tick: Tick, lagged = false): Model {
    const kind = this.#kind(tick), order = kind === "backward" ? this.#backwardOrder(tick) : 1;
    return this.#modelOf(kind, tick, order, lagged);
  }

  /** The model in which quantities get their time derivatives to the scheme's order. */
  reportedModel(tick: Tick): Model {
    return this.#modelOf("backward", tick, this.#backwardOrder(tick), false);
  }

  /**
   * An estimator that saw the full mass of a short step would find only the error made in that
   * step, and none as steps get shorter. With the rates all but frozen it finds that of the mesh.
   */
  forEstimator(state: SolvedState, tick: Tick): SolvedState {
    const known = [...state.known, tagged(state.solution, FROZEN)];
    return { ...state, model: this.model(tick, true), known };
  }

  /** The initial data on a space, and whether they are at odds with the equation's constraints. */
  initial(space: Space): { start: Solution; known: Solution[]; damped: boolean } {
    const model = withParameters(this.#model, { t: 0 }), { scalars } = model;
    // Boundary values are left as they are: the first step then takes their L2 projection.
    const inner = constrain({ ...model, dirichlet: [], pointConstraints: [] }, space);
    const [start, velocity] = [model.initial, this.#velocities].map((data) =>
      conforming(inner, interpolate(space, data, { mesh: space.mesh, solutions: [], scalars }))
    );
    const solutions = Array(this.#levels).fill(start), velocities = [velocity, velocity];
    const gap = this.#trapezoidal && violation(constrain(model, space), start),
      sizes = fieldSizes(start);
    const jumps = !!gap &&
      fieldSizes(gap).some((size, f) => size > 1e-8 * Math.max(sizes[f], 1e-6));
    return {
      start,
      known: this.#named({ solutions, velocities, others: [] }),
      damped: this.dynamics.algebraic || jumps,
    };
  }

  /** The known functions of the step after this one. */
  shifted({ solution, known }: Pick<SolvedState, "solution" | "known">, tick: Tick): Solution[] {
    const { solutions, velocities, others } = this.history(known, solution.space);
    const terms = [solution, solutions[0], solutions[1] ?? solution, velocities[0]];
    const velocity = (): Solution =>
      combination(...this.#velocityWeights(tick).map((w, k) => [w, terms[k]] as const));
    return this.#named({
      solutions: [solution, ...solutions.slice(0, -1)],
      velocities: this.#secondOrder ? [velocity(), velocities[0]] : [],
      others,
    });
  }

  /** Takes a step's known functions apart; those of the history are put in `space`. */
  history(known: readonly Solution[], space: Space): History {
    const count = this.#levels + (this.#secondOrder ? 2 : 0);
    const own = known.slice(0, count).map(({ values }) => ({ space, values }));
    const [solutions, velocities] = [own.slice(0, this.#levels), own.slice(this.#levels)];
    return { solutions, velocities, others: known.slice(count) };
  }

  /** Per field that evolves, the L2 norms of the solution and, if it can be told, the step's error. */
  measure({ solution, known }: SolvedState, tick: Tick): { norms: number[]; errors?: number[] } {
    const { space } = solution, all = [solution, ...this.history(known, space).solutions];
    const anyEvolves = [...this.dynamics.orders.values()].some((order) => order > 0);
    const normsOf = (of: Solution): number[] =>
      space.fields.filter(({ spec }) => !anyEvolves || this.dynamics.orders.get(spec.name))
        .map(({ spec }) => {
          const square = squaredSum(fieldValues(spec, space.complex));
          return Math.sqrt(
            integrate({ mesh: space.mesh, solutions: [of] }, domainOf(spec), [square])[0],
          );
        });
    // The initial data need not be smooth, so they stay out of the differences.
    if (tick.age <= this.#levels) return { norms: normsOf(solution) };
    const error = combination(
      ...errorWeights(tick.sizes, this.name).map((w, k) => [w, all[k]] as const),
    );
    return { norms: normsOf(solution), errors: normsOf(error) };
  }

  get #trapezoidal(): boolean {
    return this.name === "crank-nicolson" || this.name === "newmark";
  }

  #kind({ damped, age }: Tick): "backward" | "trapezoidal" | "explicit" {
    if (this.name === "explicit") return "explicit";
    return this.#trapezoidal && !(damped && age <= DAMPED_STEPS) ? "trapezoidal" : "backward";
  }

  #backwardOrder({ age }: Tick): number {
    return Math.min(this.order, age);
  }

  #velocityWeights(tick: Tick): number[] {
    const kind = this.#kind(tick), [h] = tick.sizes;
    if (kind === "trapezoidal" || kind === "explicit" && tick.age === 1) {
      return [2 / h, -2 / h, 0, -1];
    }
    return [...backwardWeights(tick.sizes, this.#backwardOrder(tick)), 0];
  }

  #modelOf(kind: string, tick: Tick, order: number, lagged: boolean): Model {
    const key = `${kind} ${lagged} ${lagged && tick.step === 0}`,
      { form } = this.#model,
      { dynamics } = this,
      [h] = tick.sizes;
    if (!this.#forms.has(key)) {
      const lag = lagged ? { initial: tick.step === 0 ? this.#initialValues() : [] } : undefined;
      this.#forms.set(
        key,
        kind === "backward"
          ? mapForm(form, atEnd(dynamics, { levels: this.order, lag }))
          : kind === "explicit"
          ? explicitForm(form, dynamics)
          : trapezoidalForm(form, dynamics, lag),
      );
    }
    return withParameters({ ...this.#model, form: this.#forms.get(key)! }, {
      t: tick.time,
      [BEFORE]: tick.step > 0 ? tick.time - h : 0,
      ...lagged && this.#lags(h),
      ...weightScalars("rate", backwardWeights(tick.sizes, order)),
      ...weightScalars("velocity", this.#velocityWeights(tick)),
    });
  }

  /** The mass counts as in one step over the whole time. */
  #lags(h: number): Record<string, number> {
    const { fields, form } = this.#model;
    return Object.fromEntries(fields.flatMap((spec) => {
      const share = ownNorm(spec, form) === "h1Semi" ? FAINT_MASS : 1;
      return [1, 2].map((time) => [lagName(spec.name, time), share * (h / this.#end) ** time]);
    }));
  }

  #initialValues(): FieldData[] {
    const atZero = (node: Node): Node =>
      substitute(node, (of) => of.kind === "scalar" && of.name === "t" ? ZERO : undefined);
    return this.#model.initial.map((data) => ({
      ...data,
      values: data.values.map((value) => value && mapScalar(value, atZero)),
    }));
  }

  #named({ solutions, velocities, others }: History): Solution[] {
    return [
      ...solutions.map((solution, k) => tagged(solution, solutionTag(k + 1))),
      ...this.#secondOrder ? velocities.map((v, k) => tagged(v, velocityTag(k + 1))) : [],
      ...others,
    ];
  }

  /** As given, or else the derivative in time of the initial value. */
  #initialVelocity({ name }: Model["fields"][number]): FieldData[] {
    const { initial, initialVelocity } = this.#model,
      given = initialVelocity.find(({ field }) => field === name);
    if (this.dynamics.orders.get(name) !== 2) {
      if (!given) return [];
      throw new InputError(
        `${given.place}: the equation has no dt(dt(${name})), so it takes no velocity`,
      );
    }
    if (given) return [given];
    return initial.filter(({ field }) => field === name).map((data) => ({
      ...data,
      values: data.values.map((value) =>
        value && !usesCallback([value.re, value.im]) ? mapScalar(value, timeDerivative) : undefined
      ),
    })).filter(({ values }) => values.some(Boolean));
  }
}
