import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, rmSync } from "node:fs";
import { pause } from "../../../base/abort.js";
import { DebfarmError } from "../../../base/failure.js";
import { onDisk, readIfPresent } from "../../../base/files.js";
import { diskFull, isDiskFull } from "../client/errors.js";
import { engineTimeoutMs } from "../client/heartbeat.js";
import { unixEndpoint } from "../discovery/endpoint.js";
import { pingEngine, type Reachable } from "../discovery/ping.js";
import type { Daemon } from "./daemons.js";
import { processesOf } from "./daemons.js";
import { type Layout, makeFolders } from "./layout.js";

const POLL_MS = 100;
const LOG_LINES = 8;

/** Starts a daemon that outlives this process. The caller holds the lock, and has seen that none is running. */
export async function launch(daemon: Daemon, layout: Layout, env: NodeJS.ProcessEnv): Promise<void> {
  const log = await onDisk(layout.home, async () => {
    makeFolders(layout);
    rmSync(layout.socket, { force: true });
    daemon.prepare?.(layout);
    return openSync(layout.log, "w", 0o600);
  });
  try {
    const child = spawn(daemon.name, daemon.arguments(layout), {
      // Podman leaves a file in its folder when a container runs out of memory.
      cwd: layout.home,
      // With CONTAINER_HOST, podman would be a client.
      env: { ...env, CONTAINER_HOST: undefined, CONTAINER_CONNECTION: undefined },
      detached: true,
      stdio: ["ignore", log, log],
    });
    await once(child, "spawn");
    child.unref();
  } finally {
    closeSync(log);
  }
}

export async function waitUntilReachable(
  daemon: Daemon,
  layout: Layout,
  env: NodeJS.ProcessEnv,
  signal?: AbortSignal,
): Promise<Reachable> {
  const endpoint = unixEndpoint(layout.socket);
  const deadline = Date.now() + engineTimeoutMs(env);
  // A process has no command line for a moment while it executes another program, as podman does.
  for (let missed = 0; missed < 3; missed = processesOf(daemon, layout).length > 0 ? 0 : missed + 1) {
    const result = await pingEngine(endpoint, env, signal);
    if ("agent" in result) return result;
    if (Date.now() > deadline) {
      throw new DebfarmError("machine", {
        kind: "engine-unreachable",
        message: `the private engine at ${endpoint.url} is running, but does not answer: ${result.reason}`,
        hint: `Run \`debfarm engine stop\` and try again. Its log is ${layout.log}.`,
      });
    }
    await pause(POLL_MS, signal);
  }
  const lines = (readIfPresent(layout.log)?.toString() ?? "").trim().split("\n").slice(-LOG_LINES);
  if (lines.some(isDiskFull)) throw diskFull(endpoint.url, "start");
  throw new DebfarmError("machine", {
    kind: "engine-start",
    message: `the private engine (${daemon.name}) ended as soon as it was started`,
    lines,
    hint: `Its log is ${layout.log}. Inside a container, an engine needs --privileged; or set DOCKER_HOST.`,
  });
}
