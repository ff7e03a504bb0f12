import { DebfarmError } from "../../base/failure.js";

const DEFAULT_SECONDS = 60;
const MOST_SECONDS = 86_400;

/** How long an engine may leave a ping unanswered before it counts as lost. */
export function patienceMs(env: NodeJS.ProcessEnv): number {
  const seconds = Number(env.DEBFARM_ENGINE_TIMEOUT || DEFAULT_SECONDS);
  if (seconds > 0 && seconds <= MOST_SECONDS) return Math.ceil(seconds * 1000);
  throw new DebfarmError("input", {
    kind: "bad-environment",
    message: `DEBFARM_ENGINE_TIMEOUT is ${JSON.stringify(env.DEBFARM_ENGINE_TIMEOUT)}`,
    hint: `Give a number of seconds up to ${MOST_SECONDS}, or unset it.`,
  });
}
