// Runs a source's `prepare`. It is a job like a build, so it is cached, recorded and locked like one.

import { constants, copyFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { describeFile, digestOf } from "../../base/hash.js";
import { silentReporter } from "../../base/reporter.js";
import { addToPool } from "../../inputs/fetch/pooled.js";
import type { Prepared, Preparer } from "../../inputs/source/prepared.js";
import { renderedEnv } from "../../inputs/source/target-version.js";
import type { EventBody } from "../../model/events.js";
import type { Foreign, Matrix, SourceSpec, Target } from "../../model/matrix.js";
import type { StoredResult } from "../../model/result.js";
import type { Source } from "../../model/source.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { recordBuild } from "../../system/cache/history.js";
import { Pending, readOnlyPolicy } from "../../system/cache/policy.js";
import type { Destination, Ending } from "../build/destination.js";
import { ENGINE_EXECUTOR } from "../build/executor.js";
import { impliedPackages, type Job } from "../build/job.js";
import { Pipeline, unscheduledSlot } from "../build/pipeline.js";
import { BuildProgress } from "../build/progress.js";
import { APT_RESOLVER, type Resolvers } from "../build/resolver.js";
import { localResults } from "../build/result-store.js";
import type { Session } from "../session.js";

export interface PrepareOptions {
  /**
   * `run` is the usual. `never` takes only what a run would reuse. `recall` takes what was last made of the
   * same files, whatever has been updated since, and otherwise runs it.
   */
  mode?: "run" | "never" | "recall";
  /** Without it, the job runs on the engine and uses only this machine's cache. */
  pipeline?: Pipeline;
  /** Hears the jobs' events, which come before those of any run. */
  emit?(event: EventBody): void;
  onJob?(job: Job): void;
}

type Choices = { resolvers?: Resolvers; foreign?: Foreign };

export function preparerFor(session: Session, matrix: Matrix, options: PrepareOptions & Choices): Preparer {
  const { cache } = session.workspace;
  const { mode = "run" } = options;
  const pipeline =
    options.pipeline ?? new Pipeline(session, { results: localResults(cache), executor: ENGINE_EXECUTOR });
  return async (spec, source, target) => {
    const { env, envTemplates, toolchains } = target.settings;
    const key = digestOf([
      source.digest,
      source.repository?.digest,
      spec.prepare,
      target.id,
      env,
      envTemplates,
      toolchains,
    ]);
    const record = cachePath(cache, "history", `prepared-${key}.json`);
    markUsed(record);
    const last = mode === "recall" ? await readJson<Prepared>(record) : undefined;
    const recalled = last && {
      ...last,
      tar: { ...last.tar, file: cachePath(cache, "pool", last.tar.sha256) },
    };
    if (recalled && (await isIntact(cache, recalled.tar))) return recalled;

    const job = await jobOf(session, matrix, { spec, source, target }, options);
    options.onJob?.(job);
    const prepared = await (mode === "never"
      ? lookUp(session, pipeline, job)
      : run(session, pipeline, job, options));
    if (prepared) await writeJson(record, prepared);
    return prepared;
  };
}

async function jobOf(
  { engines }: Session,
  { root, packages }: Matrix,
  { spec, source, target }: { spec: SourceSpec; source: Source; target: Target },
  { resolvers = () => APT_RESOLVER, foreign = target.settings.foreign }: Choices,
): Promise<Job> {
  const { run: command, install, each } = spec.prepare as NonNullable<SourceSpec["prepare"]>;
  // No Debian package has an underscore in its name.
  const stem = `prepare_${(spec.archive?.name ?? (relative(root, spec.path) || "source")).replace(/[^\w+.-]+/g, "-")}`;
  // The user's own image may exist only for the target's architecture.
  const mayBeNative = each === "release" && !target.settings.image && !target.settings.dockerfile;
  const engineArch = mayBeNative ? (await engines.of(target).facts()).arch : target.arch;
  const arches = [
    ...(target.archives[engineArch] ? [engineArch] : []),
    target.arch,
    ...Object.keys(target.archives),
  ];
  const arch =
    arches.find((one) => resolvers(target, `${stem}_${one}`).pinned?.entry) ?? arches[0] ?? target.arch;
  const name = `${stem}_${arch}`;

  const { distro, codename, number } = target.release;
  const own = {
    DEBFARM_DISTRO: distro,
    DEBFARM_CODENAME: codename,
    DEBFARM_RELEASE: number,
    DEBFARM_ARCH: target.arch,
  };
  const settings = {
    ...target.settings,
    env: { ...target.settings.env, ...renderedEnv(source, target), ...own },
    install: [...install, ...impliedPackages(target, source)],
    installFiles: [],
    home: true,
    ccache: false,
  };
  const unversioned = { version: "0", changelog: Buffer.alloc(0) };
  return {
    id: `prepare ${packages.length > 1 ? `${source.packaging.name}:` : ""}${target.id}`,
    name: { project: root, package: name, target: target.id },
    target: { ...target, arch, settings },
    // The tree's place must not depend on the name of the user's folder.
    source: { ...source, packaging: { ...source.packaging, name: "prepare" } },
    ...unversioned,
    staged: unversioned,
    scope: "any",
    makes: "binary",
    step: { script: "run-prepare.sh", args: [command], output: "tree.tar" },
    originals: [],
    needs: [],
    builtDebs: [],
    foreign: foreign === "cross" ? "auto" : foreign,
    resolver: resolvers({ ...target, arch, settings }, name),
    notes: [],
  };
}

async function lookUp(
  { workspace, policy, signal }: Session,
  pipeline: Pipeline,
  job: Job,
): Promise<Prepared | undefined> {
  try {
    const resolved = await pipeline.resolve(job, readOnlyPolicy(policy), () => silentReporter(signal));
    const reuse = await pipeline.results.get(resolved, signal);
    return "stored" in reuse ? await pooled(workspace.cache, reuse.stored) : undefined;
  } catch (error) {
    if (error instanceof Pending) return undefined;
    throw error;
  }
}

async function run(
  session: Session,
  pipeline: Pipeline,
  job: Job,
  { emit = () => {} }: PrepareOptions,
): Promise<Prepared> {
  const {
    workspace: { cache },
    engines,
    policy,
    signal,
  } = session;
  const progress = new BuildProgress(job, cache, signal, emit);
  let prepared: Prepared | undefined;
  const destination: Destination = {
    async deliver({ resolved, artifacts, details, storedLog }): Promise<Ending> {
      await progress.closeLog();
      if (!storedLog) {
        const log = { name: "prepare.log", ...(await describeFile(progress.logFile)) };
        await pipeline.results.put(resolved, { artifacts, details, log });
        await recordBuild(cache, job.name, { fingerprint: resolved.fingerprint });
      }
      for (const message of details.notes ?? [])
        emit({ type: "notice", level: "warning", build: job.id, message: message.replace(/^warning: /, "") });
      prepared = await pooled(cache, { artifacts, details });
      return { status: "built" };
    },
    recordFailure: async () => ({}),
    writeReport: async () => {},
  };
  const slot = unscheduledSlot(engines.of(job.target), signal);
  const { result, blame = "build" } = await pipeline.run(
    { job, progress, slot, destination, isNeeded: false },
    policy,
  );
  signal.throwIfAborted();
  if (prepared && !result.error) return prepared;
  const { kind = "", message = "", hint = "", lines } = result.error ?? {};
  const isOwn = kind === "build-failed";
  throw new DebfarmError(blame, {
    kind: isOwn ? "prepare-failed" : kind,
    message: `\`prepare\` failed for ${job.name.target}: ${message}`,
    hint: `${isOwn ? "" : `${inTermsOfPrepare(hint)} `}${progress.logFile} has the whole log.`,
    lines,
  });
}

/** The step has neither the Build-Depends nor the target's `install`. */
function inTermsOfPrepare(hint: string): string {
  return hint.replace(
    /Add .*? to Build-Depends in debian\/control, or `install: (\[.*?\])` to the matrix's `defaults`/,
    "Write `prepare: {run: COMMAND, install: $1}` in the matrix",
  );
}

/** A build's own folder goes when it ends, and a result may not be stored at all. */
async function pooled(
  cache: string,
  { artifacts: [made], details }: Omit<StoredResult, "log">,
): Promise<Prepared> {
  const tar = { ...(made as NonNullable<typeof made>), file: cachePath(cache, "pool", made?.sha256 ?? "") };
  markUsed(tar.file);
  if (!(await isIntact(cache, tar))) {
    await withScratch(cache, async (scratch) => {
      await copyFile(made?.file ?? "", join(scratch, tar.name), constants.COPYFILE_FICLONE);
      await addToPool(cache, join(scratch, tar.name), tar.sha256);
    });
  }
  return { tar, fetched: details.fetched ?? [] };
}
