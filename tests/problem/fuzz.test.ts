// A problem with a value or an expression changed at random is solved, or refused in our words.
import { assert } from "@std/assert";
import { ComputationError, InputError, readProblem } from "../../pipelines/mod.ts";
import { limits } from "../../src/limits.ts";
import { randomNumbers } from "../mesh/samples.ts";
import { lastStep } from "../support/solve.ts";

const RUNS = Number(Deno.env.get("FUZZ_RUNS") ?? 25);
const SEEDS = {
  "cook": [],
  "darcy": [],
  "discontinuous-galerkin": [],
  "maxwell-cavity": [],
  "scattering": [],
  "bracket": ["fields.u.degree=1"],
  "moving-heat-source": ["time.end=0.02"],
};
const VALUES = [0, -1, 1, 2, 3, 0.5, 1e-300, 1e300, NaN, true, null, "", "x", "u", "1j", "1/0"];
const LISTS = [[], {}, [0], [0, 0], [1, 1, 1], [[0, 0]], "left", "boundary", "__proto__", "dg"];
const TOKENS = "x z n h t I 0 1j - * / ^ ( ) [ ] , = u v dx ds dS grad div dt jump lambda".split(
  " ",
);

/** Every key and list item of nested data, as its holder and its key. */
const placesIn = (data) =>
  Object.entries(data).flatMap(([key, item]) => [
    [data, key],
    ...typeof item === "object" && item ? placesIn(item) : [],
  ]);

function mutate(problem, random) {
  const pick = (list) => list[Math.floor(list.length * random())];
  const places = placesIn(problem), [holder, key] = pick(places), old = holder[key];
  const way = random();
  if (typeof old === "string" && way < 0.6) {
    const tokens = old.match(/\w+|./g);
    tokens[Math.floor(tokens.length * random())] = pick(TOKENS);
    holder[key] = tokens.join("");
  } else if (way < 0.7) holder[key] = structuredClone(pick(pick([VALUES, LISTS])));
  else if (way < 0.85) Array.isArray(holder) ? holder.splice(+key, 1) : delete holder[key];
  else holder[key] = structuredClone(((place) => place[0][place[1]])(pick(places)));
}

for (const [name, settings] of Object.entries(SEEDS)) {
  Deno.test(`damaged copies of ${name}.toml are solved or refused`, async () => {
    const seed = await readProblem(
      new URL(`../../examples/${name}.toml`, import.meta.url),
      settings,
    );
    delete seed.adapt;
    const random = randomNumbers(name.length), usual = { ...limits };
    let refused = 0;
    Object.assign(limits, { cells: 2000, dofs: 5000 });
    try {
      for (let run = 0; run < RUNS; run++) {
        const problem = structuredClone(seed);
        mutate(problem, random);
        // A long run in time is no fault.
        if (seed.time && !(problem.time?.end / problem.time?.step < 10)) problem.time = seed.time;
        const step = await lastStep(problem).catch((error) => {
          if (error instanceof InputError || error instanceof ComputationError) return;
          throw new Error(JSON.stringify(problem), { cause: error });
        });
        if (step) assert(!JSON.stringify(step).includes("null"), JSON.stringify(problem));
        else refused++;
      }
    } finally {
      Object.assign(limits, usual);
    }
    assert(refused > RUNS / 4);
  });
}
