import { existsSync, lstatSync, mkdirSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { DebfarmError, orUndefined } from "../../../base/failure.js";
import { sha256 } from "../../../base/hash.js";

/** A socket's path has about 100 bytes, of which containerd adds 45. Podman allows its folder 50. */
const LONGEST_RUN_FOLDER = 42;

export interface Layout {
  /** Images, containers and the log. */
  home: string;
  /** Sockets and other state that lasts until the machine restarts. */
  run: string;
  socket: string;
  log: string;
}

export function layoutOf(cache: string): Layout {
  const home = realPath(resolve(cache, "engine"));
  const inCache = join(home, "run");
  const uid = process.getuid?.();
  // TMPDIR and XDG_RUNTIME_DIR are not used: every run must find the same place, whatever its environment.
  const elsewhere = `${uid === 0 ? "/run" : "/tmp"}/debfarm-${uid}-${sha256(home).slice(0, 12)}`;
  const run = Buffer.byteLength(inCache) <= LONGEST_RUN_FOLDER ? inCache : elsewhere;
  return { home, run, socket: join(run, "engine.sock"), log: join(home, "engine.log") };
}

export function makeFolders(layout: Layout): void {
  mkdirSync(layout.home, { recursive: true });
  mkdirSync(layout.run, { recursive: true, mode: 0o700 });
  if (isOurs(layout)) return;
  throw new DebfarmError("machine", {
    kind: "engine-start",
    message: `${layout.run}, where the private engine keeps its socket, belongs to another user`,
    hint: "Set DEBFARM_CACHE to a folder of your own. An earlier run under sudo may have left this one to root.",
  });
}

/** Anybody can make a folder in /tmp, and a socket in theirs would be sent our sources. */
export function isOurs({ run }: Layout): boolean {
  const stats = orUndefined(() => lstatSync(run));
  return stats?.isDirectory() === true && stats.uid === process.getuid?.();
}

/** A path as the kernel lists it among the mounts, even if its last parts do not exist yet. */
function realPath(path: string): string {
  return existsSync(path) ? realpathSync(path) : join(realPath(dirname(path)), basename(path));
}
