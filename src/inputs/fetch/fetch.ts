// The fetch phase: everything that a build would download, got beforehand.
import type { Prepared, ResolveOptions } from "../../core/build/resolve.js";
import { requireFetched } from "../../features/lock/fetched.js";
import { isLocked } from "../../features/lock/mismatch.js";
import type { FetchedFile } from "../../model/events.js";
import type { Services } from "../../system/workspace.js";
import { type Downloads, type Fetched, NOTHING } from "./fetcher.js";
import { describeFiles, downloadFiles } from "./files.js";

export async function fetchInputs(
  services: Services,
  prepared: Prepared,
  options: ResolveOptions,
): Promise<Downloads> {
  const { job } = prepared;
  const { target, makes } = job;
  if (makes === "source") return { ...NOTHING, cache: services.cache };
  const { files, npm, pip } = target.settings.fetch;
  const parts = [describeFiles(files)];
  if (isLocked(job)) requireFetched(job, "file", parts[0]?.items ?? []);
  if (files.length > 0 && options.mayMakeImages)
    await downloadFiles(services, files, options.reporter("fetch"));
  // npm comes before pip, which needs the image: a mistake in the lock file shows without that wait.
  if (npm.length > 0) parts.push(await (await import("./npm/npm.js")).fetchNpm(services, prepared, options));
  if (isLocked(job)) requireFetched(job, "npm", parts[1]?.items ?? []);
  if (pip.length > 0) parts.push(await (await import("./pip/pip.js")).fetchPip(services, prepared, options));
  return {
    cache: services.cache,
    items: parts.flatMap(({ items }) => items),
    texts: Object.assign({}, ...parts.map(({ texts }) => texts)),
    env: Object.assign({}, ...parts.map(({ env }) => env)),
  };
}

/** For the report. */
export function listFetched({ items }: Fetched): FetchedFile[] | undefined {
  return items.length > 0 ? items.map(({ path: _path, ...told }) => told) : undefined;
}
