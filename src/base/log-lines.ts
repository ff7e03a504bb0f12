import { StringDecoder } from "node:string_decoder";
import { longestFirst } from "./credentials.js";

export const MAX_LINE_LENGTH = 16_384;
/** Room for escape codes, which do not count towards a line's length. */
const MAX_RAW_LENGTH = 4 * MAX_LINE_LENGTH;
const CUT = " [line cut]";

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they are what these patterns remove
/** Every control character but tab and newline, and the marks that reorder text on a screen. */
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;
/** Escape sequences: with parameters, with a string, and plain. None may swallow the next line. */
const ESCAPE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?|\x1b[\]PX^_][^\x07\x1b\x9c\n]*|\x1b[ -/]*[0-~]?/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: see above

/** Turns raw output, in pieces of any size, into whole lines that are safe to show and to keep. */
export class LineCleaner {
  private readonly decoder = new StringDecoder("utf8");
  private readonly secrets: string[];
  /** A line is cleaned only once it has ended, so no escape code or secret is ever seen in halves. */
  private unfinished = "";
  /** Whether the start of an overlong line has been returned, and its rest is being dropped. */
  private dropping = false;

  constructor(secrets: string[]) {
    this.secrets = longestFirst(secrets.filter((secret) => secret !== ""));
  }

  /** Returns the lines that this piece completes. */
  push(output: string | Buffer): string {
    let text = typeof output === "string" ? output : this.decoder.write(output);
    if (this.dropping) {
      const newline = text.indexOf("\n");
      if (newline < 0) return "";
      this.dropping = false;
      text = text.slice(newline + 1);
    }
    const end = text.lastIndexOf("\n") + 1;
    let lines = "";
    if (end > 0) {
      lines = this.clean(this.unfinished + text.slice(0, end));
      this.unfinished = "";
    }
    this.unfinished += text.slice(end);
    return this.unfinished.length > MAX_RAW_LENGTH ? lines + this.shortenUnfinished() : lines;
  }

  /** The unfinished line as it would be if it ended now. */
  peek(): string {
    return this.unfinished === "" ? "" : this.clean(`${this.unfinished}\n`);
  }

  /** Ends the unfinished line and returns it. */
  finish(): string {
    this.unfinished += this.decoder.end();
    const line = this.peek();
    this.unfinished = "";
    this.dropping = false;
    return line;
  }

  private shortenUnfinished(): string {
    // A progress bar can go on for ever without a newline. Only its latest states can still show.
    const redraw = this.unfinished.indexOf("\r", this.unfinished.length - MAX_LINE_LENGTH);
    if (redraw >= 0) {
      this.unfinished = this.unfinished.slice(redraw);
      return "";
    }
    const line = this.redact(stripControls(this.unfinished));
    this.unfinished = "";
    this.dropping = true;
    // Its last characters may be the first half of a secret.
    return `${cut(line, Math.min(MAX_LINE_LENGTH, line.length - (this.secrets[0]?.length ?? 0)))}\n`;
  }

  private clean(lines: string): string {
    return cutLongLines(this.redact(stripControls(lines)));
  }

  private redact(text: string): string {
    return this.secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
  }
}

function stripControls(text: string): string {
  if (text.search(CONTROL) < 0) return text;
  const plain = text.replace(ESCAPE, "");
  return (plain.includes("\r") ? plain.split("\n").map(lastDrawn).join("\n") : plain).replace(CONTROL, "");
}

/** What a line that redraws itself with carriage returns shows in the end. */
function lastDrawn(line: string): string {
  return line.split("\r").findLast((state) => state.trim() !== "") ?? "";
}

function cutLongLines(lines: string): string {
  // Long lines are rare, so this looks for one in leaps of MAX_LINE_LENGTH rather than line by line.
  for (let start = 0; lines.length - start > MAX_LINE_LENGTH; ) {
    const newline = lines.lastIndexOf("\n", start + MAX_LINE_LENGTH);
    if (newline < start) {
      return lines
        .split("\n")
        .map((line) => (line.length > MAX_LINE_LENGTH ? cut(line, MAX_LINE_LENGTH) : line))
        .join("\n");
    }
    start = newline + 1;
  }
  return lines;
}

/** Shortens a line and marks it as cut, without leaving half of a surrogate pair. */
export function cut(line: string, length: number): string {
  return line.slice(0, Math.max(length, 0)).replace(/[\ud800-\udbff]$/, "") + CUT;
}
