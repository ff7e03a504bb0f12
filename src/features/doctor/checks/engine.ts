import { DebfarmError } from "../../../base/failure.js";
import { readIfPresent } from "../../../base/files.js";
import { connectEngine } from "../../../system/engine/connect.js";
import type { ConnectOptions } from "../../../system/engine/discovery/candidates.js";
import type { Engine } from "../../../system/engine/interface.js";
import { availableDaemon } from "../../../system/engine/private/daemons.js";
import type { Finding } from "../finding.js";
import { hasApt } from "../finding.js";

const SUBJECT = "engine";

/** Connects to an engine. This comes before the check of emulators, which needs the connection. */
export async function examineEngine(
  options: ConnectOptions & { env: NodeJS.ProcessEnv },
): Promise<{ finding: Finding; engine?: Engine; engineIsLocal: boolean }> {
  const onLinux = process.platform === "linux";
  try {
    const engine = await connectEngine(options);
    const { product, version, arch, cpus, memoryBytes, endpoint } = engine.facts;
    const detail = `${product} ${version} at ${endpoint} (${arch}, ${cpus} cores, ${(memoryBytes / 2 ** 30).toFixed(1)} GiB)`;
    const engineIsLocal = onLinux && endpoint.startsWith("unix:");
    return { finding: { subject: SUBJECT, status: "ok", detail }, engine, engineIsLocal };
  } catch (error) {
    if (!(error instanceof DebfarmError) || error.blame === "input") throw error;
    const { kind, message, lines, hint } = error.failures[0];
    const finding: Finding = { subject: SUBJECT, status: "problem", detail: message, lines, hint };
    if (kind !== "no-engine") return { finding, engineIsLocal: false };

    const daemon = availableDaemon(options.env);
    if (daemon) {
      const detail = `none is running; the first build starts a private one (${daemon.name})`;
      return { finding: { subject: SUBJECT, status: "ok", detail }, engineIsLocal: true };
    }
    const fix = hasApt(options.env) ? { packages: enginePackages() } : undefined;
    return { finding: { ...finding, fix }, engineIsLocal: onLinux };
  }
}

/** A user gets Podman, which works at once. Docker would need the docker group, a new login, and amounts to root. */
function enginePackages(): string[] {
  if (process.getuid?.() !== 0) return ["podman", "uidmap", "fuse-overlayfs", "catatonit", "ca-certificates"];
  // Where the kernel has AppArmor, Docker starts no container without its tools.
  const appArmor = readIfPresent("/sys/module/apparmor/parameters/enabled")?.includes("Y");
  return ["docker.io", "ca-certificates", ...(appArmor ? ["apparmor"] : [])];
}
