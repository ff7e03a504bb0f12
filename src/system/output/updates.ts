// Every change of an output folder rewrites its whole manifest. So changes that wait for their turn
// share one delivery, and a larger manifest is written less often.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DebfarmError, orUndefined } from "../../base/failure.js";
import { onDisk } from "../../base/files.js";
import { listed } from "../../base/wording.js";
import { isIntact } from "../cache/checked-file.js";
import { withLockAt } from "../cache/mutex.js";
import { artifactOf, finishDelivery, type IncomingFile, makeDelivery, STAGING } from "./delivery.js";
import { hideFromGit, LOCK, MANIFEST, type ManifestBuild, manifestOf, recordedBuilds } from "./manifest.js";
import { BuildRecords, foldCase, idOf, isChanges, orphans } from "./ownership.js";

/** The pause between two deliveries, per build in the manifest. It is a few times the cost of writing one. */
const PAUSE_MS_A_BUILD = 0.2;
const MOST_NAMED = 10;

/** A build's new record, and those of its files that have to be in place. */
export interface Change {
  record: ManifestBuild;
  files: IncomingFile[];
}

export type Planner = (builds: Pick<BuildRecords, "get" | "all">) => Change[] | Promise<Change[]>;

interface Request {
  plan: Planner;
  resolve(): void;
  reject(error: unknown): void;
}

export class Updates {
  readonly #folder: string;
  readonly #cache: string;
  #waiting: Request[] = [];
  #isDelivering = false;
  #pausedUntil = 0;
  #lastRead: { stamp: string; records: Promise<BuildRecords> } | undefined;

  constructor(folder: string, cache: string) {
    this.#folder = folder;
    this.#cache = cache;
  }

  /** Makes all of a plan's changes or none. Takes no lock if they have been made already. */
  async make(plan: Planner): Promise<void> {
    if (!this.#isDelivering && !existsSync(join(this.#folder, STAGING))) {
      const draft = new BuildRecords(await this.#unlockedRecords());
      const incoming = await this.#apply(await plan(draft), draft);
      if (incoming.length === 0 && !draft.isChanged) return;
    }
    return new Promise((resolve, reject) => {
      this.#waiting.push({ plan, resolve, reject });
      if (!this.#isDelivering) void this.#deliverAll();
    });
  }

  async #deliverAll(): Promise<void> {
    this.#isDelivering = true;
    while (this.#waiting.length > 0) {
      const pause = this.#pausedUntil - performance.now();
      if (pause >= 1) await sleep(pause);
      await this.#settle(this.#waiting.splice(0));
    }
    this.#isDelivering = false;
  }

  /** Delivers a batch. One that fails is halved until the request that fails is found. */
  async #settle(batch: Request[]): Promise<void> {
    const folder = this.#folder;
    try {
      const later = await onDisk(folder, () =>
        withLockAt(join(folder, LOCK), undefined, () => this.#deliver(batch)),
      );
      for (const request of batch) if (!later.has(request)) request.resolve();
      this.#waiting = [...later, ...this.#waiting];
    } catch (error) {
      if (batch.length === 1) return batch[0]?.reject(error);
      await this.#settle(batch.slice(0, batch.length >> 1));
      await this.#settle(batch.slice(batch.length >> 1));
    }
  }

  /** Returns the requests that must wait, as an earlier one in the batch has their build or one of their files. */
  async #deliver(batch: Request[]): Promise<Set<Request>> {
    await finishDelivery(this.#folder, this.#cache);
    // The folder may have been deleted since it was opened.
    await hideFromGit(this.#folder, []);
    const before = await recordedBuilds(this.#folder);
    const draft = new BuildRecords(new BuildRecords(before));
    const incoming: IncomingFile[] = [];
    const taken = new Set<string>();
    const later = new Set<Request>();
    for (const request of batch) {
      const changes = await request.plan(draft);
      const names = changes.flatMap(({ record, files }) => [
        idOf(record),
        ...files.map(({ path }) => foldCase(path)),
      ]);
      if (names.some((name) => taken.has(name))) later.add(request);
      else {
        for (const { record, files } of changes) refuseClashes(this.#folder, draft, record.package, files);
        for (const file of await this.#apply(changes, draft)) incoming.push(file);
      }
      for (const name of names) taken.add(name);
    }
    if (incoming.length > 0 || draft.isChanged) {
      const manifest = manifestOf(draft.all());
      const removals = orphans(before, manifest.builds);
      await makeDelivery(this.#folder, this.#cache, { incoming, removals, manifest });
      this.#pausedUntil = performance.now() + PAUSE_MS_A_BUILD * before.length;
    }
    return later;
  }

  /** Applies the changes to the draft, and returns the files that have to be written for them. */
  async #apply(changes: Change[], draft: BuildRecords): Promise<IncomingFile[]> {
    for (const { record, files } of changes) draft.put(record, files.map(artifactOf));
    const files = changes.flatMap((change) => change.files);
    const wrong = new Set<IncomingFile>();
    for (const file of files)
      if (!(await isIntact(this.#cache, { ...file.source, file: join(this.#folder, file.path) })))
        wrong.add(file);
    return files.filter((file) => wrong.has(file) || (wrong.size > 0 && isChanges(file.path)));
  }

  /** The records without taking the lock. They are read again only when the manifest has been replaced. */
  #unlockedRecords(): Promise<BuildRecords> {
    const stamp = stampOf(join(this.#folder, MANIFEST));
    if (stamp === undefined || this.#lastRead?.stamp !== stamp) {
      const records = recordedBuilds(this.#folder).then((builds) => new BuildRecords(builds));
      this.#lastRead = stamp === undefined ? undefined : { stamp, records };
      return records;
    }
    return this.#lastRead.records;
  }
}

function stampOf(file: string): string | undefined {
  const stats = orUndefined(() => statSync(file, { bigint: true }));
  return stats && `${stats.ino} ${stats.size} ${stats.ctimeNs}`;
}

/**
 * A build chooses its files' names, and all the sources of a release share one folder, so files that would
 * replace another source package's are refused. A name is free again once its file has been deleted, which a
 * user can do and a build cannot: that is how a binary package moves to another source.
 */
function refuseClashes(folder: string, builds: BuildRecords, source: string, files: IncomingFile[]): void {
  const clashes = files
    .flatMap((file) => builds.replacedBy(artifactOf(file)))
    .filter(({ owner, path }) => owner !== source && existsSync(join(folder, path)));
  const [first] = clashes;
  if (!first) return;
  const owners = listed([...new Set(clashes.map(({ owner }) => owner))], MOST_NAMED);
  const paths = listed([...new Set(clashes.map(({ path }) => path))], MOST_NAMED);
  throw new DebfarmError("build", {
    kind: "file-name-taken",
    message: `${source} would replace what ${owners} has in the output folder: ${paths}`,
    hint: `If a package has moved from ${owners} to ${source}, delete those files from ${folder} and run again. Otherwise, check what each one's debian/rules adds to debian/files.`,
    place: { file: join(folder, first.path) },
  });
}
