import { DebfarmError } from "../../base/failure.js";
import type { Reporter } from "../../model/events.js";

/** Not the target's own limit: an image is shared, and that limit is cut to the size of one package. */
const LONGEST_SILENCE_MS = 3_600_000;

/** Ends the making of an image that has hung, for other runs may be waiting for it too. */
export async function untilSilent<T>(
  reporter: Reporter,
  tag: string,
  work: (watched: Reporter) => Promise<T>,
): Promise<T> {
  const hung = new AbortController();
  const failure = {
    kind: "timeout",
    message: `making ${tag} printed nothing for an hour`,
    hint: "The log's last lines name the package or the step that hung.",
  };
  const timer = setTimeout(() => hung.abort(new DebfarmError("build", failure)), LONGEST_SILENCE_MS);
  const log: Reporter["log"] = (output) => {
    timer.refresh();
    reporter.log(output);
  };
  try {
    return await work({ ...reporter, log, signal: AbortSignal.any([reporter.signal, hung.signal]) });
  } finally {
    clearTimeout(timer);
  }
}
