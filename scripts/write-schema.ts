// Writes problem.schema.json, which gives editors completion in problem files.
import * as z from "zod";
import { problemSchema } from "../pipelines/problem/schema.ts";

export function schemaText(): string {
  const schema = z.toJSONSchema(problemSchema, {
    io: "input",
    unrepresentable: "any",
    reused: "ref",
  });
  return JSON.stringify({ title: "A streamfem problem", ...schema }, null, 2) + "\n";
}

if (import.meta.main) {
  Deno.writeTextFileSync(new URL("../problem.schema.json", import.meta.url), schemaText());
}
