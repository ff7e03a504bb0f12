import { chmod, mkdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { makeFolder, onDisk } from "../../../base/files.js";
import type { CheckedFile } from "../../../base/hash.js";
import { copyChecked, isIntact } from "../../../system/cache/checked-file.js";
import { flush, keepAlive, newTempName, sweepAbandoned } from "../../../system/cache/temp-names.js";

/** Each file appears whole, is on the disk before the next, and is left alone if it is right already. */
export interface Writer {
  write(path: string, data: string | Buffer): Promise<void>;
  copy(path: string, source: CheckedFile): Promise<void>;
}

/** Resolves to whether anything was written. The drafts are in one folder, which the next run can sweep. */
export async function withWriter(
  repo: string,
  cache: string,
  use: (writer: Writer) => Promise<void>,
): Promise<boolean> {
  const drafts = join(repo, newTempName());
  const draft = join(drafts, "draft");
  await sweepAbandoned(repo);
  await mkdir(drafts);
  const stop = keepAlive(drafts);
  let changed = false;
  const place = (file: string, fill: () => Promise<void>): Promise<void> =>
    onDisk(file, async () => {
      await fill();
      // The new folder's mode shows the user's umask.
      await chmod(draft, (await stat(drafts)).mode & 0o666);
      await flush(draft);
      await makeFolder(dirname(file));
      await rename(draft, file);
      changed = true;
    });
  try {
    await use({
      async write(path, data): Promise<void> {
        const file = join(repo, path);
        const present = await readFile(file).catch(() => undefined);
        if (!present?.equals(Buffer.from(data))) await place(file, () => writeFile(draft, data));
      },
      async copy(path, source): Promise<void> {
        const file = join(repo, path);
        if (!(await isIntact(cache, { ...source, file })))
          await place(file, () => copyChecked(source, draft));
      },
    });
    return changed;
  } finally {
    stop();
    await rm(drafts, { recursive: true, force: true });
  }
}
