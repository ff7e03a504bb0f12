// The container that a build, or a shell in its place, runs in.
import { join } from "node:path";
import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import { fetchedEntries } from "../../inputs/fetch/entries.js";
import { PLACE_FILES } from "../../inputs/fetch/files.js";
import { BUILDER_ID, CCACHE_FOLDER } from "../../inputs/images/finish.js";
import type { Reporter } from "../../model/events.js";
import { projectKey } from "../../system/cache/history.js";
import { markVolumeUsed } from "../../system/cache/prune.js";
import type { Container, ContainerSpec } from "../../system/engine/interface.js";
import type { Services } from "../../system/workspace.js";
import { BUILD_FOLDER } from "./invocation.js";
import type { Job } from "./job.js";
import type { Prepared, Resolved } from "./resolve.js";

interface ContainerRun {
  image: string;
  /** Below /build/in. */
  script: string;
  args: string[];
  cores: number;
}

/** How `verify` makes a build's container unlike the usual one. */
export interface Variation {
  spec(usual: ContainerSpec): ContainerSpec;
  put(container: Pick<Container, "put">): Promise<void>;
}

export function containerSpec({ cache }: Services, resolved: Resolved, run: ContainerRun): ContainerSpec {
  const { job, ccache, environment, fetched } = resolved;
  const hasFiles = fetched.items.some(({ kind }) => kind === "file");
  const spec = bareContainerSpec(resolved, hasFiles ? placingFiles(run) : run);
  const volume = `debfarm-ccache-${projectKey(job.name)}`;
  if (ccache) markVolumeUsed(cache, volume);
  const usual: ContainerSpec = {
    ...spec,
    env: {
      ...spec.env,
      ...fetched.env,
      ...(!ccache && environment.recipe.ccache && { CCACHE_DISABLE: "1" }),
    },
    volumes: ccache ? { [CCACHE_FOLDER]: volume } : {},
  };
  return resolved.variation?.spec(usual) ?? usual;
}

/** A build gets fetched files after `debian/rules clean`, which may remove them, and after its source package is made. */
function placingFiles(run: ContainerRun): ContainerRun {
  const hook = `--hook-build=${PLACE_FILES.join(" ")}`;
  return { ...run, args: run.script === "shell.sh" ? [...PLACE_FILES, ...run.args] : [...run.args, hook] };
}

/** Without the compiler cache and what was fetched. */
export function bareContainerSpec(
  { job, invocation, rootArch, strategy }: Prepared,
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

/** Writes the source's tar, once for all the targets that share it. */
export function stageSource(services: Services, { source }: Job, reporter: Reporter): Promise<string> {
  const name = digestOf([source.digest, source.packaging.epoch]);
  return services.work.common.once(`stage ${name}`, reporter, async ({ signal }) => {
    const file = join(services.scratch, `${name}.tar`);
    await source.writeTar(file, signal);
    return file;
  });
}

export async function putInputs(
  container: Pick<Container, "put">,
  resolved: Resolved,
  sourceTar?: string,
): Promise<void> {
  const { job, nativeArch, strategy } = resolved;
  const script = (name: string): TarEntry => ({ name, content: scriptText(`build/${name}`) });
  const entries = [script("prepare.sh"), script("build.sh"), script("shell.sh")];
  if (sourceTar) {
    entries.push({ name: "source.tar", file: sourceTar }, { name: "changelog", content: job.changelog });
    entries.push(...job.originals.map(({ name, file }) => ({ name: `originals/${name}`, file })));
  }
  if (strategy === "accelerated" && nativeArch) {
    entries.push(script("find-engine-code.sh"), {
      name: "engine-machine",
      content: `${nativeArch.elfMachine}\n`,
    });
  }
  entries.push(...(await fetchedEntries(resolved.fetched)));
  await container.put("/build/in", await packTar(entries, BUILDER_ID));
  await resolved.variation?.put(container);
}
