// Follows a pull or a push, both of which answer HTTP 200 and tell the rest in a stream.

import type { DebfarmError } from "../../../base/failure.js";
import type { Reporter } from "../../../base/reporter.js";
import { EngineRefusal } from "../client/errors.js";
import { errorOf, messages } from "../client/streams.js";
import type { Host } from "../host.js";

const SILENCE_MS = 300_000;

export interface Transfer {
  verb: "pull" | "push";
  reference: string;
  start(abortSignal: AbortSignal): Promise<NodeJS.ReadableStream>;
  fail(reason: string): DebfarmError;
  /** How long the transfer may go without progress. */
  silenceMs?: number;
}

/** Resolves with the manifest's digest, if the engine tells it. */
export async function followTransfer(
  { client }: Host,
  { verb, reference, start, fail, silenceMs = SILENCE_MS }: Transfer,
  reporter: Reporter,
): Promise<string | undefined> {
  const layers = new Map<string, { current: number; total: number }>();
  const sum = (key: "current" | "total"): number =>
    [...layers.values()].reduce((n, layer) => n + layer[key], 0);
  const states = new Map<string, string>();
  let digest: string | undefined;
  const silence = new AbortController();
  const timer = setTimeout(() => silence.abort(), silenceMs);
  try {
    await client.call(`${verb} ${reference}`, reporter.signal, async (signal) => {
      for await (const message of messages(await start(AbortSignal.any([signal, silence.signal])))) {
        const error = errorOf(message);
        if (error) throw fail(error);
        const { id = "", status = "", progressDetail } = message;
        const { current = 0, total = 0 } = progressDetail ?? {};
        // An engine that repeats itself, or counts down to its next attempt, is not getting further.
        const state = `${status} ${current}`;
        if (states.get(id) === state) continue;
        states.set(id, state);
        if (!status.startsWith("Retrying")) timer.refresh();

        digest = /(?:^|: )digest: (sha256:[0-9a-f]{64})/i.exec(status)?.[1] ?? digest;
        if (/^(Downloading|Pushing)$/.test(status) && total > 0) {
          layers.set(id, { current: Math.min(current, total), total });
          reporter.progress({ label: reference, done: sum("current"), total: sum("total"), unit: "bytes" });
        } else if (status && current === 0) reporter.log(`${id ? `${id}: ` : ""}${status}\n`);
      }
    });
    silence.signal.throwIfAborted();
    return digest;
  } catch (error) {
    if (silence.signal.aborted) throw fail(`the registry sent nothing for ${silenceMs / 1000} s`);
    throw error instanceof EngineRefusal ? fail(error.reason) : error;
  } finally {
    clearTimeout(timer);
  }
}

export function isDenied(reason: string): boolean {
  return /unauthorized|denied|no basic auth|authentication required/i.test(reason);
}
