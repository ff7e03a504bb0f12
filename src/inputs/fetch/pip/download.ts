// pip runs in the build's own image, because what it chooses depends on that Python and processor.

import { secretsOf } from "../../../base/credentials.js";
import { DebfarmError } from "../../../base/failure.js";
import { LineCleaner } from "../../../base/log-lines.js";
import type { Reporter } from "../../../base/reporter.js";
import { scriptText } from "../../../base/scripts.js";
import { packTar, saveFiles, type TarEntry, withFolders } from "../../../base/tar.js";
import type { FetchedFile } from "../../../model/downloads.js";
import { withScratch } from "../../../system/cache/cache.js";
import type { Container } from "../../../system/engine/interface.js";
import type { Limit } from "../../../system/watchdog.js";
import { Watchdog } from "../../../system/watchdog.js";
import { BUILDER_ID } from "../../images/finish.js";
import { stageSource } from "../../source/stage.js";
import { FETCH_FOLDER, type FetchRequest, type Item } from "../fetcher.js";
import { describeFiles } from "../files.js";
import { addToPool, fetchedEntries } from "../pooled.js";
import { accessFor } from "./access.js";
import { connectionFailure, pipFailure } from "./failures.js";
import { editablePaths, indexLines, localPaths, type Requirements } from "./requirements.js";
import type { PipSettings } from "./settings.js";

/** What downloads with pip, in dockerfiles/fetch/. */
export const PIP_SCRIPTS = ["pip.sh", "pip-download.py", "ask-backend.py"];

/** This machine's paths lie below it, so that includes and relative paths lead where they do here. */
const MIRROR = `${FETCH_FOLDER}/root`;
/** From dockerfiles/fetch/pip-download.py: all but the project's own needs were downloaded. */
const PROJECT_INCOMPLETE = 81;
const KEPT_LINES = 200;

/** A wheel or a source distribution. */
export interface Distribution {
  file: string;
  sha256: string;
}

export interface Wanted {
  requirements: Requirements;
  settings: PipSettings;
}

interface PipOrder {
  wanted: Wanted;
  /** What pip need not download again, if it chooses the same. */
  earlier: Item[];
  /** In place of a choice: the files of a lock, and the names of those to get. */
  locked?: { files: FetchedFile[]; missing: string[] };
}

/** Downloads the requirements, and what building them takes, into the pool. */
export async function downloadDistributions(
  request: FetchRequest,
  image: string,
  order: PipOrder,
): Promise<Distribution[]> {
  const { source, images, environment } = request;
  const { target } = environment.recipe;
  const reporter = environment.recipe.reporter("fetch");
  const { entries, secrets, reaches } = await inputsOf(request, order, reporter);
  const run = { image, script: "fetch/pip.sh", args: [MIRROR + source.root] };
  const { env: { NO_NETWORK: _offline, ...env } = {}, ...bare } = request.containerSpec(run);
  const spec = { ...bare, env: { ...env, CCACHE_DISABLE: "1" }, online: true, reaches };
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
    const { code } = await watchdog.run(container, (chunk) => hear(cleaner.push(chunk)));
    hear(cleaner.finish());
    const isUsable = code === 0 || (code === PROJECT_INCOMPLETE && !connectionFailure(lines));
    if (!isUsable) throw pipFailure(code, lines, order.wanted.requirements, target.id);
    return keep(images.workspace.cache, container, target.settings.limits.outputBytes);
  };

  const stopped = (limit: Limit): DebfarmError =>
    new DebfarmError("build", {
      kind: "timeout",
      message: `pip was stopped: it ${limit === "timeout" ? "took too long" : "printed nothing for too long"}`,
      hint: "Check the index, or raise `timeout` or `limits.silence` in the matrix.",
      lines: lines.slice(-10),
    });
  const engine = await images.engine.connect();
  return images.engine.withImageSlot(reporter.signal, () => {
    reporter.log("debfarm: downloading with pip\n");
    return watchdog.guard(reporter.signal, (signal) => engine.withContainer(spec, signal, download), stopped);
  });
}

async function inputsOf(
  { source, images: { workspace }, environment }: FetchRequest,
  { wanted: { requirements, settings }, earlier, locked }: PipOrder,
  reporter: Reporter,
): Promise<{ entries: TarEntry[]; secrets: string[]; reaches: string[] }> {
  const { fetch, env } = environment.recipe.target.settings;
  const access = await accessFor(settings, indexLines(requirements), { ...process.env, ...env });
  const order = {
    env: access.env,
    requirements: fetch.pip.map((file) => MIRROR + file),
    texts: Object.fromEntries(
      Object.entries(requirements.files).map(([file, text]) => [MIRROR + file, text]),
    ),
    localPaths: localPaths(requirements),
    editablePaths: editablePaths(requirements),
    indexLines: indexLines(requirements),
    locked,
  };
  const own = [
    ...PIP_SCRIPTS.map((name) => ({ name: `fetch/${name}`, content: scriptText(`fetch/${name}`) })),
    { name: "fetch/order.json", content: JSON.stringify(order), mode: 0o600 },
    { name: "source.tar", file: await stageSource(workspace, source, reporter) },
  ];
  const plain = describeFiles(fetch.files);
  const files = await fetchedEntries(workspace.cache, { ...plain, items: [...plain.items, ...earlier] });
  const secrets = [
    ...access.secrets,
    ...secretsOf(
      Object.values(env).filter((value) => value.includes("://")),
      {},
    ),
  ];
  const reaches = [...Object.values(access.env), ...order.indexLines];
  return { entries: [...withFolders([...own, ...access.entries]), ...files], secrets, reaches };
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
