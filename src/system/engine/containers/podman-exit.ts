import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../host.js";

const POLL_MS = 25;
/** A clean-up that has not come by then is not coming, and so cannot get in the way. */
const PATIENCE_MS = 30_000;

/**
 * Podman reports a container's exit before another process has unmounted its files. A copy that starts
 * in between loses them midway, and ends as if it were complete.
 */
export async function awaitUnmount(host: Host, id: string, abortSignal: AbortSignal): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while ((await statusOf(host, id, abortSignal)) === "stopped" && Date.now() < deadline) {
    await sleep(POLL_MS, undefined, { signal: abortSignal });
  }
}

/** From Podman's own API, which tells `stopped` from `exited`, the state after the clean-up. */
function statusOf({ client }: Host, id: string, abortSignal: AbortSignal): Promise<string> {
  const request = {
    path: `/libpod/containers/${id}/json`,
    method: "GET",
    statusCodes: { 200: true },
    abortSignal,
  };
  return new Promise((resolve, reject) => {
    client.docker.modem.dial(request, (error, result) =>
      error ? reject(error) : resolve((result as { State: { Status: string } }).State.Status),
    );
  });
}
