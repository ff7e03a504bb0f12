// Every change of an output folder rewrites its whole manifest. So changes that wait for their turn
// share one delivery, and a larger manifest is written less often.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { onDisk } from "../../base/disk-error.js";
import { isIntact } from "../cache/checked-file.js";
import { withLockAt } from "../cache/mutex.js";
import { type Arrival, artifactOf } from "./arrival.js";
import { finishDelivery, makeDelivery, STAGING } from "./delivery.js";
import { hideFromGit, LOCK, recordedBuilds } from "./folder.js";
import { MANIFEST, type ManifestBuild, manifestOf } from "./manifest.js";
import { refuseClashes } from "./name-clash.js";
import { caseless, idOf, isChanges, Ledger, orphans } from "./ownership.js";

/** The pause between two deliveries, for each build in the manifest: some times what it costs to write. */
const PAUSE_MS_A_BUILD = 0.2;

/** A build's new record, and those of its files that have to be in place. */
export interface Change {
  record: ManifestBuild;
  files: Arrival[];
}

export type Planner = (builds: Pick<Ledger, "get" | "all">) => Change[] | Promise<Change[]>;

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
  #lastRead: { stamp: string; ledger: Promise<Ledger> } | undefined;

  constructor(folder: string, cache: string) {
    this.#folder = folder;
    this.#cache = cache;
  }

  /** Makes all of a plan's changes or none. Takes no lock if they have been made already. */
  async make(plan: Planner): Promise<void> {
    if (!this.#isDelivering && !existsSync(join(this.#folder, STAGING))) {
      const draft = new Ledger(await this.#unlockedLedger());
      const arrivals = await this.#apply(await plan(draft), draft);
      if (arrivals.length === 0 && !draft.isChanged) return;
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

  /** Halves a batch that fails, until it is clear whose failure that is. */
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
    const draft = new Ledger(new Ledger(before));
    const arrivals: Arrival[] = [];
    const taken = new Set<string>();
    const later = new Set<Request>();
    for (const request of batch) {
      const changes = await request.plan(draft);
      const names = changes.flatMap(({ record, files }) => [
        idOf(record),
        ...files.map(({ path }) => caseless(path)),
      ]);
      if (names.some((name) => taken.has(name))) later.add(request);
      else {
        for (const { record, files } of changes) refuseClashes(this.#folder, draft, record.package, files);
        for (const arrival of await this.#apply(changes, draft)) arrivals.push(arrival);
      }
      for (const name of names) taken.add(name);
    }
    if (arrivals.length > 0 || draft.isChanged) {
      const manifest = manifestOf(draft.all());
      const removals = orphans(before, manifest.builds);
      await makeDelivery(this.#folder, this.#cache, { arrivals, removals, manifest });
      this.#pausedUntil = performance.now() + PAUSE_MS_A_BUILD * before.length;
    }
    return later;
  }

  /** Enters the changes, and returns the files that have to be written for them. */
  async #apply(changes: Change[], draft: Ledger): Promise<Arrival[]> {
    for (const { record, files } of changes) draft.put(record, files.map(artifactOf));
    const files = changes.flatMap((change) => change.files);
    const wrong = new Set<Arrival>();
    for (const file of files)
      if (!(await isIntact(this.#cache, { ...file.source, file: join(this.#folder, file.path) })))
        wrong.add(file);
    return files.filter((file) => wrong.has(file) || (wrong.size > 0 && isChanges(file.path)));
  }

  /** Read once for as long as the manifest stays the same file. */
  #unlockedLedger(): Promise<Ledger> {
    const stamp = stampOf(join(this.#folder, MANIFEST));
    if (stamp === undefined || this.#lastRead?.stamp !== stamp) {
      const ledger = recordedBuilds(this.#folder).then((builds) => new Ledger(builds));
      this.#lastRead = stamp === undefined ? undefined : { stamp, ledger };
      return ledger;
    }
    return this.#lastRead.ledger;
  }
}

function stampOf(file: string): string | undefined {
  try {
    const { ino, size, ctimeNs } = statSync(file, { bigint: true });
    return `${ino} ${size} ${ctimeNs}`;
  } catch {
    return undefined;
  }
}
