import { readFile } from "node:fs/promises";
import { DebfarmError } from "../../base/failure.js";
import { scriptText } from "../../base/scripts.js";
import { packTar, saveFiles, type TarEntry } from "../../base/tar.js";
import { TransientFailure } from "../../core/build/attempts.js";
import type { PlainImage } from "../../core/build/plain-image.js";
import { emulatorCrash } from "../../core/diagnose/log-patterns.js";
import { qemuCpuFor } from "../../inputs/images/recipe.js";
import { withScratch } from "../../system/cache/cache.js";
import type { Container, ContainerSpec } from "../../system/engine/interface.js";
import type { Limit } from "../../system/watchdog.js";
import { Watchdog } from "../../system/watchdog.js";
import type { Subject } from "./check.js";

const LARGEST_RESULTS_BYTES = 32 << 20;
const LIMITS: Record<Limit, Parameters<typeof overLimit>> = {
  timeout: ["timeout", "took too long", "timeout"],
  silence: ["timeout", "printed nothing for too long", "limits.silence"],
  "log-limit": ["log-limit", "printed too much", "limits.log"],
};

export interface CheckRun {
  /** A file of dockerfiles/check/. It runs in /check, and leaves its results in out/. */
  script: string;
  args?: string[];
  /** By their paths from the root. */
  files: TarEntry[];
  env?: Record<string, string>;
  /** Root, unless given. */
  userId?: number;
  online?: boolean;
}

export interface Outcome {
  code: number;
  /** The text of the files in out/. The package's own code may have written it. */
  results: Map<string, string>;
  /** The part of the log that shows why it failed. */
  lines: string[];
}

/** Stands for an image in a check's inputs. */
export function imageIdentity({ stack: { layer } }: PlainImage): string {
  return layer.id ?? layer.tag;
}

/** Runs a script in a new container, within the target's limits. */
export async function runInContainer(subject: Subject, image: PlainImage, run: CheckRun): Promise<Outcome> {
  const { images, job, progress, reporter } = subject;
  await images.engine.confirm(image.recipe.rootArch);
  const engine = await images.engine.connect();
  const { id } = await images.ensure(image.stack.layer, () => reporter);
  const watchdog = new Watchdog(job.target.settings);
  const entries: TarEntry[] = [
    { name: "check", folder: true },
    { name: "check/out", folder: true },
    { name: `check/${run.script}`, content: scriptText(`check/${run.script}`) },
    ...run.files,
  ];

  const use = async (container: Container): Promise<Outcome> => {
    await container.put("/", await packTar(entries, run.userId));

    const { code, outOfMemory } = await watchdog.run(container, (chunk) => {
      const written = progress.write(chunk);
      if (progress.overflowed) watchdog.end("log-limit");
      return written;
    });
    const lines = progress.recentLines();
    if (code !== 0 && outOfMemory) throw overLimit("out-of-memory", "ran out of memory", "limits.memory");
    const crash = code !== 0 && image.recipe.strategy !== "native" && emulatorCrash(lines);
    if (crash) throw new TransientFailure("build", { kind: "crash", message: `a program crashed: ${crash}` });
    return { code, lines, results: await readResults(images.workspace.cache, container) };
  };

  progress.enter("check", { waiting: true });
  return subject.withBuildSlot((cores) => {
    progress.enter("check");
    const spec = { ...specOf(subject, image, run, cores), image: id };
    return watchdog.guard(
      progress.signal,
      (signal) => engine.withContainer(spec, signal, use),
      (limit) => overLimit(...LIMITS[limit]),
    );
  });
}

function specOf(
  { job }: Subject,
  { recipe }: PlainImage,
  run: CheckRun,
  cores: number,
): Omit<ContainerSpec, "image"> {
  const { rootArch, strategy } = recipe;
  const { memoryBytes, processes } = job.target.settings.limits;
  const qemuCpu = qemuCpuFor(recipe);
  const isNarrow = rootArch.bits === 32;
  return {
    arch: rootArch,
    command: [
      ...(isNarrow && strategy === "native" ? ["linux32"] : []),
      "/bin/sh",
      run.script,
      ...(run.args ?? []),
    ],
    user: `${run.userId ?? 0}:${run.userId ?? 0}`,
    env: {
      PATH: "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin",
      LC_ALL: "C.UTF-8",
      TZ: "UTC",
      CORES: String(cores),
      ...(qemuCpu && { QEMU_CPU: qemuCpu }),
      ...run.env,
    },
    workdir: "/check",
    hostname: "debfarm",
    online: run.online ?? false,
    // Under QEMU, ext4's 64-bit folder offsets make readdir fail in 32-bit programs.
    tmpfs: isNarrow && strategy !== "native" ? ["/tmp", "/var/tmp"] : [],
    memoryBytes,
    processes,
  };
}

function readResults(cache: string, container: Container): Promise<Map<string, string>> {
  return withScratch(cache, async (folder) => {
    const tar = await container.get("/check/out");
    const results = new Map<string, string>();
    for (const { name, file } of tar ? await saveFiles(tar, folder, LARGEST_RESULTS_BYTES) : [])
      results.set(name, await readFile(file, "utf8"));
    return results;
  });
}

function overLimit(kind: string, what: string, key: string): DebfarmError {
  const hint = `The end of its log shows what it was doing. If that was in order, raise \`${key}\` in the matrix.`;
  return new DebfarmError("build", { kind, message: `the check ${what}`, hint });
}
