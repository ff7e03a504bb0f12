import type { EventBody, RunEvent } from "../../model/events.js";
import type { Notify } from "../session.js";

/** Carries a run's events to its listeners. Notices are held back until the run has been announced. */
export class EventHub {
  readonly #listeners = new Set<(event: RunEvent) => void>();
  #held: EventBody[] | undefined = [];

  readonly subscribe = (listener: (event: RunEvent) => void): (() => void) => {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  };

  readonly emit = (body: EventBody): void => {
    const event = { ...body, time: Date.now() };
    for (const listener of this.#listeners) listener(event);
  };

  readonly notice = (message: string, level: "info" | "warning" = "info"): void => {
    if (this.#held) this.#held.push({ type: "notice", level, message });
    else this.emit({ type: "notice", level, message });
  };

  announce(started: Extract<EventBody, { type: "run-started" }>): void {
    const events = [started, ...(this.#held ?? [])];
    this.#held = undefined;
    for (const event of events) this.emit(event);
  }
}

/** For a command that is no run, and has only one listener. */
export function eventsTo(listener?: (event: RunEvent) => void): {
  emit(event: EventBody): void;
  notice: Notify;
} {
  const emit = (event: EventBody): void => listener?.({ ...event, time: Date.now() });
  return { emit, notice: (message, level = "info") => emit({ type: "notice", level, message }) };
}
