// A fingerprint needs the archives' indexes and an engine, and differs from machine to machine. These
// digests need only the project, so any checkout can tell whether a build was made from it.
import { stat } from "node:fs/promises";
import { basename } from "node:path";
import { withoutCredentials } from "../../base/credentials.js";
import { digestOf, sha256 } from "../../base/hash.js";
import type { Destination, Ending } from "../../core/build/destination.js";
import type { Job } from "../../core/build/job.js";
import type { FetchEntry } from "../../inputs/fetch/fetcher.js";
import { FETCHERS } from "../../inputs/fetch/fetchers.js";
import { rememberedChecksum } from "../../system/cache/checked-file.js";
import type { Origin } from "../../system/output/manifest.js";

export const SOURCE_INPUT = "the source";
export const SHARE_INPUT = "its share of the packages";
/** Enough to notice a change. The manifest travels, and `env` may hold a secret. */
const DIGEST_LENGTH = 10;

type Described = Pick<Job, "target" | "source" | "version" | "changelog" | "scope" | "makes" | "resolver">;

/** Has the output folder record what `outputStatus` judges a build by: its origin, and the checks that it owes. */
export function withOrigin(inner: Destination, cache: string): Destination {
  return {
    ...inner,
    async deliver(outcome, progress, folder): Promise<Ending> {
      const { job } = outcome.resolved;
      const record = { origin: await originOf(cache, job), checks: job.target.settings.checks };
      return inner.deliver({ ...outcome, record }, progress, folder);
    },
  };
}

export async function originOf(cache: string, job: Job): Promise<Origin> {
  return {
    inputs: await inputsOf(cache, job),
    ...(job.foreign !== job.target.settings.foreign && { foreign: job.foreign }),
    ...(job.resolver.pinned && { locked: true }),
  };
}

/** Mirrors and paths are left out, as they belong to a machine. So is a file that this machine lacks. */
export async function inputsOf(cache: string, job: Described): Promise<Origin["inputs"]> {
  const { target, source, version, changelog, scope, makes } = job;
  const { pinned } = job.resolver;
  const { foreign, base, image, install, installFiles, dockerfile, repos, fetch } = target.settings;
  const { vars, env, profiles, options, record, home, toolchains, ignoreDepends } = target.settings;
  const network = record ? "record" : target.settings.network;
  // Released manifests have the kinds in this order.
  const fetched = FETCHERS.toReversed().flatMap(([key]): FetchEntry[] => fetch[key]);
  const fetchLists = fetched.filter((entry) => typeof entry === "string");
  const plain = { foreign, base, image, install, vars, env, profiles, options, network };
  const values: Record<string, unknown> = {
    // What `prepare` leaves may differ from machine to machine.
    [SOURCE_INPUT]: source.prepared?.from ?? source.digest,
    [SHARE_INPUT]: [scope, makes],
    "the version": version,
    "the changelog": source.prepared ? version : sha256(changelog),
    "`home`, `toolchains` or `ignore-depends`": [home, toolchains, ignoreDepends],
    "the git repository": source.repository?.digest,
    ...Object.fromEntries(Object.entries(plain).map(([name, value]) => [`\`${name}\``, value])),
    "`install`": [install, installFiles.map((file) => basename(file))],
    "`dockerfile`": dockerfile && basename(dockerfile),
    "`fetch`": [
      fetchLists.map((file) => basename(file)),
      fetched.flatMap((entry) => (typeof entry === "string" ? [] : [[entry.path, entry.sha256]])),
    ],
    "`repos`": repos.map(({ url, suite, components }) => [withoutCredentials(url), suite, components]),
    "`pockets` or `components`": target.archives[target.arch]?.map((each) => [each.suite, each.components]),
    ...(pinned && { "its entry in the lock file": pinned.entry }),
  };
  for (const file of [...installFiles, ...fetchLists, ...(dockerfile ? [dockerfile] : [])]) {
    const stats = await stat(file, { bigint: true }).catch(() => undefined);
    if (!stats?.isFile()) continue;
    const name = `the file ${basename(file)}`;
    values[name] = [values[name], await rememberedChecksum(cache, file, stats)];
  }
  return Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, digestOf([value]).slice(0, DIGEST_LENGTH)]),
  );
}
