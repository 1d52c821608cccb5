// The modules of this folder that define tasks, for the workers.
import "./multigrid.ts";
import "./system.ts";
