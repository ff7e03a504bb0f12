import { existsSync, rmSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../base/disk-error.js";
import { DebfarmError } from "../../base/failure.js";
import { withLock } from "../cache/mutex.js";
import { unixEndpoint } from "./discovery/endpoint.js";
import { type Answer, knock } from "./discovery/ping.js";
import { availableDaemon, type Daemon } from "./private/daemons.js";
import { isOurs, type Layout, layoutOf } from "./private/layout.js";
import { awaitAnswer, launch } from "./private/start.js";
import { mountsOf, processesOf, runningDaemon, unmountAll } from "./private/traces.js";

const LOCK = "private-engine";
/** dockerd gives its containers 15 seconds. */
const SHUTDOWN_MS = 25_000;

interface Options {
  cache: string;
  env: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  notice?: (message: string) => void;
  start?: boolean;
}

/** The engine under the cache folder, started if need be. Undefined where none runs and none can. */
export async function privateEngine({
  cache,
  env,
  signal,
  notice,
  start = true,
}: Options): Promise<Answer | undefined> {
  const layout = layoutOf(cache);
  if (isOurs(layout)) {
    const result = await knock(unixEndpoint(layout.socket), env, signal);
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
    return awaitAnswer(running ?? daemon, layout, env, signal);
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
    const daemon = running ?? (await reviveForOrphans(layout, env));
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
async function reviveForOrphans(layout: Layout, env: NodeJS.ProcessEnv): Promise<Daemon | undefined> {
  const daemon = mountsOf(layout).length > 0 ? availableDaemon(env) : undefined;
  if (!daemon) return undefined;
  await launch(daemon, layout, env);
  await awaitAnswer(daemon, layout, env).then(
    ({ agent }) => agent.destroy(),
    // Whatever keeps it from starting must not keep its mounts in place.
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
    // A suspended process would not see it.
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
