import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import { packTar, type TarEntry, withFolders } from "../../base/tar.js";
import { fetchedEntries } from "../../inputs/fetch/pooled.js";
import { BUILDER_ID, CCACHE_FOLDER } from "../../inputs/images/finish.js";
import { hasLanguageCaches } from "../../inputs/images/language-caches.js";
import { withRelay } from "../../inputs/record/container.js";
import { hasSwaps, isEmulated } from "../../model/report.js";
import type { Fingerprint } from "../../model/result.js";
import { projectKey } from "../../system/cache/history.js";
import { markVolumeUsed } from "../../system/cache/prune.js";
import type { Container, ContainerSpec } from "../../system/engine/interface.js";
import { BUILD_FOLDER } from "./invocation.js";
import type { Resolved, ResolvedEnvironment } from "./resolved.js";

const BUILD_SCRIPTS = [
  "prepare.sh",
  "repository.sh",
  "run-prepare.sh",
  "build.sh",
  "shell.sh",
  "source-package.sh",
  "compare-source.pl",
  "stamp.pl",
  "Versions.pm",
];

interface ContainerRun {
  image: string;
  /** Below /build/in. */
  script: string;
  args: string[];
  cores: number;
}

export function containerSpec(cache: string, resolved: Resolved, run: ContainerRun): ContainerSpec {
  const { job, ccache, fetched } = resolved;
  const spec = bareContainerSpec(resolved, fetched.hook ? withHook(run, fetched.hook) : run);
  const volume = `debfarm-ccache-${projectKey(job.name)}`;
  if (ccache) markVolumeUsed(cache, volume);
  const whole = {
    ...spec,
    env: { ...spec.env, ...fetched.env },
    volumes: { ...(ccache && { [CCACHE_FOLDER]: volume }) },
  };
  return resolved.recording ? withRelay(whole) : whole;
}

/** A build runs the hook after `debian/rules clean`, which may remove fetched files, and after making its source package. */
function withHook(run: ContainerRun, hook: string[]): ContainerRun {
  const args =
    run.script === "shell.sh" ? [...hook, ...run.args] : [...run.args, `--hook-build=${hook.join(" ")}`];
  return { ...run, args };
}

/** Without the compiler cache and what was fetched. */
export function bareContainerSpec(
  { job, invocation, rootArch, strategy }: ResolvedEnvironment,
  run: ContainerRun,
): ContainerSpec {
  const { limits, network } = job.target.settings;
  const isSet = invocation.options.some((option) => option.startsWith("parallel="));
  const options = [...invocation.options, ...(isSet ? [] : [`parallel=${run.cores}`])];
  const isNarrow = rootArch.bits === 32;
  return {
    image: run.image,
    arch: rootArch,
    command: [
      // A 64-bit kernel would otherwise give its own name to uname.
      ...(isNarrow && strategy === "native" ? ["linux32"] : []),
      ...["/bin/sh", `/build/in/${run.script}`, invocation.tree, ...run.args],
    ],
    user: `${BUILDER_ID}:${BUILDER_ID}`,
    env: { ...invocation.env, DEB_BUILD_OPTIONS: options.join(" ") },
    workdir: "/build",
    hostname: "debfarm",
    online: network,
    // Under QEMU, ext4's 64-bit folder offsets make readdir fail in 32-bit programs.
    tmpfs: isNarrow && strategy !== "native" ? [BUILD_FOLDER, "/tmp", "/var/tmp"] : [],
    memoryBytes: limits.memoryBytes,
    processes: limits.processes,
  };
}

export async function putInputs(
  container: Pick<Container, "put">,
  cache: string,
  resolved: Resolved,
  sourceTar?: string,
): Promise<void> {
  const { job, nativeArch, strategy } = resolved;
  const script = (name: string): TarEntry => ({ name, content: scriptText(`build/${name}`) });
  const entries = BUILD_SCRIPTS.map(script);
  if (sourceTar) {
    entries.push(
      { name: "source.tar", file: sourceTar },
      ...withFolders((await job.source.repository?.entries()) ?? []),
    );
    if (!job.step)
      entries.push(
        { name: "changelog", content: job.staged.changelog },
        { name: "stamped-changelog", content: job.changelog },
      );
    entries.push(...job.originals.map(({ name, file }) => ({ name: `originals/${name}`, file })));
  }
  if (hasSwaps(strategy) && nativeArch) {
    entries.push(script("find-engine-code.sh"), {
      name: "engine-machine",
      content: `${nativeArch.elfMachine}\n`,
    });
  }
  if (hasLanguageCaches(resolved.environment))
    entries.push({ name: "other-inputs", content: digestBesideGo(resolved.fingerprint) });
  if (isEmulated(strategy)) entries.push(script("profile.pl"));
  entries.push(...(await fetchedEntries(cache, resolved.fetched)));
  await container.put("/build/in", await packTar(entries, BUILDER_ID));
}

/** For dockerfiles/caches/open.sh. */
function digestBesideGo({ files, settings }: Fingerprint): string {
  return digestOf([Object.entries(files).filter(([path]) => !path.endsWith(".go")), settings]);
}
