import type { Phase } from "../src/base/reporter.js";
import type { RunEvent } from "../src/model/events.js";
import { formatProgress } from "./views/format.js";
import { prefixLines, printable, printableLine } from "./views/printable.js";

const PROGRESS_EVERY_MS = 3000;

const ACTIVITIES: Partial<Record<Phase, string>> = {
  stage: "staging the source",
  base: "preparing the base image",
  toolchain: "preparing the toolchain",
  deps: "preparing the build dependencies",
  fetch: "fetching downloads",
  build: "running",
};

/** Reports what `shell` or `lock` is waiting for. It prints whole lines, as a shell may start at any moment. */
export function preparationPrinter(
  print: (line: string) => void,
  prefix = "debfarm",
): (event: RunEvent) => void {
  let lastTime = Number.NEGATIVE_INFINITY;
  return (event) => {
    if (event.type === "progress" && event.time - lastTime < PROGRESS_EVERY_MS) return;
    const text = describe(event);
    if (text === undefined) return;
    lastTime = event.time;
    print(printableLine(`${prefix}: ${text}`));
  };
}

/** The same for several jobs at once, on standard error, and with their logs if those are wanted. */
export function eventPrinter(withLogs: boolean): (event: RunEvent) => void {
  const printers = new Map<string, ReturnType<typeof preparationPrinter>>();
  return (event) => {
    const build = ("build" in event && event.build) || "debfarm";
    if (event.type === "log" && withLogs)
      process.stderr.write(prefixLines(`[${build}] `, printable(event.text)));
    const printer =
      printers.get(build) ?? preparationPrinter((line) => process.stderr.write(`${line}\n`), build);
    printers.set(build, printer);
    printer(event);
  };
}

function describe(event: RunEvent): string | undefined {
  if (event.type === "notice") return event.level === "warning" ? `warning: ${event.message}` : event.message;
  if (event.type === "phase" && !event.waiting) return ACTIVITIES[event.phase];
  if (event.type === "progress") return `  ${formatProgress(event)}`;
  return undefined;
}
