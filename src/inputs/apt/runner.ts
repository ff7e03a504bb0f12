import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, symlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder } from "../../base/files.js";
import { exitOfGroup } from "../../base/process.js";
import { scriptPath } from "../../base/scripts.js";
import { entriesOf, packTar, saveFiles } from "../../base/tar.js";
import type { Architecture } from "../../model/distros/release.js";
import type { Reporter } from "../../model/events.js";
import { withScratch } from "../../system/cache/cache.js";
import type { Services } from "../../system/workspace.js";

const HOST_PATH = "/usr/sbin:/usr/bin:/sbin:/bin";

/** Where Debian's own tools run: on this machine if it has them, else in a container of this image. */
export type Workbench = "host" | { arch: Architecture; image(reporter: Reporter): Promise<string> };

export interface WorkbenchJob {
  /** A file of dockerfiles/workbench/. It runs in a folder of its own and leaves its results in out/. */
  script: string;
  args?: string[];
  /** The content of files, by their path in that folder. */
  texts?: Record<string, string | Buffer>;
  /** Files of this machine that the script only reads. */
  links?: Record<string, string>;
  online?: boolean;
}

export interface JobResult {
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

export function runJob<T>(
  services: Services,
  workbench: Workbench,
  job: WorkbenchJob,
  reporter: Reporter,
  use: (result: JobResult) => Promise<T>,
): Promise<T> {
  return withScratch(services.cache, async (folder) => {
    const out = join(folder, "out");
    await mkdir(out);
    const place = async (name: string): Promise<string> => {
      await makeFolder(dirname(join(folder, name)));
      return join(folder, name);
    };
    for (const [name, text] of Object.entries(job.texts ?? {})) await writeFile(await place(name), text);
    for (const [name, file] of Object.entries(job.links ?? {})) await symlink(file, await place(name));

    const chunks: Buffer[] = [];
    const hear = (chunk: Buffer): void => {
      chunks.push(chunk);
      reporter.log(chunk);
    };
    const code =
      workbench === "host"
        ? await runOnHost(job, folder, hear, reporter.signal)
        : await runInContainer(services, workbench, job, folder, hear, reporter);
    return use({ ok: code === 0, output: Buffer.concat(chunks).toString(), out });
  });
}

async function runOnHost(
  job: WorkbenchJob,
  folder: string,
  hear: (chunk: Buffer) => void,
  signal: AbortSignal,
): Promise<number | null> {
  signal.throwIfAborted();
  const proxies = ["http_proxy", "https_proxy", "no_proxy"].map((name) => [
    name,
    process.env[name] ?? process.env[name.toUpperCase()],
  ]);
  const child = spawn("/bin/sh", [scriptPath(`workbench/${job.script}`), ...(job.args ?? [])], {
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
  services: Services,
  { image, arch }: Exclude<Workbench, "host">,
  job: WorkbenchJob,
  folder: string,
  hear: (chunk: Buffer) => void,
  reporter: Reporter,
): Promise<number> {
  const engine = await services.machine.engine();
  const spec = {
    image: await image(reporter),
    arch,
    command: ["/bin/sh", `/workbench/${job.script}`, ...(job.args ?? [])],
    user: "0:0",
    workdir: "/job",
    env: { PATH: HOST_PATH },
    online: job.online ?? false,
  };
  const entries = [
    ...(await entriesOf(scriptPath("workbench"), "workbench")),
    ...(await entriesOf(folder, "job")),
  ];
  return engine.withContainer(spec, reporter.signal, async (container) => {
    await container.put("/", await packTar(entries));
    const { code } = await container.run(hear);
    const results = await container.get("/job/out");
    if (results) await saveFiles(results, join(folder, "out"));
    return code;
  });
}

/** For a job that has no reason to fail but a fault of the machine. */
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
