import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { onCleanup, tempFolder } from "./cleanup.js";
import { attempt, exec } from "./process.js";

export interface TmuxOptions {
  cwd?: string;
  /** Added to the caller's environment; `undefined` unsets a variable. */
  env?: NodeJS.ProcessEnv;
  columns?: number;
  rows?: number;
}

/** Only ends a hang, early enough for the failure to show the screen. */
const PATIENCE_MS = 100_000;

type Wanted = string | RegExp | ((screen: string) => boolean);

function shows(screen: string, wanted: Wanted): boolean {
  if (typeof wanted === "string") return screen.includes(wanted);
  return wanted instanceof RegExp ? wanted.test(screen) : wanted(screen);
}

/** A shell in a real terminal, on a tmux server of its own. */
export class Tmux {
  readonly #socket = join(tempFolder(), "tmux");
  /** From `run` until `exitCode`. A command that ends meanwhile ends any wait for its output. */
  #running = false;

  static async start({ cwd, env, columns = 80, rows = 24 }: TmuxOptions = {}): Promise<Tmux> {
    const tmux = new Tmux();
    const unset = ["CI", "GITHUB_ACTIONS", "GITHUB_STEP_SUMMARY", "NO_COLOR", "FORCE_COLOR", "TMUX", "ENV"];
    const clean = { ...Object.fromEntries(unset.map((name) => [name, undefined])), LC_ALL: "C.UTF-8" };
    const shell = ["env", "PS1=$ ", "HISTFILE=/dev/null", "bash", "--norc", "--noprofile"];
    const session = ["new-session", "-d", "-x", `${columns}`, "-y", `${rows}`, ...shell];
    onCleanup(() => tmux.close());
    await exec(
      "tmux",
      ["-u", "-S", tmux.#socket, "-f", "/dev/null", "set", "-g", "status", "off", ";", ...session],
      {
        cwd,
        env: { ...clean, ...env },
      },
    );
    await tmux.waitFor(/^\$/m);
    return tmux;
  }

  /** Types a command at the prompt. The shell prints `exit=CODE` when it has ended. */
  async run(words: string[]): Promise<void> {
    await this.type(`${words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(" ")}; echo "exit=$?"`);
    await this.press("Enter");
    this.#running = true;
  }

  async exitCode(): Promise<number> {
    this.#running = false;
    return Number(/exit=(\d+)/.exec(await this.waitFor(/exit=\d+/))?.[1]);
  }

  async type(text: string): Promise<void> {
    await this.#tmux("send-keys", "-l", "--", text);
  }

  /** Keys by tmux's names: Down, Enter, C-c. */
  async press(...keys: string[]): Promise<void> {
    await this.#tmux("send-keys", ...keys);
  }

  async resize(columns: number, rows: number): Promise<void> {
    await this.#tmux("resize-window", "-x", `${columns}`, "-y", `${rows}`);
  }

  /** What is on screen. With `styles`, colours come as escape codes; with `history`, the scrollback comes too. */
  screen({ styles = false, history = false } = {}): Promise<string> {
    return this.#tmux("capture-pane", "-p", ...(styles ? ["-e"] : []), ...(history ? ["-J", "-S", "-"] : []));
  }

  /** A tmux format, such as `#{alternate_on}`. */
  async describe(format: string): Promise<string> {
    return (await this.#tmux("display-message", "-p", format)).trim();
  }

  /**
   * Resolves with the first screen that shows all that is wanted. tmux reads a frame in pieces, so the rows
   * below a match may still be the last frame's: wait for those too, and do not assert on them afterwards.
   */
  async waitFor(wanted: Wanted | Wanted[], { patienceMs = PATIENCE_MS, everyMs = 50 } = {}): Promise<string> {
    const deadline = Date.now() + patienceMs;
    for (;;) {
      const screen = await this.screen();
      if ([wanted].flat().every((each) => shows(screen, each))) return screen;
      const ended = this.#running && /exit=\d/.test(screen);
      if (ended || Date.now() > deadline) throw new Error(`The screen never showed ${wanted}:\n${screen}`);
      await sleep(everyMs);
    }
  }

  /** Hangs up, as closing a terminal's window does. */
  async close(): Promise<void> {
    await attempt("tmux", ["-S", this.#socket, "kill-server"]);
  }

  #tmux(...args: string[]): Promise<string> {
    return exec("tmux", ["-u", "-S", this.#socket, ...args]);
  }
}
