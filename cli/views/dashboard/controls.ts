import path from "node:path";
import type { Run } from "../../../src/model/events.js";
import type { BuildState, RunState } from "../../../src/model/run-state.js";
import { relevantLog } from "../format.js";
import { arrange, type Direction, neighbour } from "./grid.js";
import { pageSize } from "./layout.js";
import { type Page, Pager } from "./pager.js";
import type { Size } from "./terminal.js";

const MESSAGE_MS = 3000;
const VI_KEYS: Record<string, Direction> = { k: "up", j: "down", h: "left", l: "right" };

/** What the user is looking at. */
export interface Focus {
  selected?: BuildState;
  help: boolean;
  /** Present while the full log is open. */
  page?: Page;
  /** The footer's reply to the last key, such as "Retrying …". */
  message?: string;
}

export interface Actions {
  run: Pick<Run, "cancel" | "retry">;
  stop(): void;
  redraw(): void;
}

/** Turns keys into a selection, an open log, and calls on the run. */
export class Controls {
  readonly #actions: Actions;
  #selected?: string;
  #picked = false;
  #help = false;
  #pager?: Pager;
  #message?: { text: string; until: number };

  constructor(actions: Actions) {
    this.#actions = actions;
  }

  focus(state: RunState, size: Size): Focus {
    const current = this.#current(state);
    const selected = this.#picked || this.#pager ? current : defaultSelection(state.builds, current);
    this.#selected = selected?.id;
    return {
      selected,
      help: this.#help,
      page: selected && this.#pager?.page(logFileOf(selected, state), pageSize(size)),
      message: this.#message && Date.now() < this.#message.until ? this.#message.text : undefined,
    };
  }

  press(key: string, state: RunState, size: Size): void {
    // Keys act on the build that the last frame showed as selected.
    const build = this.#current(state);
    this.#message = undefined;
    if (key === "ctrl-c") this.#actions.stop();
    else if (this.#help) this.#help = false;
    else if (key === "?" && !this.#pager?.isTyping) this.#help = true;
    else if (this.#pager && build) {
      if (!this.#pager.isTyping && ["q", "escape", "enter"].includes(key)) this.closeLog();
      else this.#pager.press(key, logFileOf(build, state), pageSize(size));
    } else if (key === "q") this.#actions.stop();
    else if (build) this.#pressInGrid(key, build, state.builds);
  }

  closeLog(): void {
    this.#pager?.stopSearching();
    this.#pager = undefined;
  }

  #pressInGrid(key: string, build: BuildState, builds: BuildState[]): void {
    const direction = VI_KEYS[key] ?? Object.values(VI_KEYS).find((arrow) => arrow === key);
    if (direction) this.#pick(neighbour(arrange(builds), build, direction));
    else if (key === "tab") this.#pick(nextActive(builds, build));
    else if (key === "escape") this.#picked = false;
    else if (key === "enter") this.#pager = new Pager(this.#actions.redraw);
    else if (key === "c") this.#cancel(build);
    else if (key === "r") this.#retry(build);
  }

  #cancel(build: BuildState): void {
    this.#pick(build);
    this.#say(build.result ? `${build.id} has already ended` : `Cancelling ${build.id}`);
    if (!build.result) this.#actions.run.cancel(build.id);
  }

  #retry(build: BuildState): void {
    const possible = build.status === "failed" || build.status === "cancelled";
    this.#pick(build);
    this.#say(possible ? `Retrying ${build.id}` : "Only a failed or cancelled build can be retried");
    if (possible) this.#actions.run.retry(build.id);
  }

  #current(state: RunState): BuildState | undefined {
    return state.builds.find(({ id }) => id === this.#selected);
  }

  #pick(build: BuildState): void {
    this.#selected = build.id;
    this.#picked = true;
  }

  #say(text: string): void {
    this.#message = { text, until: Date.now() + MESSAGE_MS };
  }
}

/** Selects a failed build, else a running one. `current` wins among equals, so that the pane does not jump. */
function defaultSelection(builds: BuildState[], current: BuildState | undefined): BuildState | undefined {
  for (const status of ["failed", "running"]) {
    const found = current?.status === status ? current : builds.find((build) => build.status === status);
    if (found) return found;
  }
  return current ?? builds[0];
}

function nextActive(builds: BuildState[], from: BuildState): BuildState {
  const index = builds.indexOf(from);
  const following = [...builds.slice(index + 1), ...builds.slice(0, index)];
  return following.find(({ status }) => status === "failed" || status === "running") ?? from;
}

/** A build that has not started has no log: the file at `liveLog` is then from an earlier run. */
function logFileOf({ result, phase, check, liveLog }: BuildState, { out }: RunState): string | undefined {
  const delivered = result && relevantLog(result);
  if (delivered) return path.resolve(out, delivered);
  return phase ? (check?.liveLog ?? liveLog) : undefined;
}
