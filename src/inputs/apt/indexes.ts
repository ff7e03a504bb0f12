// An index is a verified snapshot of some archives' package lists. It never changes once stored, so
// whatever is solved against it can be stored under its id.
import { readdir, readFile, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError, kindOf } from "../../base/failure.js";
import { makeFolder } from "../../base/files.js";
import { digestOf, sha256OfFile } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { Archive } from "../../model/distros/release.js";
import { cachePath, markUsed, readJson, writeJson } from "../../system/cache/cache.js";
import { withLock } from "../../system/cache/mutex.js";
import { type AptRunner, runScript, type ScriptRun, sharedWorkOf } from "./runner.js";
import { afterMove, aptOptions, type IndexSource, sourcesList } from "./sources.js";
import { explainUpdate } from "./update-errors.js";

interface Snapshot {
  id: string;
  checkedAt: number;
  /** sha256 by file name. */
  files: Record<string, string>;
  /** The suites that have left their archive for that of ended releases. */
  moved?: string[];
}

export interface Index extends Snapshot {
  source: IndexSource;
}

/** The stored index if it is recent enough, else a new one. */
export function currentIndex(apt: AptRunner, source: IndexSource, reporter: Reporter): Promise<Index> {
  const pointer = pointerOf(apt, source);
  const stored = async (): Promise<Snapshot | undefined> => {
    const snapshot = await readJson<Snapshot>(pointer);
    return snapshot && snapshot.checkedAt >= apt.policy.indexesSince ? snapshot : undefined;
  };
  return sharedWorkOf(apt)
    .once(`index ${pointer} ${apt.policy.indexesSince}`, reporter, async (shared) => {
      markUsed(pointer);
      const update = async (): Promise<Snapshot> => (await stored()) ?? download(apt, source, shared);
      return (await stored()) ?? withLock(apt.workspace.cache, pointer, shared.signal, update);
    })
    .then((snapshot) => ({ ...snapshot, source }));
}

/** The paths of an index's files by their names, downloaded again if they were pruned or damaged. */
export function indexFiles(
  apt: AptRunner,
  index: Index,
  reporter: Reporter,
): Promise<Record<string, string>> {
  return sharedWorkOf(apt).once(`index files ${index.id}`, reporter, async (shared) => {
    const snapshot = (await isWhole(apt, index))
      ? index
      : await withLock(apt.workspace.cache, pointerOf(apt, index.source), shared.signal, () =>
          download(apt, index.source, shared),
        );
    markUsed(folderOf(apt, snapshot));
    return pathsOf(apt, snapshot);
  });
}

function pointerOf({ workspace: { cache } }: AptRunner, source: IndexSource): string {
  return cachePath(cache, "indexes", `${digestOf([sourcesList(source), source.key.digest])}.json`);
}

function folderOf({ workspace: { cache } }: AptRunner, { id }: Snapshot): string {
  return cachePath(cache, "indexes", id);
}

function pathsOf(apt: AptRunner, snapshot: Snapshot): Record<string, string> {
  const folder = folderOf(apt, snapshot);
  return Object.fromEntries(Object.keys(snapshot.files).map((name) => [name, join(folder, name)]));
}

async function isWhole(apt: AptRunner, snapshot: Snapshot): Promise<boolean> {
  for (const [name, file] of Object.entries(pathsOf(apt, snapshot))) {
    if ((await sha256OfFile(file).catch(() => "")) !== snapshot.files[name]) return false;
  }
  return true;
}

/** A suite that its archive no longer has is sought among the ended releases. */
async function download(
  apt: AptRunner,
  source: IndexSource,
  reporter: Reporter,
  moved: string[] = [],
): Promise<Snapshot> {
  return downloadAsIs(apt, source, reporter, moved).catch((error: Error) => {
    const gone = source.archives.find(
      ({ movesTo, suite }) =>
        movesTo && !moved.includes(suite) && error.message.endsWith(` ${suite} was not found`),
    );
    if (!gone || kindOf(error) !== "repository-missing") throw error;
    return download(apt, source, reporter, [...moved, gone.suite]).catch(() => Promise.reject(error));
  });
}

async function downloadAsIs(
  apt: AptRunner,
  asked: IndexSource,
  reporter: Reporter,
  moved: string[],
): Promise<Snapshot> {
  const source = afterMove(asked, moved);
  const [{ url, suite } = { url: "", suite: "" }] = source.archives;
  const name = `${withoutCredentials(url)} ${suite} (${source.arch})`;
  if (apt.policy.offline) {
    throw new DebfarmError("build", {
      kind: "offline",
      message: `the index of ${name} is not in the cache`,
      hint: "Run once without --offline.",
    });
  }
  reporter.log(`debfarm: checking ${name}\n`);
  const pointer = pointerOf(apt, asked);
  const job = {
    script: "update.sh",
    online: true,
    texts: {
      options: aptOptions(source.arch, []),
      "etc/sources.list": sourcesList(source),
      "etc/trusted.gpg.d/key.gpg": source.key.bytes,
      "authorities.pem": await trustedAuthorities(),
      "etc/auth.conf": source.archives.map(authLine).join(""),
    },
    links: await earlierLists(apt, await readJson<Snapshot>(pointer)),
  };
  const checkedAt = Date.now();
  return runUpdate(apt, { job, source }, reporter, async (out) => {
    const files: Record<string, string> = {};
    for (const file of await readdir(out)) files[file] = await sha256OfFile(join(out, file));
    // A Release file is signed again every day; only the package lists make it another index.
    const lists = Object.entries(files).filter(([file]) => !/Release(\.gpg)?$/.test(file));
    const id = digestOf([sourcesList(source), Object.fromEntries(lists)]);
    const snapshot = { id, checkedAt, files, ...(moved.length > 0 && { moved }) };
    await keep(apt, snapshot, out);
    await writeJson(pointer, snapshot);
    return snapshot;
  });
}

/** File by file, since another run may be solving against the same folder. */
async function keep(apt: AptRunner, snapshot: Snapshot, out: string): Promise<void> {
  for (const [name, file] of Object.entries(pathsOf(apt, snapshot))) {
    await makeFolder(dirname(file));
    await rename(join(out, name), file);
  }
}

/** With these at hand apt downloads only the lists that changed. */
async function earlierLists(apt: AptRunner, earlier: Snapshot | undefined): Promise<Record<string, string>> {
  if (!earlier || apt.container || !(await isWhole(apt, earlier))) return {};
  return Object.fromEntries(
    Object.entries(pathsOf(apt, earlier)).map(([name, file]) => [`earlier/${name}`, file]),
  );
}

/** The ones that the downloads trust too. A distro's minimal image has none of its own. */
async function trustedAuthorities(): Promise<string> {
  const { rootCertificates } = await import("node:tls");
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return [...rootCertificates, extra ? await readFile(extra, "utf8").catch(() => "") : ""].join("\n");
}

function authLine({ url }: Archive): string {
  if (!URL.canParse(url)) return "";
  const { protocol, host, pathname, username, password } = new URL(url);
  if (!username && !password) return "";
  // apt decodes %XX in these words, so the URL's own escaping keeps them one word each.
  return `machine ${protocol}//${host}${pathname.replace(/\/$/, "")} login ${username} password ${password}\n`;
}

/** apt tries a lost connection again by itself, but gives up at once on these answers. */
const BUSY = /^\s+(429|50[0234])\s+\w/m;
const PAUSES_MS = [1000, 2000, 4000];

/** Has apt download the indexes, and lends the folder that they are in. */
async function runUpdate<T extends object>(
  apt: AptRunner,
  { job, source }: { job: ScriptRun; source: IndexSource },
  reporter: Reporter,
  use: (out: string) => Promise<T>,
): Promise<T> {
  for (let attempt = 0; ; attempt++) {
    const pause = PAUSES_MS[attempt];
    const result = await runScript(apt, job, reporter, async ({ ok, output, out }) => {
      const failure = explainUpdate(ok, output, source);
      if (!failure) return use(out);
      if (pause === undefined || !BUSY.test(output)) throw failure;
      reporter.log(`debfarm: the server is busy; trying again in ${pause / 1000} s\n`);
      return undefined;
    });
    if (result) return result;
    await sleep(pause, undefined, { signal: reporter.signal });
  }
}
