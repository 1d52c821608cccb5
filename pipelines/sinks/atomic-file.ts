export { writeWhole } from "../../src/atomic-file.ts";
