import stringWidth from "string-width";
import { printableLine } from "../printable.js";
import { paint, type Style, type Theme } from "../theme.js";

/** A styled piece of a row. Make it with `span`, which removes control characters. */
export interface Span {
  text: string;
  styles: Style[];
}

const TAB_STOP = 8;
const ASCII = /^[ -~]*$/;
const graphemes = new Intl.Segmenter();

export function span(text: string, ...styles: (Style | false | undefined)[]): Span {
  return { text: displayText(text), styles: styles.filter((style): style is Style => Boolean(style)) };
}

/** One line, free of escape codes, with its tabs as blanks. */
export function displayText(text: string): string {
  if (ASCII.test(text)) return text;
  const [first = "", ...rest] = printableLine(text).split("\t");
  let line = first;
  let previous = first;
  for (const piece of rest) {
    line += " ".repeat(TAB_STOP - (widthOf(previous) % TAB_STOP)) + piece;
    previous = piece;
  }
  return line;
}

export function widthOf(text: string): number {
  return ASCII.test(text) ? text.length : stringWidth(text);
}

export function totalWidth(spans: Span[]): number {
  return spans.reduce((sum, { text }) => sum + widthOf(text), 0);
}

/** The text in columns `from` up to `to`. Half of a wide character becomes a blank. */
function columnsOf(text: string, from: number, to: number): string {
  if (ASCII.test(text)) return text.slice(Math.max(0, from), Math.max(0, to));
  let result = "";
  let column = 0;
  for (const { segment } of graphemes.segment(text)) {
    if (column >= to) break;
    const end = column + widthOf(segment);
    if (column >= from && end <= to) result += end > column ? segment : "";
    else if (end > from) result += " ".repeat(Math.min(end, to) - Math.max(column, from));
    column = end;
  }
  return result;
}

export function sliceSpans(spans: Span[], from: number, to: number): Span[] {
  let column = 0;
  return spans.map(({ text, styles }) => {
    const part = columnsOf(text, from - column, to - column);
    column += widthOf(text);
    return { text: part, styles };
  });
}

/** Cut to `width`, with a mark where something is missing. */
export function truncate(spans: Span[], width: number, theme: Theme): Span[] {
  const cut = sliceSpans(spans, 0, width + 1);
  if (totalWidth(cut) <= width) return cut;
  return width < 1 ? [] : [...sliceSpans(cut, 0, width - 1), span(theme.unicode ? "…" : ">", "dim")];
}

/** Puts `left` and `right` at the ends of a row of `width`. If both do not fit, `left` is cut. */
export function spread(left: Span[], right: Span[], width: number, theme: Theme, filler = span(" ")): Span[] {
  const end = truncate(right, width, theme);
  const room = width - totalWidth(end);
  const start = truncate(left, room, theme);
  return [...start, { ...filler, text: filler.text.repeat(room - totalWidth(start)) }, ...end];
}

/** The first choice that fits, else the last. */
export function firstFitting(width: number, ...choices: Span[][]): Span[] {
  return choices.find((choice) => totalWidth(choice) <= width) ?? choices.at(-1) ?? [];
}

/** Breaks between words where it can. */
export function wrap(text: string, width: number): string[] {
  return text.split("\n").flatMap((paragraph) => {
    const lines: string[] = [];
    let rest = displayText(paragraph);
    while (widthOf(rest) > width) {
      const blank = columnsOf(rest, 0, width + 1).lastIndexOf(" ", width);
      const line = blank > 0 ? rest.slice(0, blank) : columnsOf(rest, 0, width).trimEnd();
      lines.push(line);
      rest = rest.slice(Math.max(1, line.length)).trimStart();
    }
    return [...lines, rest];
  });
}

export function paintSpans(spans: Span[], theme: Theme): string {
  return spans
    .map(({ text, styles }) =>
      styles.reduce((inner, style) => paint(theme, style, inner), theme.unicode ? text : asAscii(text)),
    )
    .join("");
}

/** Replaces other characters at the same width, so that borders stay in line. Compilers' quotes become '. */
function asAscii(text: string): string {
  return text.replace(/[‘’]/g, "'").replace(/[^ -~]+/g, (others) => "?".repeat(widthOf(others)));
}
