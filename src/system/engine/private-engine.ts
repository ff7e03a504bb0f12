import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { DebfarmError } from "../../base/failure.js";
import { errorCode } from "../../base/files.js";
import { withLock } from "../cache/mutex.js";
import type { ConnectOptions } from "./discovery/candidates.js";
import { unixEndpoint } from "./discovery/endpoint.js";
import { pingEngine, type Reachable } from "./discovery/ping.js";
import {
  availableDaemon,
  type Daemon,
  mountsOf,
  processesOf,
  runningDaemon,
  unmountAll,
} from "./private/daemons.js";
import { isOurs, type Layout, layoutOf } from "./private/layout.js";
import { launch, waitUntilReachable } from "./private/start.js";

const LOCK = "private-engine";
/** dockerd gives its containers 15 seconds. */
const SHUTDOWN_MS = 25_000;

/** The engine under the cache folder, started if need be. Undefined where none runs and none can. */
export async function privateEngine(
  options: ConnectOptions & { env: NodeJS.ProcessEnv },
): Promise<Reachable | undefined> {
  const { cache, env, signal, notice, start = true } = options;
  const layout = layoutOf(cache);
  if (isOurs(layout)) {
    const result = await pingEngine(unixEndpoint(layout.socket), env, signal);
    if ("agent" in result) return result;
  }
  const available = start ? availableDaemon(env) : undefined;
  const daemon = runningDaemon(layout) ?? available;
  if (!daemon) return undefined;
  return withLock(cache, LOCK, signal, async () => {
    // Another process may have started it while this one waited.
    const running = runningDaemon(layout);
    if (!running) {
      notice?.(
        `starting a private engine (${daemon.name}) in ${layout.home}; \`debfarm engine stop\` ends it`,
      );
      await launch(daemon, layout, env);
    }
    return waitUntilReachable(running ?? daemon, layout, env, signal);
  });
}

/** Ends the private engine and its containers, and leaves no mounts. Keeps its images. False if none was running. */
export async function stopPrivateEngine(
  cache: string,
  env: NodeJS.ProcessEnv = process.env,
): Promise<boolean> {
  const layout = layoutOf(cache);
  if (!existsSync(layout.home) && !isOurs(layout)) return false;
  return withLock(cache, LOCK, undefined, async () => {
    const running = runningDaemon(layout);
    const daemon = running ?? (await restartForOrphans(layout, env));
    if (daemon) await end(daemon, layout);
    await unmountAll(layout);
    const [mount] = mountsOf(layout);
    if (mount) throw cannotStop(`${mount} cannot be unmounted`);
    // Podman keeps what it knows of the last boot in here, and is right to start afresh without it.
    if (isOurs(layout)) rmSync(layout.run, { recursive: true, force: true });
    return running !== undefined;
  });
}

/** The containers of an engine that was killed run on, and only a new one knows how to end them. */
async function restartForOrphans(layout: Layout, env: NodeJS.ProcessEnv): Promise<Daemon | undefined> {
  const daemon = mountsOf(layout).length > 0 ? availableDaemon(env) : undefined;
  if (!daemon) return undefined;
  await launch(daemon, layout, env);
  await waitUntilReachable(daemon, layout, env).then(
    ({ agent }) => agent.destroy(),
    // A daemon that fails to start must not keep its mounts from being removed.
    () => {},
  );
  return daemon;
}

async function end(daemon: Daemon, layout: Layout): Promise<void> {
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    for (const pid of processesOf(daemon, layout)) send(pid, signal);
    const deadline = Date.now() + SHUTDOWN_MS;
    while (processesOf(daemon, layout).length > 0 && Date.now() < deadline) await sleep(100);
  }
  if (processesOf(daemon, layout).length > 0) throw cannotStop(`${daemon.name} does not end`);
  await daemon.finish?.(layout).catch((error: Error) => {
    throw cannotStop(error.message.trim());
  });
}

function send(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
    // A suspended process would not see the signal.
    process.kill(pid, "SIGCONT");
  } catch (error) {
    if (errorCode(error) !== "ESRCH") throw cannotStop(`process ${pid} belongs to another user`);
  }
}

function cannotStop(reason: string): DebfarmError {
  return new DebfarmError("machine", {
    kind: "engine-stop",
    message: `cannot stop the private engine: ${reason}`,
    hint: "Run the command as the user who started it.",
  });
}
