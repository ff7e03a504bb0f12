import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { DebfarmError, type Failure } from "../../../base/failure.js";
import { makeFolder, onDisk } from "../../../base/files.js";
import type { CheckedFile } from "../../../base/hash.js";
import { listed } from "../../../base/wording.js";
import type { Matrix, Target } from "../../../model/matrix.js";
import { withLockAt } from "../../../system/cache/mutex.js";
import { publicKeyOf, type SigningKey } from "../gpg.js";
import type { Ready } from "../sign.js";
import type { Publishing, PublishStep, RepositoryOptions } from "../steps.js";
import { type Dist, signedDist, writeDists } from "./dists.js";
import { newEntries } from "./entries.js";
import { sourcesFile } from "./indexes.js";
import { FORMAT, formatState, PUBLIC_KEY, readState, STATE, type State, type Suite } from "./state.js";
import { addEntry, suiteFor } from "./suite.js";
import { withWriter } from "./writer.js";

const LOCK = ".debfarm-repository-lock";

export interface Site extends RepositoryOptions {
  repo: string;
  key: SigningKey;
  matrix: Matrix;
}

interface Update {
  state: State;
  /** By path in the repository. */
  pool: Map<string, CheckedFile>;
  steps: PublishStep[];
}

/** The repository as it would be with these builds. Throws what would keep them out, and writes nothing. */
export async function planRepository(context: Publishing, site: Site, builds: Ready[]): Promise<Update> {
  const state = nextState(await readState(site.repo), site, builds);
  const update: Update = { state, pool: new Map(), steps: [] };
  const refusals: Failure[] = [];
  const targets = new Map(site.matrix.targets.map((target) => [target.id, target]));
  for (const build of builds) {
    const suite = suiteFor(state, (targets.get(build.target) as Target).release);
    for (const newEntry of await newEntries(context, build, suite)) {
      const added = addEntry(suite, newEntry.entry);
      if ("refusal" in added) {
        refusals.push({ ...added.refusal, place: { file: site.repo } });
        continue;
      }
      const { name, version, arch, files } = added.entry;
      const { already } = added;
      update.steps.push({ type: "added", suite: suite.codename, package: name, version, arch, already });
      for (const { path, sha256 } of files) {
        // A .dsc that was signed anew has other bytes than the published one, which stays.
        const source = newEntry.sources.find((file) => file.sha256 === sha256);
        if (source) update.pool.set(path, source);
      }
    }
  }
  const [first, ...more] = refusals;
  if (first) throw new DebfarmError("build", first, ...more);
  // Architectures with no package of their own are listed too, for the `Architecture: all` packages.
  for (const { id, arch } of targets.values()) {
    const suite = state.suites.find(({ distro, codename }) => posix.dirname(id) === `${distro}/${codename}`);
    if (suite && !suite.architectures.includes(arch)) suite.architectures.push(arch);
  }
  return update;
}

export async function updateRepository(context: Publishing, site: Site, builds: Ready[]): Promise<void> {
  const { repo } = site;
  const work = async (): Promise<void> => {
    const update = await planRepository(context, site, builds);
    const { state, steps } = update;
    const changed = context.dryRun
      ? steps.some((step) => "already" in step && !step.already)
      : await write(context, site, update);
    for (const step of steps) context.tell(step);
    for (const message of warningsAbout(repo, update)) context.tell({ type: "warning", message });
    context.tell({ type: "repository", folder: repo, changed, sources: state.suites.map(sourcesName) });
  };
  if (context.dryRun) return work();
  await onDisk(repo, async () => {
    await makeFolder(repo);
    await withLockAt(join(repo, LOCK), context.signal, work);
  });
}

function nextState(before: State | undefined, site: Site, builds: Ready[]): State {
  const key = site.key.fingerprint;
  if (before && before.suites.length > 0 && before.key !== key && !site.replaceKey) {
    throw new DebfarmError("input", {
      kind: "other-key",
      message: `it is signed with ${before.key}, so its users' apt would refuse ${key}`,
      hint: `Sign with \`--key ${before.key}\`. With --replace-key, every user has to install the new key.`,
      place: { file: site.repo },
    });
  }
  const origin = site.origin ?? before?.origin ?? builds[0]?.package.slice(0, 100) ?? "";
  return { format: FORMAT, origin, url: site.url ?? before?.url, key, suites: before?.suites ?? [] };
}

/** The state names only files that the pool has, and dists/ only what the state has. */
async function write(context: Publishing, { repo, key }: Site, { state, pool }: Update): Promise<boolean> {
  const publicKey = await publicKeyOf(key, context.signal);
  const dists: Dist[] = [];
  for (const suite of state.suites) {
    const dist = await signedDist(context, suite, { origin: state.origin, key, publicKey });
    suite.signed = dist.signed;
    dists.push(dist);
  }
  return withWriter(repo, context.cache, async (writer) => {
    // Without a state file, the next run would take what a killed one left for another tool's repository.
    if (!existsSync(join(repo, STATE))) await writer.write(STATE, formatState({ ...state, suites: [] }));
    for (const [path, source] of pool) {
      context.signal.throwIfAborted();
      await writer.copy(path, source);
    }
    await writer.write(STATE, formatState(state));
    await writeDists(repo, writer, dists);
    await writer.write(PUBLIC_KEY, publicKey);
    for (const suite of state.suites)
      await writer.write(sourcesName(suite), sourcesFile(repo, state, suite, publicKey));
  });
}

function sourcesName({ codename }: Suite): string {
  return `${codename}.sources`;
}

function warningsAbout(repo: string, { state, pool }: Update): string[] {
  const paths = state.suites.flatMap(({ entries }) =>
    entries.flatMap(({ files }) => files.map(({ path }) => path)),
  );
  const lost = [...new Set(paths)].filter((path) => !pool.has(path) && !existsSync(join(repo, path)));
  return [
    ...(lost.length > 0 ? [`the repository lists files that ${repo} lacks: ${listed(lost, 5)}`] : []),
    ...(state.url
      ? []
      : ["the .sources files name a folder of this machine; give --url for users elsewhere"]),
  ];
}
