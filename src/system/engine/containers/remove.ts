import { tolerate } from "../api/errors.js";
import type { Host } from "../host.js";
import { OWNER_HOST, OWNER_PROCESS } from "../labels.js";
import { hasEnded, hostIdentity } from "./owner.js";

const GRACE_MS = 10_000;

/** Kills and removes a container. False if it is gone already, or somebody else is removing it. */
export async function removeContainer({ client }: Host, id: string): Promise<boolean> {
  const removed = await client
    .call("remove a container", undefined, async (abortSignal) => {
      await client.docker.getContainer(id).remove({ force: true, v: true, abortSignal });
      return true;
    })
    .catch(tolerate(404, 409));
  return removed ?? false;
}

/**
 * Waits for clean-up, but only briefly once the user has interrupted or the engine has stalled.
 * Its failure must not hide the outcome of the work; what it leaves, the next run reaps.
 */
export function awaitCleanUp(
  { client }: Host,
  signal: AbortSignal,
  cleanUp: Promise<unknown>,
): Promise<void> {
  return new Promise((resolve) => {
    let timer: NodeJS.Timeout | undefined;
    const done = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", hurry);
      resolve();
    };
    const hurry = (): void => {
      timer = setTimeout(done, client.watchdog.stalled ? 0 : GRACE_MS);
    };
    if (signal.aborted || client.watchdog.stalled) hurry();
    else signal.addEventListener("abort", hurry);
    cleanUp.then(done, done);
  });
}

export async function reap(host: Host): Promise<number> {
  const { client } = host;
  const filters = { label: [`${OWNER_HOST}=${hostIdentity()}`] };
  const containers = await client.call("list containers", undefined, (abortSignal) =>
    client.docker.listContainers({ all: true, filters, abortSignal }),
  );
  const orphans = containers.filter(({ Labels }) => hasEnded(Labels[OWNER_PROCESS] ?? ""));
  // One container that the engine cannot remove must not stop every later run.
  const removals = await Promise.allSettled(orphans.map(({ Id }) => removeContainer(host, Id)));
  return removals.filter((removal) => removal.status === "fulfilled" && removal.value).length;
}
