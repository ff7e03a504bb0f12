import { join } from "node:path";
import { digestOf } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import type { Source } from "../../model/source.js";
import type { Workspace } from "../../system/workspace.js";

/** Writes the source's tar, once for all the targets that share it. */
export function stageSource(
  { work, scratch }: Workspace,
  source: Source,
  reporter: Reporter,
): Promise<string> {
  const name = digestOf([source.digest, source.packaging.epoch]);
  return work.once(`stage ${name}`, reporter, async ({ signal }) => {
    const file = join(scratch, `${name}.tar`);
    await source.writeTar(file, signal);
    return file;
  });
}
