import type { EventBody, Phase, Reporter } from "../../model/events.js";

/** For work that keeps no log: it tells of its phases and their progress only. */
export function phaseReporters(
  build: string,
  signal: AbortSignal,
  emit: (event: EventBody) => void,
): (phase: Phase) => Reporter {
  let current: Phase | undefined;
  return (phase) => {
    const announce = (): void => {
      if (current !== phase) emit({ type: "phase", build, phase });
      current = phase;
    };
    const progress: Reporter["progress"] = (step) => {
      announce();
      emit({ type: "progress", build, ...step });
    };
    return { signal, log: announce, progress };
  };
}
