// The viewer's files and the examples. As imports they travel within bundles and compiled programs.
import eddyCurrent from "../../examples/eddy-current.toml" with { type: "text" };

export const ASSETS: ReadonlyMap<string, string> = new Map(Object.entries({}));

export const EXAMPLES: readonly { name: string; title: string; text: string }[] = [
  { name: "eddy-current", title: "Eddy currents", text: eddyCurrent },
];
