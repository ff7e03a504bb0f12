import type { LiveStatus } from "../../src/model/run-state.js";

/** What the terminal can show. */
export interface Theme {
  colour: boolean;
  unicode: boolean;
}

export function themeFor(stream: { isTTY?: boolean }, env: NodeJS.ProcessEnv): Theme {
  const locale = env.LC_ALL || env.LC_CTYPE || env.LANG || "";
  return {
    colour: stream.isTTY === true && !env.NO_COLOR && env.TERM !== "dumb",
    // The Linux console speaks UTF-8, but its font lacks our symbols.
    unicode: /utf-?8/i.test(locale) && env.TERM !== "linux",
  };
}

const STYLE_CODES = {
  bold: [1, 22],
  dim: [2, 22],
  inverse: [7, 27],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  cyan: [36, 39],
} as const;

export type Style = keyof typeof STYLE_CODES;

export function paint({ colour }: Pick<Theme, "colour">, style: Style | undefined, text: string): string {
  if (!colour || !style || !text) return text;
  const [on, off] = STYLE_CODES[style];
  return `\x1b[${on}m${text}\x1b[${off}m`;
}

/** Every state has a symbol of its own, so that none rests on colour alone. */
const STATUS_LOOKS: Record<LiveStatus, { unicode: string; ascii: string; style: Style }> = {
  queued: { unicode: "·", ascii: ".", style: "dim" },
  waiting: { unicode: "○", ascii: "o", style: "dim" },
  running: { unicode: "●", ascii: "*", style: "cyan" },
  built: { unicode: "✓", ascii: "+", style: "green" },
  reused: { unicode: "≡", ascii: "=", style: "green" },
  failed: { unicode: "✗", ascii: "X", style: "red" },
  skipped: { unicode: "–", ascii: "-", style: "dim" },
  cancelled: { unicode: "⊘", ascii: "!", style: "yellow" },
};

export function statusSymbol(theme: Theme, status: LiveStatus): string {
  return STATUS_LOOKS[status][theme.unicode ? "unicode" : "ascii"];
}

export function statusStyle(status: LiveStatus): Style {
  return STATUS_LOOKS[status].style;
}
