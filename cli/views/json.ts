import { printableJson } from "./printable.js";
import type { View, ViewOptions } from "./view.js";
import { withBoundedBacklog } from "./view.js";

/** Prints each event as one line of JSON. */
export function jsonView({ output }: ViewOptions): View {
  return withBoundedBacklog({ show: (event) => output.write(`${printableJson(event)}\n`) }, output);
}
