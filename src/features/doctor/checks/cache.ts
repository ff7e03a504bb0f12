import { statfs, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { DebfarmError } from "../../../base/failure.js";
import { onDisk } from "../../../base/files.js";
import { withScratch } from "../../../system/cache/cache.js";
import type { CheckContext, Finding } from "../finding.js";

const GIB = 2 ** 30;
/** These are about the sizes of one target's images, and of a small matrix's. */
const LEAST_BYTES = GIB;
const COMFORTABLE_BYTES = 5 * GIB;

export async function checkCache({ cache }: CheckContext): Promise<Finding[]> {
  try {
    await onDisk(cache, () => withScratch(cache, (folder) => writeFile(join(folder, "test"), "test")));
  } catch (error) {
    const hint =
      error instanceof DebfarmError ? error.failures[0].hint : "Set DEBFARM_CACHE to a folder of your own.";
    return [{ subject: "cache", status: "problem", detail: (error as Error).message, hint }];
  }
  const { bavail, bsize } = await statfs(cache);
  const free = bavail * bsize;
  const status = free < LEAST_BYTES ? "problem" : free < COMFORTABLE_BYTES ? "warning" : "ok";
  const hint = status === "ok" ? undefined : "Run `debfarm prune`, or set DEBFARM_CACHE to a larger disk.";
  return [
    { subject: "cache", status: "ok", detail: cache },
    { subject: "disk", status, detail: `${(free / GIB).toFixed(1)} GiB free for the cache`, hint },
  ];
}
