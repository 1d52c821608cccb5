// Fits a conductivity k(u) = a + b·u to three temperatures, by the exact gradient and Hessian of the
// misfit. The data are those of a = 1 and b = 2.
//   deno run -A examples/fit-parameters.ts
import { lastValueFrom, Subject, tap } from "rxjs";
import { type Change, type Problem, simulate, type StepEvent } from "streamfem";

// −(k u′)′ = 8 with u = 0 at both ends gives a·u + b·u²/2 = 4x(1 − x).
const measured = (x: number): number => Math.sqrt(0.25 + 4 * x * (1 - x)) - 0.5;

const problem: Problem = {
  equation: "(a + b*u)*dot(grad(u), grad(v))*dx = 8*v*dx",
  mesh: { domain: "interval", cell: "line", divisions: 20 },
  define: { a: 0.8, b: 1.5 },
  fields: { u: { test: "v", degree: 4 } },
  dirichlet: [{ field: "u", on: "boundary", value: 0 }],
  quantities: {
    misfit: [0.05, 0.2, 0.5].map((x) => `(at(u, ${x}) - ${measured(x)})^2`).join(" + "),
  },
  sensitivity: { parameters: ["a", "b"], hessian: true },
};

type Pair<T = number> = Record<"a" | "b", T>;
const changes = new Subject<Change>();
export let fitted: Pair;

/** Answers each solution with a Newton step for the parameters, until that is tiny. */
function improve({ parameters, quantities, sensitivities, hessians }: StepEvent): void {
  const { a, b } = fitted = parameters as Pair;
  const g = sensitivities!.misfit as Pair, H = hessians!.misfit as Pair<Pair>;
  console.log(`a = ${a.toFixed(8)}  b = ${b.toFixed(8)}  misfit = ${quantities!.misfit}`);
  const det = H.a.a * H.b.b - H.a.b * H.b.a;
  const da = (H.a.b * g.b - H.b.b * g.a) / det, db = (H.b.a * g.a - H.a.a * g.b) / det;
  if (Math.hypot(da, db) < 1e-8) changes.complete();
  else changes.next({ parameters: { a: a + da, b: b + db } });
}

await lastValueFrom(
  simulate(problem, { changes }).pipe(tap((event) => event.event === "step" && improve(event))),
);
