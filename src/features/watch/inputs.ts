// Watches what one run has read, and tells when it is no longer the same.

import { type FSWatcher, statSync, watch } from "node:fs";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { errorCode } from "../../base/files.js";
import { gitSync } from "../../inputs/source/git.js";
import type { Scan } from "../../inputs/source/scan.js";

/** An editor saves a file in several steps, and git changes many at once. */
const QUIET_MS = 25;

export class WatchedInputs {
  /** Resolves at the first real change, and rejects if the system will not watch. */
  readonly changed: Promise<void>;
  readonly #watchers = new Map<string, FSWatcher>();
  readonly #checks: (() => Promise<boolean>)[] = [];
  #settle: (error?: unknown) => void = () => {};
  #timer?: NodeJS.Timeout;
  #checking = Promise.resolve();
  #isClosed = false;

  constructor() {
    this.changed = new Promise((resolve, reject) => {
      this.#settle = (error) => (error ? reject(error) : resolve());
    });
    this.changed.catch(() => {});
  }

  /** The repository's own folder shows a file that is added to git, and a switch of branches. */
  readonly addScan = ({ tree }: Scan, again: () => Promise<Scan>): void => {
    const digest = tree.digest();
    this.#checks.push(async () => (await again()).tree.digest() !== digest);
    const folders = new Set(["."]);
    for (const { path } of tree.files)
      for (let folder = dirname(path); !folders.has(folder); folder = dirname(folder)) folders.add(folder);
    for (const folder of folders) this.#watch(join(tree.root, folder));
    const repository = gitSync(tree.root, ["rev-parse", "--absolute-git-dir"]).stdout?.trimEnd();
    if (repository) this.#watch(repository);
    // A file may have been saved between the scan and now.
    this.#checkSoon();
  };

  addFiles(files: string[]): void {
    for (const file of files) {
      const stamp = stampOf(file);
      this.#checks.push(async () => stampOf(file) !== stamp);
      this.#watch(dirname(file));
    }
  }

  /** For a run that could not read its input: any event in the folders that `earlier` watched counts. */
  addFoldersOf(earlier: WatchedInputs): void {
    this.#checks.push(async () => true);
    clearTimeout(this.#timer);
    for (const folder of earlier.#watchers.keys()) this.#watch(folder);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    for (const watcher of this.#watchers.values()) watcher.close();
  }

  #watch(folder: string): void {
    if (this.#isClosed || this.#watchers.has(folder)) return;
    try {
      this.#watchers.set(folder, watch(folder, this.#checkSoon).on("error", this.#checkSoon));
    } catch (error) {
      if (errorCode(error) === "ENOENT") return;
      this.#settle(
        new DebfarmError("machine", {
          kind: "cannot-watch",
          message: `cannot watch ${folder}: ${(error as Error).message}`,
          hint: "On Linux, raise fs.inotify.max_user_watches with sysctl. `--incremental` alone watches nothing.",
        }),
      );
    }
  }

  readonly #checkSoon = (): void => {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      this.#checking = this.#checking.then(async () => {
        if (this.#isClosed) return;
        // An input that can no longer be read has changed, and the next run will say how.
        const found = await Promise.all(this.#checks.map((check) => check().catch(() => true)));
        if (found.includes(true)) this.#settle();
      });
    }, QUIET_MS);
  };
}

function stampOf(file: string): string {
  const { size, mtimeMs, ino } = statSync(file, { throwIfNoEntry: false }) ?? {};
  return `${size} ${mtimeMs} ${ino}`;
}
