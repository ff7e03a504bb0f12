// A lock file names every tarball and its hash, so npm's downloads need no container.
import { createHash } from "node:crypto";
import { setMaxListeners } from "node:events";
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import PQueue from "p-queue";
import { withoutCredentials } from "../../../base/credentials.js";
import { sha256 } from "../../../base/hash.js";
import type { Reporter } from "../../../base/reporter.js";
import type { FetchedFile } from "../../../model/downloads.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "../../../system/cache/cache.js";
import { notCached } from "../../../system/net/faults.js";
import type { Workspace } from "../../../system/workspace.js";
import { FETCH_FOLDER, type Fetched, type FetchRequest, type Item } from "../fetcher.js";
import { addToPool, isPooled } from "../pooled.js";
import { cachedAnswers, contentPath } from "./cache-layout.js";
import { type LockedPackage, readLock } from "./lock.js";
import { type NpmSettings, readNpmrc, readNpmSettings, registryFor } from "./npmrc.js";

const CONNECTIONS = 8;

/** The build's npm is given this one, so that it is known which answers it will look for in its cache. */
const CACHED_REGISTRY = "https://registry.debfarm.invalid/";

const OFFLINE_NPM = {
  npm_config_registry: CACHED_REGISTRY,
  npm_config_cache: `${FETCH_FOLDER}/npm`,
  npm_config_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  npm_config_update_notifier: "false",
  // node-gyp would download Node's headers; Debian and NodeSource both put them under /usr.
  npm_config_nodedir: "/usr",
};

export async function fetchNpm(
  lockFiles: string[],
  { images, environment, pinned = [] }: FetchRequest,
): Promise<Fetched> {
  const { workspace, policy } = images;
  const { target, rootArch, reporter } = environment.recipe;
  const { env } = target.settings;
  const locks = await Promise.all(lockFiles.map((lock) => readLock(lock, [target.arch, rootArch.name])));
  const all = locks.flat();
  const distinct = [...new Map(all.map((locked) => [locked.integrity, locked])).values()];

  const known = await new PQueue({ concurrency: 32 }).addAll(
    distinct.map((locked) => () => recall(workspace.cache, locked, pinned)),
  );
  const absent = distinct.filter((_, index) => !known[index]);
  if (absent.length > 0 && policy.offline)
    throw notCached(absent.map(({ name, version }) => ({ name: `${name}@${version}` })));
  const download = (): Promise<Map<string, string>> => downloadAll(workspace, absent, reporter("fetch"));
  const fresh =
    absent.length > 0 ? await policy.onMiss("its npm packages are not downloaded yet", download) : undefined;

  const items = distinct.map(
    ({ name, version, integrity }, index): Item => ({
      kind: "npm",
      name,
      version,
      sha256: known[index] ?? fresh?.get(integrity) ?? "",
      path: `npm/${contentPath(integrity)}`,
    }),
  );
  const answers = Object.entries(await answersFor(all, env)).map(([path, text]) => [`npm/${path}`, text]);
  const ours = Object.entries(OFFLINE_NPM).filter(([name]) => name !== "npm_config_nodedir" || !env[name]);
  return { items, texts: Object.fromEntries(answers), env: Object.fromEntries(ours) };
}

/** A scope keeps the registry that the project's .npmrc gives it, if that file is staged. */
async function answersFor(
  all: LockedPackage[],
  env: Record<string, string>,
): Promise<Record<string, string>> {
  const wanted: { registry: string; locked: LockedPackage }[] = [];
  for (const lock of new Set(all.map(({ lock }) => lock))) {
    const project = await readNpmrc(join(dirname(lock), ".npmrc"), env);
    for (const locked of all.filter((each) => each.lock === lock && !each.resolved)) {
      const scoped = registryFor(locked.name, { ...project, registry: null }, CACHED_REGISTRY);
      const candidates = [CACHED_REGISTRY, scoped];
      const registries = new Set(candidates.map(withoutCredentials).filter((url) => URL.canParse(url)));
      wanted.push(...[...registries].map((registry) => ({ registry, locked })));
    }
  }
  return cachedAnswers(wanted);
}

/** The pool goes by sha256 and npm by sha512, so a record for each tarball joins the two. */
function recordOf(cache: string, { integrity }: LockedPackage): string {
  return cachePath(cache, "fetched", `npm-${sha256(integrity)}.json`);
}

async function recall(
  cache: string,
  locked: LockedPackage,
  pinned: FetchedFile[],
): Promise<string | undefined> {
  markUsed(recordOf(cache, locked));
  const record = await readJson<{ sha256: string }>(recordOf(cache, locked));
  if (record && isPooled(cache, record.sha256)) return record.sha256;
  // An import brings the tarball, but no record of it.
  const [algorithm = ""] = locked.integrity.split("-");
  for (const { name, version, sha256: sum } of pinned) {
    if (name !== locked.name || version !== locked.version || !isPooled(cache, sum)) continue;
    const hash = createHash(algorithm).update(await readFile(cachePath(cache, "pool", sum)));
    if (`${algorithm}-${hash.digest("base64")}` !== locked.integrity) continue;
    await writeJson(recordOf(cache, locked), { sha256: sum });
    return sum;
  }
  return undefined;
}

/** Returns the sha256 of each, by integrity. */
async function downloadAll(
  workspace: Workspace,
  absent: LockedPackage[],
  outer: Reporter,
): Promise<Map<string, string>> {
  const sums = new Map<string, string>();

  const settings = new Map<string, NpmSettings>();
  for (const lock of new Set(absent.map(({ lock }) => lock)))
    settings.set(lock, await readNpmSettings(dirname(lock), process.env));

  const stop = new AbortController();

  const reporter = { ...outer, signal: AbortSignal.any([outer.signal, stop.signal]) };
  setMaxListeners(0, reporter.signal);
  const tasks = absent.map((locked) => async (): Promise<void> => {
    sums.set(
      locked.integrity,
      await downloadOnce(workspace, locked, settings.get(locked.lock) ?? {}, reporter),
    );
    reporter.log(`debfarm: fetched ${locked.name}@${locked.version}\n`);
    reporter.progress({ label: "npm packages", done: sums.size, total: absent.length, unit: "packages" });
  });
  reporter.progress({ label: "npm packages", done: 0, total: absent.length, unit: "packages" });
  try {
    await new PQueue({ concurrency: CONNECTIONS }).addAll(tasks);
    return sums;
  } finally {
    stop.abort();
  }
}

function downloadOnce(
  { cache, work }: Workspace,
  locked: LockedPackage,
  settings: NpmSettings,
  reporter: Reporter,
): Promise<string> {
  const record = recordOf(cache, locked);
  return work.once(`fetch ${record}`, reporter, ({ signal }) =>
    withScratch(cache, async (scratch) => {
      const { downloadTarball } = await import("./download.js");
      const file = join(scratch, "package.tgz");
      const sum = await downloadTarball(locked, settings, file, signal);
      await addToPool(cache, file, sum);
      await writeJson(record, { sha256: sum });
      return sum;
    }),
  );
}
