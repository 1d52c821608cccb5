import { serveTasks } from "../../src/parallel/serve.ts";
import "./tasks.ts";

serveTasks();
