import { renderToString } from "ink";
import type { RunState } from "../../../src/model/run-state.js";
import type { ViewOptions } from "../view.js";
import { Frame } from "./components/frame.js";
import { Controls } from "./controls.js";
import { Terminal } from "./terminal.js";

/** The pause between frames grows with the time that one takes, so that drawing uses about 5% of a core. */
const FRAME_MS = { shortest: 125, longest: 500, perDrawingMs: 20 };

export interface SessionOptions extends Pick<ViewOptions, "run" | "output" | "theme"> {
  state(): RunState;
  onStop(): void;
  onError(error: unknown): void;
}

/** The open dashboard. Events only replace the state; the clock and the keys cause frames. */
export class Session {
  readonly #options: SessionOptions;
  readonly #terminal: Terminal;
  readonly #controls: Controls;
  #timer?: NodeJS.Timeout;
  #ticks = 0;
  #closed = false;

  constructor(options: SessionOptions) {
    const redraw = (): void => this.#drawIn(0);
    this.#options = options;
    this.#controls = new Controls({ run: options.run, stop: options.onStop, redraw });
    this.#terminal = new Terminal(options.output, {
      key: (key) => this.#guarded(() => this.#press(key)),
      redraw,
      signal: options.onStop,
    });
  }

  open(): void {
    this.#terminal.enter();
    this.#draw();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#controls.closeLog();
    this.#terminal.leave();
  }

  #press(key: string): void {
    if (key === "ctrl-z") this.#terminal.suspend();
    else if (key === "ctrl-l") this.#terminal.repaint();
    else this.#controls.press(key, this.#options.state(), this.#terminal.size);
    // Raw mode turns Ctrl-C into a key. It is emitted as a signal too, so that it counts as the first interrupt.
    if (key === "ctrl-c") process.emit("SIGINT", "SIGINT");
    this.#drawIn(0);
  }

  #drawIn(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (!this.#closed) this.#timer = setTimeout(() => this.#guarded(() => this.#draw()), milliseconds);
  }

  #draw(): void {
    const began = performance.now();
    const { size } = this.#terminal;
    const look = { theme: this.#options.theme, now: Date.now(), tick: this.#ticks++ };
    const state = this.#options.state();
    const frame = <Frame state={state} focus={this.#controls.focus(state, size)} size={size} look={look} />;
    this.#terminal.draw(renderToString(frame, { columns: size.columns }));
    const pause = (performance.now() - began) * FRAME_MS.perDrawingMs;
    this.#drawIn(Math.min(FRAME_MS.longest, Math.max(FRAME_MS.shortest, pause)));
  }

  #guarded(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#options.onError(error);
    }
  }
}
