import type { LiveStatus } from "../../../src/model/run-state.js";
import { type Style, statusStyle, statusSymbol, type Theme } from "../theme.js";
import { type Span, span } from "./spans.js";

/** What a frame depends on besides the run. */
export interface Look {
  theme: Theme;
  now: number;
  /** The number of the frame, which animates spinners and bars. */
  tick: number;
}

const UNICODE = {
  spinner: "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏",
  full: "━",
  empty: "─",
  pointer: "▸",
  dot: "·",
  rule: "─",
  corners: "╭╮",
  up: "↑",
  down: "↓",
  left: "←",
  right: "→",
};
const ASCII: typeof UNICODE = {
  spinner: "*",
  full: "#",
  empty: ".",
  pointer: ">",
  dot: "-",
  rule: "-",
  corners: "++",
  up: "^",
  down: "v",
  left: "<",
  right: ">",
};

export function glyphs({ unicode }: Theme): typeof UNICODE {
  return unicode ? UNICODE : ASCII;
}

export function statusMark(status: LiveStatus, { theme, tick }: Look): Span {
  const { spinner } = glyphs(theme);
  const symbol = status === "running" ? spinner.charAt(tick % spinner.length) : statusSymbol(theme, status);
  return span(symbol, statusStyle(status));
}

/** A bar of consecutive parts, each a fraction of the whole. */
export function bar(parts: { fraction: number; style: Style }[], width: number, theme: Theme): Span[] {
  const { full, empty } = glyphs(theme);
  let reached = 0;
  let drawn = 0;
  const filled = parts.map(({ fraction, style }) => {
    reached = Math.min(1, reached + Math.max(0, fraction));
    const length = Math.floor(reached * width + 1e-6) - drawn;
    drawn += length;
    return span(full.repeat(length), style);
  });
  return [...filled, span(empty.repeat(width - drawn), "dim")];
}

/** Draws a short piece that moves to and fro, for work of unknown length. */
export function busyBar(width: number, { theme, tick }: Look): Span[] {
  const { full, empty } = glyphs(theme);
  const length = Math.min(3, width);
  const way = width - length;
  const before = way - Math.abs((tick % (2 * way || 1)) - way);
  return [
    span(empty.repeat(before), "dim"),
    span(full.repeat(length), "cyan"),
    span(empty.repeat(way - before), "dim"),
  ];
}

/** Makes errors and warnings stand out from the rest of a log. */
export function logLineStyle(line: string): Style | undefined {
  if (/\b(?:error|fatal):|^E: |\*\*\* |^FAIL/i.test(line)) return "red";
  return /\bwarning:|^W: /i.test(line) ? "yellow" : undefined;
}
