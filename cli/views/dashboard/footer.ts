import type { Theme } from "../theme.js";
import type { Focus } from "./controls.js";
import { firstFitting, type Span, span } from "./spans.js";

/** Lists the keys that work now, or shows the answer to the last key. */
export function footerRow({ help, page, message }: Focus, width: number, theme: Theme): Span[] {
  const arrows = theme.unicode ? "←↑↓→" : "arrows";
  const answer = page ? page.status : message;
  if (help) return hints({ "any key": "back" });
  if (page?.typing !== undefined) return [span(`/${page.typing}`), span("_", "dim")];
  if (answer) return [span(answer, "yellow")];
  const usual = page
    ? { [arrows]: "scroll", "/": "search", "n N": "matches", G: "follow" }
    : { [arrows]: "select", Enter: "full log", c: "cancel", r: "retry" };
  const essential = page ? { "?": "keys", Esc: "back" } : { "?": "keys", q: "quit" };
  return firstFitting(width, hints({ ...usual, ...essential }), hints(essential));
}

function hints(effectsByKey: object): Span[] {
  return Object.entries(effectsByKey).flatMap(([key, effect], index) => [
    span(`${index > 0 ? "   " : ""}${key}`, "bold"),
    span(` ${effect}`, "dim"),
  ]);
}
