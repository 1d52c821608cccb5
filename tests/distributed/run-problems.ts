// Under mpirun: solves the problems of a JSON file, and prints a list of events for each.
import { Ranks } from "../../pipelines/distributed/ranks.ts";

const ranks = new Ranks();
for (const problem of JSON.parse(Deno.readTextFileSync(Deno.args[0]))) {
  const events: object[] = [];
  try {
    await ranks.simulate(problem).forEach((event) => events.push(event));
  } catch (error) {
    events.push({ event: "error", message: ranks.fail(error, console.error).message });
  }
  if (ranks.speaks) console.log(JSON.stringify(events));
}
ranks.close();
