import type { RunEvent } from "../../src/model/events.js";
import type { Output } from "./output.js";
import { printableJson } from "./printable.js";
import type { View } from "./view.js";

/** One event a line. */
export function jsonView(output: Output): View {
  return {
    show(event: RunEvent): void {
      output.write(`${printableJson(event)}\n`);
    },
  };
}
