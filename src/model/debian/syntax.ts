import { DebfarmError, type Place } from "../../base/failure.js";

/** The error for a file that does not follow one of Debian's formats. */
export function syntaxError(message: string, place?: Place, hint?: string): DebfarmError {
  return new DebfarmError("input", { kind: "bad-packaging", message, place, hint });
}

/** A user's text for a message: short, quoted, and with invisible characters spelled out. */
export function quote(text: string, limit = 120): string {
  const short = text.length > limit ? `${text.slice(0, limit)}…` : text;
  return JSON.stringify(short).replace(/(?! )[\p{C}\p{Z}]/gu, (character) => {
    return `\\u${character.codePointAt(0)?.toString(16).padStart(4, "0")}`;
  });
}

/** White space as dpkg sees it. JavaScript's also takes in no-break spaces and byte-order marks. */
export function isBlank(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}

export function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(0, end);
}

export function trim(text: string): string {
  let start = 0;
  while (isBlank(text.charCodeAt(start))) start++;
  return trimEnd(text.slice(start));
}

export function words(text: string): string[] {
  return text.split(/[ \t-\r]+/).filter((word) => word !== "");
}
