// biome-ignore-all lint/suspicious/noControlCharactersInRegex: this file is what removes them

/** CSI sequences, and OSC, DCS and the like up to their terminator. Neither reaches past its line. */
const SEQUENCES = /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]/g;
/** All but tab and newline, with the characters that break lines or reorder text. */
const CONTROLS = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Text from a build, a file name or a matrix, with nothing left that a terminal would obey. */
export function printable(text: string): string {
  return text.search(CONTROLS) < 0 ? text : text.replace(SEQUENCES, "").replace(CONTROLS, "");
}

/** Like `printable`, but also turns newlines into spaces. */
export function printableLine(text: string): string {
  return printable(text).replaceAll("\n", " ");
}

/** Puts `prefix` before each line. The result ends in a newline. */
export function prefixLines(prefix: string, text: string): string {
  const body = text.endsWith("\n") ? text.slice(0, -1) : text;
  return `${prefix}${body.split("\n").join(`\n${prefix}`)}\n`;
}

/** What JSON lets through, but a terminal, a line splitter or GitHub's runner (`##[`) would act on. */
const ACTIVE = /[\x7f-\x9f\u2028\u2029]|#(?=#\[)/g;

/** JSON that is safe to print, and parses to the same value. */
export function printableJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(ACTIVE, unicodeEscape);
}

function unicodeEscape(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
