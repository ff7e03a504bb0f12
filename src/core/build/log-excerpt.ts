import { cut } from "../../base/log-lines.js";
import { anyOf } from "../../base/text.js";
import { DUMP, ERROR, FATAL, GAP, POSSIBLE_ERROR, STEP } from "../diagnose/log-patterns.js";

const TAIL_LINES = 150;
const TAIL_LENGTH = 65_536;
const MAX_LINE_LENGTH = 2_000;

function everywhere(pattern: RegExp): RegExp {
  return new RegExp(pattern.source, "gm");
}

const STEPS = everywhere(STEP);

/** Each has an allowance of its own, so that a flood of one kind cannot crowd out another. */
const WATCHES = [
  { pattern: everywhere(anyOf(FATAL, DUMP)), count: 10, before: 50, after: 3 },
  { pattern: everywhere(ERROR), count: 30, before: 3, after: 8 },
  { pattern: everywhere(POSSIBLE_ERROR), count: 30, before: 2, after: 3 },
];

/** Keeps, in bounded memory, the first lines of the latest step that look like errors, and the tail. */
export class Excerpt {
  /** Lines, with their newlines, by their offset in the whole output. */
  private readonly kept = new Map<number, string>();
  private watches = WATCHES.map((watch) => ({ ...watch }));
  /** The latest output, from the start of a line. */
  private window = "";
  private windowOffset = 0;
  /** Lines of context that had not come yet when their error was kept. */
  private owed = 0;

  /** Takes whole lines. */
  add(text: string): void {
    const dropped = this.window.indexOf("\n", this.window.length - TAIL_LENGTH) + 1;
    if (this.window.length > TAIL_LENGTH) {
      this.window = this.window.slice(dropped);
      this.windowOffset += dropped;
    }
    const start = this.window.length;
    this.window += text;
    this.owed = this.copy(start, this.owed, this.kept);

    const step = [...text.matchAll(STEPS)].at(-1);
    if (step) {
      this.kept.clear();
      this.watches = WATCHES.map((watch) => ({ ...watch }));
      this.copy(start + step.index, 1, this.kept);
    }
    for (const watch of this.watches) {
      watch.pattern.lastIndex = start + (step?.index ?? 0);
      while (watch.count > 0) {
        const found = watch.pattern.exec(this.window);
        if (!found) break;
        watch.count--;
        const next = this.window.indexOf("\n", found.index) + 1;
        this.copy(this.back(next, watch.before + 1), watch.before + 1, this.kept);
        this.owed = Math.max(this.owed, this.copy(next, watch.after, this.kept));
        watch.pattern.lastIndex = next;
      }
    }
  }

  lines(): string[] {
    const chosen = new Map(this.kept);
    this.copy(this.back(this.window.length, TAIL_LINES), TAIL_LINES, chosen);
    const lines: string[] = [];
    let expected = 0;
    for (const [offset, line] of [...chosen].sort(([a], [b]) => a - b)) {
      if (offset > expected) lines.push(GAP);
      lines.push(line.length > MAX_LINE_LENGTH ? cut(line, MAX_LINE_LENGTH - 1) : line.slice(0, -1));
      expected = offset + line.length;
    }
    return lines;
  }

  /** From the start of a line, goes back by `count` lines, or to the start of the window. */
  private back(position: number, count: number): number {
    let start = position;
    for (let left = count; left > 0 && start > 0; left--) {
      start = start === 1 ? 0 : this.window.lastIndexOf("\n", start - 2) + 1;
    }
    return start;
  }

  /** Returns how many of the lines asked for the window does not have yet. */
  private copy(position: number, count: number, into: Map<number, string>): number {
    let left = count;
    for (let start = position; left > 0 && start < this.window.length; left--) {
      const end = this.window.indexOf("\n", start) + 1;
      into.set(this.windowOffset + start, this.window.slice(start, end));
      start = end;
    }
    return left;
  }
}
