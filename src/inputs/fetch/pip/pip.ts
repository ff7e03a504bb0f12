// What pip chose is recorded, and trusted for as long as apt's indexes are. So most runs need no container.
import { readdirSync } from "node:fs";
import { withoutCredentials } from "../../../base/credentials.js";
import { DebfarmError } from "../../../base/failure.js";
import { digestOf } from "../../../base/hash.js";
import { scriptText } from "../../../base/scripts.js";
import { listed } from "../../../base/wording.js";
import type { FetchedFile } from "../../../model/downloads.js";
import { cachePath, markUsed, readJson, writeJson } from "../../../system/cache/cache.js";
import { withLock } from "../../../system/cache/mutex.js";
import { IMPORT_LOCK_HINT, notCached } from "../../../system/net/faults.js";
import { FETCH_FOLDER, type Fetched, type FetchRequest, type Item } from "../fetcher.js";
import { intactItems, isPooled } from "../pooled.js";
import { LOCATIONS, localPath, wordsOf } from "./access.js";
import { type Distribution, downloadDistributions, PIP_SCRIPTS, type Wanted } from "./download.js";
import { indexLines, projectOf, readRequirements } from "./requirements.js";
import { readPipSettings } from "./settings.js";

interface Choice {
  checkedAt: number;
  distributions: Distribution[];
}

/** Staged files that can say what a Python project needs. A change to any other leaves pip's choice alone. */
const DECLARES_NEEDS =
  /(^|\/)(pyproject\.toml|setup\.(py|cfg))$|(requirements|constraints).*\.(txt|in)$|\.(whl|zip|tar\.gz)$/;

const OFFLINE_PIP = {
  PIP_NO_INDEX: "1",
  PIP_FIND_LINKS: `${FETCH_FOLDER}/pip`,
  PIP_NO_CACHE_DIR: "1",
  PIP_DISABLE_PIP_VERSION_CHECK: "1",
  // Before 22.3, an index that a requirements file names wins over PIP_NO_INDEX.
  PIP_RETRIES: "0",
};

export async function fetchPip(files: string[], request: FetchRequest): Promise<Fetched> {
  const { target, scope, strategy } = request.environment.recipe;
  if (strategy === "cross" && scope !== "all") {
    throw new DebfarmError("input", {
      kind: "strategy-impossible",
      message: `${target.id} cannot be built with \`foreign: cross\`: pip would choose and compile for the engine's processor`,
      hint: "Use `foreign: auto`.",
      place: target.place,
    });
  }
  const requirements = await readRequirements(files);
  const settings = await readPipSettings({ ...process.env, ...target.settings.env });
  // Whoever names an index has chosen where wheels may come from.
  const namesIndex =
    indexLines(requirements).length > 0 || Object.keys(settings).some((name) => name.includes("index"));
  const { wheels } = target.release;
  const wanted = {
    requirements,
    settings: wheels && !namesIndex ? { ...settings, "extra-index-url": wheels } : settings,
  };
  const distributions = await (request.pinned
    ? restore(request, wanted, request.pinned)
    : choose(request, wanted));
  return { items: distributions.map(itemOf), texts: {}, env: OFFLINE_PIP };
}

/** The requirements without the indexes, which are this machine's, and the hashes, which pip checks in the build. */
export async function requirementsIn(files: string[]): Promise<string[]> {
  const requirements = await readRequirements(files);
  const indexes = new Set(indexLines(requirements));
  return requirements.lines
    .filter(({ text }) => !indexes.has(text))
    .map(({ text }) => text.replace(/\s+--hash[=\s]\s*\S+/g, "").replace(/[\s\p{Cc}]+/gu, " "));
}

async function choose(request: FetchRequest, wanted: Wanted): Promise<Distribution[]> {
  const { cache } = request.images.workspace;
  const { policy } = request.images;
  const record = cachePath(cache, "fetched", `pip-${keyOf(request, wanted)}.json`);
  const stored = async (): Promise<Distribution[] | undefined> => {
    markUsed(record);
    const choice = await readJson<Choice>(record);
    if (!choice || choice.checkedAt < policy.downloadsSince) return undefined;
    return choice.distributions.every(({ sha256 }) => isPooled(cache, sha256))
      ? choice.distributions
      : undefined;
  };
  const known = await stored();
  if (known) return known;
  if (policy.offline) throw notCached([{ name: "pip's requirements" }]);

  const image = await pipImage(request);
  const download = async (): Promise<Distribution[]> => {
    // Whatever this build last had from the same indexes need not be downloaded again.
    const latest = cachePath(cache, "fetched", `pip-${digestOf([request.name, indexesOf(wanted)])}.json`);
    const last = policy.refresh ? undefined : await readJson<Choice>(latest);
    const earlier = await intactItems(cache, last?.distributions.map(itemOf) ?? []);
    const distributions = await downloadDistributions(request, image, { wanted, earlier });
    for (const file of [record, latest]) await writeJson(file, { checkedAt: Date.now(), distributions });
    return distributions;
  };
  const { signal } = request.environment.recipe.reporter("fetch");
  return withLock(cache, record, signal, async () => (await stored()) ?? download());
}

/** Under a lock pip chooses nothing. It runs only to get the files that the cache has lost, each by its hash. */
async function restore(request: FetchRequest, wanted: Wanted, files: FetchedFile[]): Promise<Distribution[]> {
  const { workspace, policy } = request.images;
  const all = files
    .map(({ file = "", sha256 }) => ({ file, sha256 }))
    .sort((a, b) => (a.file < b.file ? -1 : 1));
  const absent = (): string[] =>
    all.flatMap(({ file, sha256 }) => (isPooled(workspace.cache, sha256) ? [] : file));
  const missing = absent();
  if (missing.length === 0) return all;
  if (policy.offline)
    throw notCached(
      missing.map((name) => ({ name })),
      IMPORT_LOCK_HINT,
    );
  await downloadDistributions(request, await pipImage(request), {
    wanted,
    earlier: [],
    locked: { files, missing },
  });
  if (absent().length === 0) return all;
  throw new DebfarmError("build", {
    kind: "locked-missing",
    message: `the locked ${listed(absent())} could not be had from the cache or from pip's indexes`,
    hint: "Point pip at an index that has it, or run `debfarm lock --import` with an export. `debfarm lock` moves on to today's versions.",
  });
}

/** The id of the build's own image, which is made early for pip's sake. */
function pipImage({ images, environment: { image, recipe } }: FetchRequest): Promise<string> {
  return images.policy.onMiss("its pip requirements are not downloaded yet", async () => {
    await images.engine.confirm(recipe.rootArch);
    return (await images.ensure(image, recipe.reporter)).id;
  });
}

/** Covers what pip's choice depends on, but for the indexes' content. A new password does not change it. */
function keyOf({ source, environment }: FetchRequest, wanted: Wanted): string {
  const { requirements } = wanted;
  const { fetch, env } = environment.recipe.target.settings;
  return digestOf({
    image: environment.image.tag,
    requirements: Object.values(requirements.files),
    roots: fetch.pip.map((file) => Object.keys(requirements.files).indexOf(file)),
    project: source.files.filter(({ path }) => DECLARES_NEEDS.test(path)),
    files: fetch.files.map(({ path, sha256 }) => [path, sha256]),
    indexes: indexesOf(wanted),
    env,
    scripts: PIP_SCRIPTS.map((name) => scriptText(`fetch/${name}`)),
  });
}

function indexesOf({ requirements, settings }: Wanted): unknown {
  const locations = LOCATIONS.map((option) => wordsOf(settings[option]).map(describeLocation));
  return [locations, settings["no-index"], indexLines(requirements)];
}

/** A wheel that is put into a local folder counts at once. */
function describeLocation(location: string): string[] {
  const path = localPath(location, process.env);
  try {
    return path ? [path, ...readdirSync(path)] : [withoutCredentials(location)];
  } catch {
    return [location];
  }
}

function itemOf({ file, sha256 }: Distribution): Item {
  const pattern = file.endsWith(".whl") ? /^([^-]+)-([^-]+)-/ : /^(.+?)-(\d[^-]*)\.(?:tar\.\w+|tgz|zip)$/;
  const [, name, version] = pattern.exec(file) ?? [];
  return { kind: "pip", name: name ? projectOf(name) : file, version, file, sha256, path: `pip/${file}` };
}
