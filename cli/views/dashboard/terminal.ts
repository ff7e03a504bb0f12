import { emitKeypressEvents, type Interface, type Key } from "node:readline";
import type { Output } from "../output.js";

/** The alternate screen keeps the scrollback; without line wrap, no misjudged width can scroll it. */
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE = "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l";
/** Terminals that know these show a frame all at once. */
const BEGIN_FRAME = "\x1b[?2026h";
const END_FRAME = "\x1b[?2026l";
const ESCAPE_KEY_MS = 50;
const SUSPEND_MS = 100;
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

export interface Size {
  columns: number;
  rows: number;
}

export interface TerminalListeners {
  key(name: string): void;
  redraw(): void;
  signal(): void;
}

/**
 * Owns the terminal's modes and writes the rows that changed. ink's own writer is not used:
 * it wipes the scrollback for a frame as tall as the terminal, and draws nothing where CI is set.
 */
export class Terminal {
  readonly #output: Output;
  readonly #listeners: TerminalListeners;
  #shown: string[] = [];
  #entered = false;
  #resume?: NodeJS.Timeout;

  constructor(output: Output, listeners: TerminalListeners) {
    this.#output = output;
    this.#listeners = listeners;
    // A terminal that has hung up fails every read and every change of mode.
    process.stdin.on("error", () => {});
    emitKeypressEvents(process.stdin, { escapeCodeTimeout: ESCAPE_KEY_MS } as unknown as Interface);
  }

  get size(): Size {
    return { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
  }

  enter(): void {
    this.#entered = true;
    process.on("exit", this.leave).on("uncaughtExceptionMonitor", this.leave);
    for (const signal of SIGNALS) process.prependListener(signal, this.#listeners.signal);
    process.stdout.on("resize", this.repaint);
    if (process.stdin.isTTY) process.stdin.setRawMode(true).on("keypress", this.#onKey).resume();
    this.#output.write(ENTER);
    this.repaint();
  }

  readonly leave = (): void => {
    clearTimeout(this.#resume);
    if (!this.#entered) return;
    this.#entered = false;
    this.#output.write(LEAVE);
    if (process.stdin.isTTY) process.stdin.setRawMode(false).off("keypress", this.#onKey).pause();
    process.stdout.off("resize", this.repaint);
    for (const signal of SIGNALS) process.off(signal, this.#listeners.signal);
    process.off("exit", this.leave).off("uncaughtExceptionMonitor", this.leave);
  };

  /** Handles Ctrl-Z, which raw mode turns into a key. The timer fires only once the job is resumed. */
  suspend(): void {
    this.leave();
    process.kill(0, "SIGTSTP");
    this.#resume = setTimeout(() => this.enter(), SUSPEND_MS);
  }

  readonly repaint = (): void => {
    this.#shown = [];
    this.#listeners.redraw();
  };

  draw(frame: string): void {
    if (!this.#entered) return;
    const lines = frame.split("\n");
    const rows = Array.from({ length: this.size.rows }, (_, row) => lines[row] ?? "");
    const changes = rows.map((text, row) =>
      text === this.#shown[row] ? "" : `\x1b[${row + 1};1H${text}\x1b[K`,
    );
    this.#shown = rows;
    if (changes.some(Boolean)) this.#output.write(BEGIN_FRAME + changes.join("") + END_FRAME);
  }

  readonly #onKey = (text: string | undefined, key: Key): void => {
    if (key.ctrl) this.#listeners.key(`ctrl-${key.name}`);
    else if (text !== undefined && /^\P{Cc}$/u.test(text)) this.#listeners.key(text);
    else if (key.name && key.name.length > 1) this.#listeners.key(key.name === "return" ? "enter" : key.name);
  };
}
