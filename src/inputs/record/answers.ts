// Finds the answer to a request: in a lock, in the cache, or at its server. Bodies are kept in the pool.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import PQueue from "p-queue";
import { inTurn } from "../../base/abort.js";
import { DebfarmError } from "../../base/failure.js";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { Answer } from "../../model/answers.js";
import { cachePath, markUsed, readJson, withScratch, writeJson } from "../../system/cache/cache.js";
import { isIntact } from "../../system/cache/checked-file.js";
import type { CachePolicy } from "../../system/cache/policy.js";
import { IMPORT_LOCK_HINT } from "../../system/net/faults.js";
import type { Workspace } from "../../system/workspace.js";
import { addToPool } from "../fetch/pooled.js";
import { hasBody, keyOf, mayChange, NO_BODY, type Request } from "./answer.js";
import { type Reach, Refusal } from "./reach.js";
import type { Saving, Upstream } from "./upstream.js";

const CONNECTIONS = 16;

/** Holds a build to the answers of a lock. */
export interface PinnedAnswers {
  answers: Answer[];
  /** The body of an index, which lies beside the lock. */
  carried(answer: Answer): Promise<Buffer | undefined>;
  /** The error for a request that the lock lacks. */
  lacks(url: string): DebfarmError;
}

export interface AnswersOptions {
  workspace: Workspace;
  policy: CachePolicy;
  reach: Reach;
  /** The project's folder. Answers are not shared among projects, as one's credentials are not another's. */
  project: string;
  pins?: PinnedAnswers;
}

export interface Found {
  answer: Answer;
  /** Set if debfarm itself gave the answer. */
  refusal?: Refusal;
  /** Whether it has just come from its server. */
  isNew?: boolean;
}

/** Hears a download as it goes. */
export interface Watcher extends Pick<Saving, "onBytes"> {
  onBegin(head: Parameters<Saving["begin"]>[0], file: string, expectedBytes: number): void;
}

export class Answers {
  readonly #options: AnswersOptions;
  readonly #scope: string;
  readonly #connections = new PQueue({ concurrency: CONNECTIONS });
  #upstream: Promise<Upstream> | undefined;

  constructor(options: AnswersOptions) {
    this.#options = options;
    this.#scope = digestOf([options.project, options.reach.mirrors, options.reach.hosts]);
  }

  fileOf({ sha256 }: Answer): string {
    return cachePath(this.#options.workspace.cache, "pool", sha256);
  }

  /** The answer, with its body in the pool. `expected` is what the build is held to, or got last time. */
  async find(request: Request, reporter: Reporter, expected?: Answer, watcher?: Watcher): Promise<Found> {
    const { policy, pins, workspace } = this.#options;
    const { name } = request.question;
    if (pins && !expected) throw pins.lacks(name);
    if (expected && (await this.#isAtHand(expected))) return { answer: expected };

    const record = cachePath(
      workspace.cache,
      "answers",
      `${digestOf([this.#scope, keyOf(request.question)])}.json`,
    );
    markUsed(record);
    const stored = await readJson<{ answer: Answer; checkedAt: number }>(record);
    const known = pins ? expected : stored?.answer;
    const isUsable = stored && (pins ? stored.answer.kind === "pack" : this.#isFresh(stored));
    if (isUsable && (await this.#isAtHand(stored.answer))) return { answer: stored.answer };
    if (policy.offline) throw notRecorded(name, pins !== undefined);

    const key = `answer ${record} ${policy.downloadsSince} ${pins ? expected?.sha256 : ""}`;
    return workspace.work.once(key, reporter, async ({ signal }) => {
      const found = await inTurn(this.#connections, { signal }, () => this.#ask(request, signal, watcher));
      const isHeld = pins ? known?.kind !== "pack" : known?.kind === "artefact" && !policy.refresh;
      if (
        known &&
        (isHeld || pins) &&
        (isHeld ? found.answer.sha256 !== known.sha256 : found.answer.status !== 200)
      )
        throw changed(known, found, pins !== undefined);
      await writeJson(record, { answer: found.answer, checkedAt: Date.now() });
      return pins && isHeld ? { ...found, answer: known as Answer } : found;
    });
  }

  async close(): Promise<void> {
    (await this.#upstream)?.close();
  }

  /** A refusal is not trusted for a day, since the user is likely to be mending its cause. */
  #isFresh({ answer, checkedAt }: { answer: Answer; checkedAt: number }): boolean {
    const { offline, downloadsSince } = this.#options.policy;
    if (!offline && (answer.status === 401 || answer.status === 403)) return false;
    return !mayChange(answer) || checkedAt >= downloadsSince;
  }

  async #isAtHand(answer: Answer): Promise<boolean> {
    const { workspace, pins } = this.#options;
    const file = this.fileOf(answer);
    markUsed(file);
    if (!hasBody(answer) || (await isIntact(workspace.cache, { ...answer, file }))) return true;
    const carried = await pins?.carried(answer);
    if (!carried) return false;
    await withScratch(workspace.cache, async (scratch) => {
      await writeFile(join(scratch, "body"), carried);
      await addToPool(workspace.cache, join(scratch, "body"), answer.sha256);
    });
    return true;
  }

  #ask(request: Request, signal: AbortSignal, watcher?: Watcher): Promise<Found> {
    const { workspace, reach } = this.#options;
    this.#upstream ??= import("./upstream.js").then(({ Upstream }) => new Upstream(reach));
    return withScratch(workspace.cache, async (scratch): Promise<Found> => {
      let attempts = 0;
      const file = (): string => join(scratch, String(attempts));
      const begin: Saving["begin"] = (head, expectedBytes) => {
        attempts++;
        watcher?.onBegin(head, file(), expectedBytes);
        return file();
      };
      try {
        const upstream = (await this.#upstream) as Upstream;
        const answer = await upstream.ask(request, {
          signal,
          begin,
          onBytes: (bytes) => watcher?.onBytes(bytes),
        });
        if (hasBody(answer)) await addToPool(workspace.cache, file(), answer.sha256);
        return { answer, isNew: true };
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        return { answer: { ...request.question, status: 403, ...NO_BODY, kind: "index" }, refusal: error };
      }
    });
  }
}

function notRecorded(name: string, isLocked: boolean): DebfarmError {
  const message = `--offline forbids downloading ${name}, which is not in the cache`;
  return new DebfarmError("build", {
    kind: "offline",
    message,
    hint: isLocked ? IMPORT_LOCK_HINT : "Run once without --offline.",
  });
}

function changed(known: Answer, { answer, refusal }: Found, isLocked: boolean): DebfarmError {
  if (refusal) return new DebfarmError("build", refusal.failure);
  const accept = isLocked ? "`debfarm lock`" : "`debfarm build --refresh`";
  if (answer.status !== 200) {
    return new DebfarmError("build", {
      kind: "missing-download",
      message: `${known.name} was recorded, but its server now answers HTTP ${answer.status}`,
      hint: `Name a server that has it in \`mirrors\`, or run \`debfarm lock --import\` with an export. ${accept} moves on to today's answers.`,
    });
  }
  return new DebfarmError("build", {
    kind: "wrong-hash",
    message: `${known.name} has changed since it was recorded: its sha256 is ${answer.sha256}, not ${known.sha256}`,
    hint: `Find out why the file changed. If the new one is right, ${accept} accepts it.`,
  });
}
