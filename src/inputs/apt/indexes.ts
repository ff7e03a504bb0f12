// An index is a verified snapshot of some archives' package lists. It never changes once stored, so
// whatever is solved against it can be stored under its id.
import { readdir, readFile, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { withoutCredentials } from "../../base/credentials.js";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder } from "../../base/files.js";
import { digestOf, sha256OfFile } from "../../base/hash.js";
import type { Archive } from "../../model/distros/release.js";
import type { Reporter } from "../../model/events.js";
import { cachePath, markUsed } from "../../system/cache/cache.js";
import { readJson, writeJson } from "../../system/cache/json-file.js";
import { withLock } from "../../system/cache/mutex.js";
import type { Services } from "../../system/workspace.js";
import type { Key } from "./key.js";
import type { Workbench } from "./runner.js";
import { runUpdate } from "./update.js";

/** Archives that one key signs, for one architecture. */
export interface IndexSource {
  archives: Archive[];
  arch: string;
  key: Key;
}

interface Snapshot {
  id: string;
  checkedAt: number;
  /** sha256 by file name. */
  files: Record<string, string>;
}

export interface Index extends Snapshot {
  source: IndexSource;
}

export function sourcesLine({ url, suite, components, ended }: Archive, ...options: string[]): string {
  const all = [...options, ...(ended ? ["check-valid-until=no"] : [])];
  return `deb [${all.join(" ")}] ${[withoutCredentials(url), suite, ...components].join(" ")}\n`;
}

export function sourcesList({ archives, arch }: IndexSource, ...options: string[]): string {
  return archives.map((archive) => sourcesLine(archive, `arch=${arch}`, ...options)).join("");
}

export function aptOptions(rootArch: string, architectures: string[]): string {
  const list = [...new Set([rootArch, ...architectures])].map((arch) => `"${arch}";`).join(" ");
  return `APT::Architecture "${rootArch}";\nAPT::Architectures { ${list} };\n`;
}

/** The stored index if it is recent enough, else a new one. */
export function currentIndex(
  services: Services,
  workbench: Workbench,
  source: IndexSource,
  reporter: Reporter,
): Promise<Index> {
  const pointer = pointerOf(services, source);
  const stored = async (): Promise<Snapshot | undefined> => {
    const snapshot = await readJson<Snapshot>(pointer);
    return snapshot && (services.offline || snapshot.checkedAt >= services.freshSince) ? snapshot : undefined;
  };
  return services.work
    .once(`index ${pointer} ${services.freshSince}`, reporter, async (shared) => {
      markUsed(pointer);
      const update = async (): Promise<Snapshot> =>
        (await stored()) ?? download(services, workbench, source, shared);
      return (await stored()) ?? withLock(services.cache, pointer, shared.signal, update);
    })
    .then((snapshot) => ({ ...snapshot, source }));
}

/** The paths of an index's files by their names, downloaded again if they were pruned or damaged. */
export function indexFiles(
  services: Services,
  workbench: Workbench,
  index: Index,
  reporter: Reporter,
): Promise<Record<string, string>> {
  return services.work.once(`index files ${index.id}`, reporter, async (shared) => {
    const snapshot = (await isWhole(services, index))
      ? index
      : await withLock(services.cache, pointerOf(services, index.source), shared.signal, () =>
          download(services, workbench, index.source, shared),
        );
    markUsed(folderOf(services, snapshot));
    return pathsOf(services, snapshot);
  });
}

function pointerOf({ cache }: Services, source: IndexSource): string {
  return cachePath(cache, "indexes", `${digestOf([sourcesList(source), source.key.digest])}.json`);
}

function folderOf({ cache }: Services, { id }: Snapshot): string {
  return cachePath(cache, "indexes", id);
}

function pathsOf(services: Services, snapshot: Snapshot): Record<string, string> {
  const folder = folderOf(services, snapshot);
  return Object.fromEntries(Object.keys(snapshot.files).map((name) => [name, join(folder, name)]));
}

async function isWhole(services: Services, snapshot: Snapshot): Promise<boolean> {
  for (const [name, file] of Object.entries(pathsOf(services, snapshot))) {
    if ((await sha256OfFile(file).catch(() => "")) !== snapshot.files[name]) return false;
  }
  return true;
}

async function download(
  services: Services,
  workbench: Workbench,
  source: IndexSource,
  reporter: Reporter,
): Promise<Snapshot> {
  const [{ url, suite } = { url: "", suite: "" }] = source.archives;
  const name = `${withoutCredentials(url)} ${suite} (${source.arch})`;
  if (services.offline) {
    throw new DebfarmError("build", {
      kind: "offline",
      message: `the index of ${name} is not in the cache`,
      hint: "Run once without --offline.",
    });
  }
  reporter.log(`debfarm: checking ${name}\n`);
  const pointer = pointerOf(services, source);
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
    links: await earlierLists(services, workbench, await readJson<Snapshot>(pointer)),
  };
  const checkedAt = Date.now();
  return runUpdate(services, workbench, { job, source }, reporter, async (out) => {
    const files: Record<string, string> = {};
    for (const file of await readdir(out)) files[file] = await sha256OfFile(join(out, file));
    // A Release file is signed again every day; only the package lists make it another index.
    const lists = Object.entries(files).filter(([file]) => !/Release(\.gpg)?$/.test(file));
    const snapshot = { id: digestOf([sourcesList(source), Object.fromEntries(lists)]), checkedAt, files };
    await keep(services, snapshot, out);
    await writeJson(pointer, snapshot);
    return snapshot;
  });
}

/** File by file, since another run may be solving against the same folder. */
async function keep(services: Services, snapshot: Snapshot, out: string): Promise<void> {
  for (const [name, file] of Object.entries(pathsOf(services, snapshot))) {
    await makeFolder(dirname(file));
    await rename(join(out, name), file);
  }
}

/** With these at hand apt downloads only the lists that changed. */
async function earlierLists(
  services: Services,
  workbench: Workbench,
  earlier: Snapshot | undefined,
): Promise<Record<string, string>> {
  if (!earlier || workbench !== "host" || !(await isWhole(services, earlier))) return {};
  return Object.fromEntries(
    Object.entries(pathsOf(services, earlier)).map(([name, file]) => [`earlier/${name}`, file]),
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
