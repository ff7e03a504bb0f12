// The provenance and the SBOM that lie beside each .changes.
import { randomUUID } from "node:crypto";
import { readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { makeFolder, onDisk } from "../../base/files.js";
import { type CheckedFile, digestOf, sha256 } from "../../base/hash.js";
import type { Destination, Ending } from "../../core/build/destination.js";
import type { Job } from "../../core/build/job.js";
import type { Resolved } from "../../core/build/resolved.js";
import { parseChanges } from "../../model/debian/changes.js";
import type { BuildRun, Checkout, StoredResult } from "../../model/result.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import { projectKey } from "../../system/cache/history.js";
import { isChanges } from "../../system/output/ownership.js";
import { checkoutReader } from "./checkouts.js";
import { DEBFARM_VERSION, materialsOf } from "./materials.js";
import { sbomOf } from "./sbom.js";
import { statementOf } from "./statement.js";

const DOCUMENTS = { "intoto.json": statementOf, "cdx.json": sbomOf };
const INDEX = "index.json";

type Result = Pick<StoredResult, "artifacts" | "details">;

interface Index {
  /** Covers all that the documents say. */
  stamp: string;
  files: Omit<CheckedFile, "file">[];
}

/** Gives each build its documents on the way to `inner`. */
export function withProvenance(inner: Destination, cache: string, jobs: Job[]): Destination {
  const checkoutsOf = checkoutReader(cache);
  // Git is asked now, as the user may commit more while the builds run.
  for (const job of jobs) void checkoutsOf(job);
  return {
    ...inner,
    async deliver(outcome, progress, folder): Promise<Ending> {
      const { resolved, artifacts, storedLog } = outcome;
      const checkouts = await checkoutsOf(resolved.job);
      const details = storedLog
        ? outcome.details
        : { ...outcome.details, execution: runOf(progress.seconds().total, checkouts) };
      const companions = await writeDocuments(cache, resolved, { artifacts, details }, checkouts);
      return inner.deliver({ ...outcome, details, companions }, progress, folder);
    },
  };
}

/** For a build that has just ended. */
function runOf(seconds: number, checkouts: Checkout[]): BuildRun {
  const now = Date.now();
  const [startedOn, finishedOn] = [new Date(now - seconds * 1000).toISOString(), new Date(now).toISOString()];
  return { id: randomUUID(), startedOn, finishedOn, debfarm: DEBFARM_VERSION, checkouts };
}

/**
 * The same result and commit give the same bytes. Each build's last documents stay in the cache, so that a
 * run with nothing to build need not compose them. The caller holds the build's lock.
 */
async function writeDocuments(
  cache: string,
  resolved: Resolved,
  result: Result,
  checkouts: Checkout[],
): Promise<CheckedFile[]> {
  const { job, key } = resolved;
  const { artifacts, details } = result;

  const { install, profiles, options } = job.target.settings;
  const stamp = digestOf([
    [DEBFARM_VERSION, key, artifacts.map((file) => file.sha256), details.execution?.id],
    [checkouts, job.source.included, job.source.archive, install, profiles, options],
  ]);
  const folder = cachePath(cache, "documents", projectKey(job.name));
  const located = (file: Index["files"][number]): CheckedFile => ({ ...file, file: join(folder, file.name) });
  markUsed(folder);
  const last = await readJson<Index>(join(folder, INDEX));
  const kept = last?.stamp === stamp ? last.files.map(located) : undefined;
  if (kept && (await Promise.all(kept.map((file) => isIntact(cache, file)))).every(Boolean)) return kept;

  const texts = await compose(resolved, result, checkouts);
  const files = [...texts].map(([name, text]) => ({
    name,
    size: Buffer.byteLength(text),
    sha256: sha256(text),
  }));
  await onDisk(folder, async () => {
    await rm(folder, { recursive: true, force: true });
    await makeFolder(folder);
    for (const [name, text] of texts) await writeFile(join(folder, name), text);
    await writeJson(join(folder, INDEX), { stamp, files } satisfies Index);
  });
  return files.map(located);
}

/** The documents' texts, by file name. */
async function compose(
  resolved: Resolved,
  { artifacts, details }: Result,
  checkouts: Checkout[],
): Promise<Map<string, string>> {
  const materials = materialsOf(resolved, details);
  const texts = new Map<string, string>();
  for (const changes of artifacts.filter(({ name }) => isChanges(name))) {
    const listed = parseChanges(await readFile(changes.file, "utf8"), changes.name).files;
    const files = [...artifacts.filter(({ name }) => listed.some((file) => file.name === name)), changes];
    for (const [suffix, describe] of Object.entries(DOCUMENTS)) {
      const document = describe({ resolved, details, files, materials, checkouts });
      texts.set(changes.name.replace(/changes$/, suffix), `${JSON.stringify(document, null, 2)}\n`);
    }
  }
  return texts;
}
