import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder } from "../../base/files.js";
import { exitOfGroup } from "../../base/process.js";
import type { Reporter } from "../../base/reporter.js";
import { scriptPath } from "../../base/scripts.js";
import type { SharedWork } from "../../base/shared-work.js";
import { entriesOf, packTar, saveFiles } from "../../base/tar.js";
import type { Architecture } from "../../model/distros/release.js";
import { withScratch } from "../../system/cache/cache.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import type { EngineHandle } from "../../system/engine/handle.js";
import type { Workspace } from "../../system/workspace.js";

const HOST_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";

/** Runs Debian's own tools, and caches their answers. */
export interface AptRunner {
  workspace: Workspace;
  policy: CachePolicy;
  /** Where the tools run if this machine lacks them. */
  container?: { engine: EngineHandle; arch: Architecture; image(reporter: Reporter): Promise<string> };
}

export interface ScriptRun {
  /** A file of dockerfiles/workbench/. It runs in a folder of its own and leaves its results in out/. */
  script: string;
  args?: string[];
  /** The content of files, by their path in that folder. */
  texts?: Record<string, string | Buffer>;
  /** Files of this machine that the script only reads. */
  links?: Record<string, string>;
  online?: boolean;
}

export interface ScriptResult {
  ok: boolean;
  output: string;
  /** The out/ folder, until `use` returns. */
  out: string;
}

export function hostHasApt(): boolean {
  if (process.env.DEBFARM_APT === "container") return false;
  // Fedora and Arch can have apt without being able to use it; Debian's descendants all have this file.
  return ["/usr/bin/apt-get", "/usr/bin/dpkg-deb", "/etc/debian_version"].every((file) => existsSync(file));
}

/** Work in a container is shared only among the builds of its engine, so that one engine's fault stays its own. */
export function sharedWorkOf({ workspace, container }: AptRunner): SharedWork {
  return (container?.engine ?? workspace).work;
}

export function runScript<T>(
  { workspace, container }: AptRunner,
  run: ScriptRun,
  reporter: Reporter,
  use: (result: ScriptResult) => Promise<T>,
): Promise<T> {
  return withScratch(workspace.cache, async (folder) => {
    const out = join(folder, "out");
    await mkdir(out);
    const place = async (name: string): Promise<string> => {
      await makeFolder(dirname(join(folder, name)));
      return join(folder, name);
    };
    for (const [name, text] of Object.entries(run.texts ?? {})) await writeFile(await place(name), text);
    for (const [name, file] of Object.entries(run.links ?? {})) await symlink(file, await place(name));

    const chunks: Buffer[] = [];
    const hear = (chunk: Buffer): void => {
      chunks.push(chunk);
      reporter.log(chunk);
    };
    const code = container
      ? await runInContainer(container, run, folder, hear, reporter)
      : await runOnHost(run, folder, hear, reporter.signal);
    return use({ ok: code === 0, output: Buffer.concat(chunks).toString(), out });
  });
}

async function runOnHost(
  run: ScriptRun,
  folder: string,
  hear: (chunk: Buffer) => void,
  signal: AbortSignal,
): Promise<number | null> {
  signal.throwIfAborted();
  const proxies = ["http_proxy", "https_proxy", "no_proxy"].map((name) => [
    name,
    process.env[name] ?? process.env[name.toUpperCase()],
  ]);
  const child = spawn("/bin/sh", [scriptPath(`workbench/${run.script}`), ...(run.args ?? [])], {
    cwd: folder,
    env: { PATH: HOST_PATH, ...Object.fromEntries(proxies) },
    stdio: ["ignore", "pipe", "pipe"],
    // A group of its own, so that stopping it stops apt's helpers too.
    detached: true,
  });
  child.stdout.on("data", hear);
  child.stderr.on("data", hear);
  return exitOfGroup(child, signal);
}

async function runInContainer(
  { engine, image, arch }: NonNullable<AptRunner["container"]>,
  run: ScriptRun,
  folder: string,
  hear: (chunk: Buffer) => void,
  reporter: Reporter,
): Promise<number> {
  const connected = await engine.connect();
  const spec = {
    image: await image(reporter),
    arch,
    command: ["/bin/sh", `/workbench/${run.script}`, ...(run.args ?? [])],
    user: "0:0",
    workdir: "/job",
    env: { PATH: HOST_PATH },
    online: run.online ?? false,
    reaches: [String(run.texts?.["etc/sources.list"] ?? "")],
  };
  const entries = [
    ...(await entriesOf(scriptPath("workbench"), "workbench")),
    ...(await entriesOf(folder, "job")),
  ];
  return connected.withContainer(spec, reporter.signal, async (container) => {
    await container.put("/", await packTar(entries));
    const { code } = await container.run(hear);
    const results = await container.get("/job/out");
    if (results) await saveFiles(results, join(folder, "out"));
    return code;
  });
}

/** For a script that has no reason to fail but a fault of the machine. */
export function toolFailure(what: string, output: string): DebfarmError {
  const lines = output.trimEnd().split("\n").slice(-10);
  if (output.includes("No space left on device")) {
    const hint = "Free some space, or run `debfarm prune`.";
    return new DebfarmError("machine", {
      kind: "disk-full",
      message: `no space left to ${what}`,
      hint,
      lines,
    });
  }
  return new DebfarmError("build", { kind: "apt", message: `could not ${what}: ${lines.at(-1)}`, lines });
}
