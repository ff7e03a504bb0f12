import { statSync } from "node:fs";
import { basename } from "node:path";
import { onDisk } from "../../base/files.js";
import type { CheckedFile } from "../../base/hash.js";
import { rememberedChecksum } from "../../system/cache/checked-file.js";

/** A file of the user's with its checksum, which is remembered while the file stays as it is. */
export function localFile(cache: string, file: string): Promise<CheckedFile | undefined> {
  return onDisk(file, async () => {
    const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const sha256 = await rememberedChecksum(cache, file, stats);
    return { name: basename(file), file, size: Number(stats.size), sha256 };
  });
}
