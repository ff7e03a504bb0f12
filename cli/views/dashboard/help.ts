import type { LiveStatus } from "../../../src/model/run-state.js";
import { statusStyle, statusSymbol, type Theme } from "../theme.js";
import type { Focus } from "./controls.js";
import { firstFitting, type Span, span } from "./spans.js";

const KEYS: Record<string, [keys: string, effect: string][]> = {
  "In the grid": [
    ["arrows, h j k l", "select a build"],
    ["Tab", "select the next failed or running build"],
    ["Esc", "let the selection follow the run again"],
    ["Enter", "open the full log"],
    ["c", "cancel the selected build"],
    ["r", "retry it, if it failed or was cancelled"],
    ["q, Ctrl-C", "stop all builds and quit"],
  ],
  "In the full log": [
    ["arrows, h j k l", "scroll"],
    ["PgUp PgDn, b Space", "scroll by a page"],
    ["Home End, g G", "go to the start; follow the end"],
    ["/", "search; a capital makes it mind the case"],
    ["n N", "next and previous match"],
    ["Esc, q, Enter", "back to the grid"],
  ],
};

const STATES: LiveStatus[][] = [
  ["queued", "waiting", "running", "skipped"],
  ["built", "reused", "failed", "cancelled"],
];

export function helpRows(theme: Theme): Span[][] {
  const keys = Object.entries(KEYS).flatMap(([heading, entries]): Span[][] => [
    [span(heading, "bold")],
    ...entries.map(([key, effect]) => [span(`  ${key.padEnd(20)}`, "cyan"), span(effect)]),
    [],
  ]);
  const states = STATES.map((row) =>
    row.map((status) => span(`  ${statusSymbol(theme, status)} ${status.padEnd(10)}`, statusStyle(status))),
  );
  return [...keys, [span("States", "bold")], ...states];
}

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
