// Writes problem.schema.json, which gives editors completion in problem files.
import { JSON_SCHEMA } from "../pipelines/problem/schema.ts";

export const schemaText = (): string => JSON.stringify(JSON_SCHEMA, null, 2) + "\n";

if (import.meta.main) {
  Deno.writeTextFileSync(new URL("../problem.schema.json", import.meta.url), schemaText());
}
