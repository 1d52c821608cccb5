// What a run tells its subscribers. Every event survives JSON.stringify: meshes and solutions ride
// on them as properties that are not enumerable.
import type { Mesh } from "../src/mesh/mod.ts";
import type { Solution } from "../src/spaces/mod.ts";
import type { NewtonIteration } from "../src/systems/newton.ts";
import type { EstimatedState } from "./stages/states.ts";

/** A real or complex number, or a vector or matrix of them. */
export type Reported = number | { re: number; im: number } | Reported[];

export interface MeshEvent {
  event: "mesh";
  step: number;
  cells: number;
  /** How many of the cells were kept, and how many come from a split or a merger. */
  kept: number;
  split: number;
  merged: number;
  readonly mesh: Mesh;
}

export interface DofsEvent {
  event: "dofs";
  step: number;
  dofs: number;
  constrained: number;
}

export interface AssemblyEvent {
  event: "assembly";
  step: number;
  entries: number;
}

export interface SolveEvent {
  event: "solve";
  step: number;
  method: string;
  iterations: number;
  residual: number;
}

export interface NewtonEvent extends NewtonIteration {
  event: "newton";
  step: number;
  /** Where continuation stands. */
  parameters?: Record<string, number>;
}

export interface EstimateEvent {
  event: "estimate";
  step: number;
  estimate: number;
}

export interface StepEvent {
  event: "step";
  step: number;
  time?: number;
  timeStep?: number;
  /** The values that a sweep or a live change has set. */
  parameters?: Record<string, number>;
  seconds: number;
  cells: number;
  dofs: number;
  estimate?: number;
  /** With the estimator `goal`: the quantity's exact value less the computed one, as estimated. */
  goalError?: Reported;
  errors?: Record<string, Record<string, number>>;
  quantities?: Record<string, Reported>;
  eigenvalues?: Reported[];
  /** The relative residual of each eigenpair. */
  residuals?: number[];
  sensitivities?: Record<string, Record<string, Reported>>;
  hessians?: Record<string, Record<string, Record<string, Reported>>>;
  readonly solution: Solution;
  /** All that the loop knows at this step. */
  readonly state: EstimatedState;
}

export interface DoneEvent {
  event: "done";
  reason: "solved" | "tolerance" | "maxDofs" | "maxSteps" | "maxDegree" | "end";
}

/** Something that may make the results wrong, though the run goes on. */
export interface WarningEvent {
  event: "warning";
  message: string;
}

export interface ErrorEvent {
  event: "error";
  message: string;
}

export type SimulationEvent =
  | MeshEvent
  | DofsEvent
  | AssemblyEvent
  | NewtonEvent
  | SolveEvent
  | EstimateEvent
  | StepEvent
  | WarningEvent
  | DoneEvent
  | ErrorEvent;

/** Adds properties that are not enumerable. */
export function withRiders<const Event extends object, Riders extends object>(
  event: Event,
  riders: Riders,
): Event & Riders {
  for (const [key, value] of Object.entries(riders)) Object.defineProperty(event, key, { value });
  return event as Event & Riders;
}
