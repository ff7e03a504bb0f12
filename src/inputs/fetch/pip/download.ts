// pip runs in the build's own image, because what it chooses depends on that Python and processor.

import { secretsOf } from "../../../base/credentials.js";
import { DebfarmError } from "../../../base/failure.js";
import { LineCleaner } from "../../../base/log-lines.js";
import { scriptText } from "../../../base/scripts.js";
import { packTar, saveFiles, type TarEntry } from "../../../base/tar.js";
import { bareContainerSpec, stageSource } from "../../../core/build/container.js";
import type { Prepared } from "../../../core/build/resolve.js";
import type { FetchedFile, Reporter } from "../../../model/events.js";
import { withScratch } from "../../../system/cache/cache.js";
import type { Container } from "../../../system/engine/interface.js";
import { Watchdog } from "../../../system/watchdog.js";
import type { Services } from "../../../system/workspace.js";
import { BUILDER_ID } from "../../images/finish.js";
import { fetchedEntries, withFolders } from "../entries.js";
import { FETCH_FOLDER, type Item, PIP_SCRIPTS } from "../fetcher.js";
import { describeFiles } from "../files.js";
import { addToPool } from "../pooled.js";
import { accessFor } from "./access.js";
import { connectionFailure, pipFailure } from "./failures.js";
import type { Distribution, Wanted } from "./pip.js";
import { indexLines, localPaths } from "./requirements.js";

/** This machine's paths lie below it, so that includes and relative paths lead where they do here. */
const MIRROR = `${FETCH_FOLDER}/root`;
/** From dockerfiles/fetch/pip-download.py: all but the project's own needs were downloaded. */
const PROJECT_INCOMPLETE = 81;
const KEPT_LINES = 200;

interface Errand {
  wanted: Wanted;
  /** What pip need not download again, if it chooses the same. */
  earlier: Item[];
  /** In place of a choice: the files of a lock, and the names of those to get. */
  locked?: { files: FetchedFile[]; missing: string[] };
}

/** Downloads the requirements, and what building them takes, into the pool. */
export async function downloadDistributions(
  services: Services,
  prepared: Prepared,
  { image, ...errand }: Errand & { image: string },
  reporter: Reporter,
): Promise<Distribution[]> {
  const { target, source } = prepared.job;
  const { entries, secrets } = await inputsOf(services, prepared, errand, reporter);
  const run = { image, script: "fetch/pip.sh", args: [MIRROR + source.root], cores: 1 };
  const { env: { NO_NETWORK: _offline, ...env } = {}, ...bare } = bareContainerSpec(prepared, run);
  const spec = { ...bare, env: { ...env, CCACHE_DISABLE: "1" }, online: true };
  const cleaner = new LineCleaner(secrets);
  const watchdog = new Watchdog(target.settings);
  let lines: string[] = [];
  const hear = (cleaned: string): void => {
    const text = cleaned.replaceAll(MIRROR, "");
    lines = [...lines, ...text.split("\n").filter(Boolean)].slice(-KEPT_LINES);
    reporter.log(text);
  };

  const download = async (container: Container): Promise<Distribution[]> => {
    await container.put("/build/in", await packTar(entries, BUILDER_ID));
    watchdog.start();
    const { code } = await container.run((chunk) => {
      watchdog.heardOutput();
      hear(cleaner.push(chunk));
    });
    watchdog.stop();
    hear(cleaner.finish());
    const isUsable = code === 0 || (code === PROJECT_INCOMPLETE && !connectionFailure(lines));
    if (!isUsable) throw pipFailure(code, lines, errand.wanted.requirements, target.id);
    return keep(services.cache, container, target.settings.limits.outputBytes);
  };

  reporter.log("debfarm: downloading with pip\n");
  try {
    const engine = await services.machine.engine();
    return await engine.withContainer(spec, AbortSignal.any([reporter.signal, watchdog.signal]), download);
  } catch (error) {
    if (!watchdog.ended || reporter.signal.aborted) throw error;
    throw new DebfarmError("build", {
      kind: "timeout",
      message: `pip was stopped: it ${watchdog.ended === "timeout" ? "took too long" : "printed nothing for too long"}`,
      hint: "Check the index, or raise `timeout` or `limits.silence` in the matrix.",
      lines: lines.slice(-10),
    });
  } finally {
    watchdog.stop();
  }
}

async function inputsOf(
  services: Services,
  { job }: Prepared,
  { wanted: { requirements, settings }, earlier, locked }: Errand,
  reporter: Reporter,
): Promise<{ entries: TarEntry[]; secrets: string[] }> {
  const { fetch, env } = job.target.settings;
  const access = await accessFor(settings, indexLines(requirements), { ...process.env, ...env });
  const order = {
    env: access.env,
    requirements: fetch.pip.map((file) => MIRROR + file),
    texts: Object.fromEntries(
      Object.entries(requirements.files).map(([file, text]) => [MIRROR + file, text]),
    ),
    localPaths: localPaths(requirements),
    indexLines: indexLines(requirements),
    locked,
  };
  const own = [
    ...PIP_SCRIPTS.map((name) => ({ name: `fetch/${name}`, content: scriptText(`fetch/${name}`) })),
    { name: "fetch/order.json", content: JSON.stringify(order), mode: 0o600 },
    { name: "source.tar", file: await stageSource(services, job, reporter) },
  ];
  const plain = describeFiles(fetch.files);
  const files = await fetchedEntries({
    ...plain,
    items: [...plain.items, ...earlier],
    cache: services.cache,
  });
  const secrets = [
    ...access.secrets,
    ...secretsOf(
      Object.values(env).filter((value) => value.includes("://")),
      {},
    ),
  ];
  return { entries: [...withFolders([...own, ...access.entries]), ...files], secrets };
}

function keep(cache: string, container: Container, limitBytes: number): Promise<Distribution[]> {
  return withScratch(cache, async (scratch) => {
    const tar = await container.get("/build/out");
    const saved = tar ? await saveFiles(tar, scratch, limitBytes) : [];
    for (const { file, sha256 } of saved) await addToPool(cache, file, sha256);
    return saved
      .map(({ name, sha256 }) => ({ file: name, sha256 }))
      .sort((a, b) => (a.file < b.file ? -1 : 1));
  });
}
