import { resolve } from "node:path";
import { mergeFolders } from "../features/merge/merge.js";
import { publishOutput } from "../features/publish/publish.js";
import type { PublishOptions, PublishStep } from "../features/publish/steps.js";
import { recordedStatus } from "../features/status/status.js";
import type { Matrix } from "../model/matrix.js";
import type { MergeOptions } from "../model/options.js";
import { cacheFolder } from "../system/cache/cache.js";
import type { OutputStatus } from "../system/output/status.js";
import { outputStatus } from "./status.js";

export type { PublishOptions, PublishStep } from "../features/publish/steps.js";

/** Joins output folders into one, all or nothing, and leaves them as they are. Needs no engine. */
export async function merge(folders: string[], options: MergeOptions): Promise<OutputStatus> {
  await mergeFolders(folders, options);
  const { matrix, out, signal } = options;
  return matrix ? outputStatus(matrix, { out, signal }) : recordedStatus(resolve(out), cacheFolder());
}

/** Signs the builds in the output folder, adds them to an apt repository and uploads them. Resolves to its steps. */
export function publish(matrix: Matrix, options: PublishOptions = {}): Promise<PublishStep[]> {
  return publishOutput(matrix, options, () => outputStatus(matrix, options));
}
