import { setMaxListeners } from "node:events";
import { withServices } from "../../core/session.js";
import type { EventBody, RunEvent } from "../../model/events.js";
import type { PlanOptions } from "../../model/plan.js";
import type { Services } from "../../system/workspace.js";

export interface LockOptions
  extends Pick<PlanOptions, "selectors" | "packages" | "foreign" | "offline" | "signal"> {
  /** Hears the phases, progress and notices on the way. */
  onEvent?: (event: RunEvent) => void;
}

export interface Session {
  services: Services;
  signal: AbortSignal;
  emit(event: EventBody): void;
}

export function withSession<T>(
  options: LockOptions & { refresh?: boolean },
  use: (session: Session) => Promise<T>,
): Promise<T> {
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  setMaxListeners(0, signal);
  const emit = (event: EventBody): void => options.onEvent?.({ ...event, time: Date.now() });
  const notice = (message: string): void => emit({ type: "notice", level: "info", message });
  return withServices({ ...options, signal, notice }, (services) => use({ services, signal, emit }));
}
