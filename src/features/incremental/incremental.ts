// `build --incremental`: a job's tree stays in a volume, and the next such build goes on in it.

import { digestOf } from "../../base/hash.js";
import { scriptText } from "../../base/scripts.js";
import { packTar } from "../../base/tar.js";
import type { Destination } from "../../core/build/destination.js";
import type { Executor } from "../../core/build/executor.js";
import { BUILD_FOLDER } from "../../core/build/invocation.js";
import type { Job } from "../../core/build/job.js";
import type { Resolved } from "../../core/build/resolved.js";
import { BUILDER_ID } from "../../inputs/images/finish.js";
import { projectKey } from "../../system/cache/history.js";
import { markVolumeUsed } from "../../system/cache/prune.js";
import type { ContainerSpec } from "../../system/engine/interface.js";
import { onLastImage } from "./last-image.js";

const SCRIPTS = ["incremental.sh", "configure-once.sh", "sync-tree.pl"];
const MARK = "--incremental";
/** For dockerfiles/incremental/incremental.sh, where the build folder has to be a tmpfs. */
const BESIDE_TMPFS = "/.debfarm/tree";

function isIncremental({ resolver }: Job): boolean {
  return resolver.marks?.[MARK] !== undefined;
}

/** A source package needs a clean tree, so a job that makes both makes only the binaries. */
export function incrementalJob(job: Job): Job {
  if (job.makes === "source") return job;
  const { resolver, name } = job;
  const marks = { [MARK]: digestOf(SCRIPTS.map((script) => scriptText(`incremental/${script}`))) };
  return {
    ...job,
    makes: "binary",
    originals: [],
    notes: [...job.notes, ...(job.makes === "full" ? ["an incremental build makes no source package"] : [])],
    resolver: {
      ...resolver,
      marks,
      ...(!resolver.pinned && { environment: (images, recipe) => onLastImage(images, recipe, name) }),
    },
  };
}

/** With `rebuild`, each tree starts afresh. */
export function keepingTrees(inner: Executor, cache: string, rebuild = false): Executor {
  return {
    ...inner,
    withContainer(request, use) {
      const { resolved } = request;
      if (!isIncremental(resolved.job)) return inner.withContainer(request, use);
      const volume = `debfarm-tree-${projectKey(resolved.job.name)}`;
      markVolumeUsed(cache, volume);
      const spec = (cores: number): ContainerSpec => {
        const usual = request.spec(cores);
        const folder = usual.tmpfs?.includes(BUILD_FOLDER) ? BESIDE_TMPFS : BUILD_FOLDER;
        const command = usual.command.map((word) =>
          word === "/build/in/build.sh" ? "/build/in/incremental.sh" : word,
        );
        return { ...usual, command, volumes: { ...usual.volumes, [folder]: volume } };
      };
      return inner.withContainer({ ...request, spec }, async (container) => {
        const entries = [
          ...SCRIPTS.map((name) => ({ name, content: scriptText(`incremental/${name}`) })),
          { name: "premises", content: premisesOf(resolved) },
          ...(rebuild ? [{ name: "rebuild", content: "" }] : []),
        ];
        await container.put("/build/in", await packTar(entries, BUILDER_ID));
        return use(container);
      });
    },
  };
}

/** What a package's own build system cannot see change. The changelog is left to it, as git may write one for each commit. */
function premisesOf({ job, environment, invocation, fetched }: Resolved): string {
  const { SOURCE_DATE_EPOCH: _date, ...env } = invocation.env;
  const premises = {
    "the image changed": environment.image.tag,
    "the packaging changed": job.source.files.filter(({ path }) => /^debian\/(?!changelog$)/.test(path)),
    "the upstream version changed": invocation.tree,
    "the matrix's settings changed": [invocation.args, invocation.options, env],
    "the fetched files changed": fetched.items.map(({ sha256 }) => sha256),
    "debfarm changed": job.resolver.marks,
  };
  return Object.entries(premises)
    .map(([meaning, value]) => `${digestOf(value)} ${meaning}\n`)
    .join("");
}

/** The mark goes with the result into the cache, the report, the manifest and the provenance. */
export function markingResults(inner: Destination): Destination {
  return {
    ...inner,
    deliver: (outcome, progress, folder) =>
      inner.deliver(
        isIncremental(outcome.resolved.job)
          ? { ...outcome, details: { ...outcome.details, incremental: true } }
          : outcome,
        progress,
        folder,
      ),
  };
}
