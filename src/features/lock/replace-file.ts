// Files in the user's own folders: whole or not at all, and with nothing left of a run that was killed.
import { realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import { makeFolder, onDisk } from "../../base/files.js";
import { flush, keepAlive, newTempName, sweepAbandoned } from "../../system/cache/temp-names.js";

export async function replaceFile(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  const file = await realpath(path).catch(() => path);
  const draft = join(dirname(file), newTempName());
  const stop = keepAlive(draft);
  try {
    await onDisk(file, async () => {
      await makeFolder(dirname(file));
      await sweepAbandoned(dirname(file));
      await write(draft);
      await flush(draft);
      await rename(draft, file);
    });
  } finally {
    stop();
    await rm(draft, { force: true }).catch(() => {});
  }
}

/** Said before the downloads, not after them. */
export async function requirePlaceFor(file: string, precious: (string | undefined)[]): Promise<void> {
  const found = await stat(file).catch(() => undefined);
  const what = precious.includes(file)
    ? "one of debfarm's inputs"
    : found && !found.isFile() && "not a plain file";
  if (!what) return;
  throw new DebfarmError("input", {
    kind: "usage",
    message: `cannot export to ${file}, which is ${what}`,
    hint: "Name the file to write, such as inputs.tar.",
  });
}
