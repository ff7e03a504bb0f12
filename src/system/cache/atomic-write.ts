import { open, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { onDisk } from "../../base/disk-error.js";
import { makeFolder } from "../../base/files.js";
import { newTempName } from "./temp-names.js";

/**
 * Writes a file whole or not at all, making its folders.
 * `durable` also holds across a power cut, for files that cannot simply be made again.
 */
export async function writeAtomically(
  file: string,
  data: string | Buffer,
  { durable = false } = {},
): Promise<void> {
  const draft = join(dirname(file), newTempName());
  await onDisk(file, async () => {
    await makeFolder(dirname(file));
    try {
      await writeFile(draft, data, { flag: "wx" });
      if (durable) await flush(draft);
      await rename(draft, file);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  });
}

export async function flush(file: string): Promise<void> {
  const handle = await open(file, "r");
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}
