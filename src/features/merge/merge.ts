import { resolve } from "node:path";
import { DebfarmError } from "../../base/failure.js";
import type { MergeOptions } from "../../model/options.js";
import type { Artifact } from "../../model/report.js";
import { cacheFolder } from "../../system/cache/cache.js";
import { hasSamePackages, keptSignatures } from "../../system/output/carry-over.js";
import { artifactOf, fileIn, type IncomingFile } from "../../system/output/delivery.js";
import { type Built, filesOf } from "../../system/output/manifest.js";
import { type Change, openOutput } from "../../system/output/output.js";
import { idOf } from "../../system/output/ownership.js";
import { type Chosen, combine, combinedReport } from "./combine.js";
import { readReport, readShard, type Shard } from "./shard.js";

/** All or nothing. The shards stay as they are. */
export async function mergeFolders(folders: string[], options: MergeOptions): Promise<void> {
  const { signal } = options;
  if (folders.length === 0) {
    const hint = "Name the output folder of each shard.";
    throw new DebfarmError("input", { kind: "usage", message: "there is no folder to merge", hint });
  }
  const folder = resolve(options.out);
  const cache = cacheFolder();
  const shards: Shard[] = [];
  for (const each of folders) {
    signal?.throwIfAborted();
    shards.push(await readShard(each, cache));
  }
  // A conflict among the shards is refused before the folder is made.
  const chosen = combine(shards, { folder, builds: [] });
  const output = await openOutput(folder, cache);
  const report = await readReport(folder);
  const arriving = new Set(chosen.map(({ build }) => idOf(build)));
  let others: Chosen[] = [];
  await output.update((builds) => {
    const present = { folder, builds: builds.all(), report };
    combine(shards, present);
    others = present.builds
      .filter((build) => !arriving.has(idOf(build)))
      .map((build) => ({ shard: present, build }));
    return Promise.all(chosen.map((each) => changeFor(folder, cache, each, builds.get(each.build)?.built)));
  });
  const earlier = others[0] ? [others[0].shard] : [];
  await output.writeReport(combinedReport([...earlier, ...shards], [...others, ...chosen]));
}

/** As with a build, a failure leaves the packages that are there, and the same packages stay signed. */
async function changeFor(
  out: string,
  cache: string,
  { shard, build }: Chosen,
  present?: Built,
): Promise<Change> {
  const incoming = (files: Artifact[]): IncomingFile[] =>
    files.map((file) => ({ path: file.path, source: fileIn(shard.folder, file) }));
  const { built } = build;
  if (!built)
    return { record: { ...build, ...(present && { built: present }) }, files: incoming(filesOf(build)) };
  const packages = incoming(built.artifacts);
  const { incoming: kept, ...signed } =
    present && hasSamePackages(present, packages)
      ? await keptSignatures(out, cache, present, packages)
      : { incoming: packages };
  const beside = incoming(filesOf({ ...build, built: { ...built, artifacts: [] } }));
  const record = { ...build, built: { ...built, artifacts: kept.map(artifactOf), ...signed } };
  return { record, files: [...kept, ...beside] };
}
