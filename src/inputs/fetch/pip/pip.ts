// What pip chose is recorded, and trusted for as long as apt's indexes are. So most runs need no container.
import { readdirSync } from "node:fs";
import { withoutCredentials } from "../../../base/credentials.js";
import { DebfarmError } from "../../../base/failure.js";
import { digestOf } from "../../../base/hash.js";
import { scriptText } from "../../../base/scripts.js";
import type { Prepared, ResolveOptions } from "../../../core/build/resolve.js";
import { lockedFiles } from "../../../features/lock/fetched.js";
import { isLocked } from "../../../features/lock/mismatch.js";
import { cachePath, markUsed } from "../../../system/cache/cache.js";
import { readJson, writeJson } from "../../../system/cache/json-file.js";
import { withLock } from "../../../system/cache/mutex.js";
import { notCached } from "../../../system/net/faults.js";
import type { Services } from "../../../system/workspace.js";
import { ensureImage } from "../../images/layer.js";
import { ImageNotMade } from "../../images/recipe.js";
import { FETCH_FOLDER, type Fetched, type Item, PIP_SCRIPTS } from "../fetcher.js";
import { intactItems, isPooled } from "../pooled.js";
import { LOCATIONS, localPath, wordsOf } from "./access.js";
import { lockedDistributions } from "./locked.js";
import { indexLines, projectOf, type Requirements, readRequirements } from "./requirements.js";
import { type PipSettings, readPipSettings } from "./settings.js";

/** A wheel or a source distribution. */
export interface Distribution {
  file: string;
  sha256: string;
}

export interface Wanted {
  requirements: Requirements;
  settings: PipSettings;
}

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

export async function fetchPip(
  services: Services,
  prepared: Prepared,
  options: ResolveOptions,
): Promise<Fetched> {
  const { target, scope } = prepared.job;
  if (prepared.strategy === "cross" && scope !== "all") {
    throw new DebfarmError("input", {
      kind: "strategy-impossible",
      message: `${target.id} cannot be built with \`foreign: cross\`: pip would choose and compile for the engine's processor`,
      hint: "Use `foreign: auto`.",
      place: target.place,
    });
  }
  const wanted = {
    requirements: await readRequirements(target.settings.fetch.pip),
    settings: await readPipSettings({ ...process.env, ...target.settings.env }),
  };
  const { job } = prepared;
  const distributions = isLocked(job)
    ? await lockedDistributions(services, prepared, { wanted, locked: lockedFiles(job, "pip") }, options)
    : (await choose(services, prepared, wanted, options)).distributions;
  return { items: distributions.map(itemOf), texts: {}, env: OFFLINE_PIP };
}

async function choose(
  services: Services,
  prepared: Prepared,
  wanted: Wanted,
  options: ResolveOptions,
): Promise<Choice> {
  const { cache, offline, freshSince } = services;
  const record = cachePath(cache, "fetched", `pip-${keyOf(prepared, wanted)}.json`);
  const stored = async (): Promise<Choice | undefined> => {
    markUsed(record);
    const choice = await readJson<Choice>(record);
    const isFresh = choice && (offline || !options.mayMakeImages || choice.checkedAt >= freshSince);
    return isFresh && choice.distributions.every(({ sha256 }) => isPooled(cache, sha256))
      ? choice
      : undefined;
  };
  const known = await stored();
  if (known) return known;
  if (offline) throw notCached([{ name: "pip's requirements" }]);
  if (!options.mayMakeImages) throw new ImageNotMade("its pip requirements are not downloaded yet");

  await services.machine.confirm(prepared.rootArch);
  const { id: image } = await ensureImage(services, prepared.environment.image, options.reporter);
  const reporter = options.reporter("fetch");
  const download = async (): Promise<Choice> => {
    const { downloadDistributions } = await import("./download.js");
    // Whatever this build last had from the same indexes need not be downloaded again.
    const latest = cachePath(
      cache,
      "fetched",
      `pip-${digestOf([prepared.job.name, indexesOf(wanted)])}.json`,
    );
    const last = services.refresh ? undefined : await readJson<Choice>(latest);
    const earlier = await intactItems(cache, last?.distributions.map(itemOf) ?? []);
    const distributions = await services.machine.withCore(reporter.signal, () =>
      downloadDistributions(services, prepared, { image, wanted, earlier }, reporter),
    );
    const choice = { checkedAt: Date.now(), distributions };
    for (const file of [record, latest]) await writeJson(file, choice);
    return choice;
  };
  return withLock(cache, record, reporter.signal, async () => (await stored()) ?? download());
}

/** Covers what pip's choice depends on, but for the indexes' content. A new password does not change it. */
function keyOf({ job, environment }: Prepared, wanted: Wanted): string {
  const { requirements } = wanted;
  const { fetch, env } = job.target.settings;
  return digestOf({
    image: environment.image.tag,
    requirements: Object.values(requirements.files),
    roots: fetch.pip.map((file) => Object.keys(requirements.files).indexOf(file)),
    project: job.source.files.filter(({ path }) => DECLARES_NEEDS.test(path)),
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
