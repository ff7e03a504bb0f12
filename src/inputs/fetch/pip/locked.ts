// Under --locked pip chooses nothing. It runs only to get files that the cache has lost, each by its hash.

import { DebfarmError } from "../../../base/failure.js";
import { listed } from "../../../base/wording.js";
import type { Prepared, ResolveOptions } from "../../../core/build/resolve.js";
import type { FetchedFile } from "../../../model/events.js";
import { IMPORT_LOCK_HINT, notCached } from "../../../system/net/faults.js";
import type { Services } from "../../../system/workspace.js";
import { ensureImage } from "../../images/layer.js";
import { ImageNotMade } from "../../images/recipe.js";
import { isPooled } from "../pooled.js";
import type { Distribution, Wanted } from "./pip.js";

export async function lockedDistributions(
  services: Services,
  prepared: Prepared,
  { wanted, locked }: { wanted: Wanted; locked: FetchedFile[] },
  options: ResolveOptions,
): Promise<Distribution[]> {
  const all = locked
    .map(({ file = "", sha256 }) => ({ file, sha256 }))
    .sort((a, b) => (a.file < b.file ? -1 : 1));
  const absent = (): string[] =>
    all.flatMap(({ file, sha256 }) => (isPooled(services.cache, sha256) ? [] : file));
  const missing = absent();
  if (missing.length === 0) return all;
  if (services.offline)
    throw notCached(
      missing.map((name) => ({ name })),
      IMPORT_LOCK_HINT,
    );
  if (!options.mayMakeImages) throw new ImageNotMade("its pip requirements are not downloaded yet");

  await services.machine.confirm(prepared.rootArch);
  const { id: image } = await ensureImage(services, prepared.environment.image, options.reporter);
  const reporter = options.reporter("fetch");
  const { downloadDistributions } = await import("./download.js");
  await services.machine.withCore(reporter.signal, () =>
    downloadDistributions(
      services,
      prepared,
      { image, wanted, earlier: [], locked: { files: locked, missing } },
      reporter,
    ),
  );
  if (absent().length === 0) return all;
  throw new DebfarmError("build", {
    kind: "locked-missing",
    message: `the locked ${listed(absent())} could not be had from the cache or from pip's indexes`,
    hint: "Point pip at an index that has it, or run `debfarm lock --import` with an export. `debfarm lock` moves on to today's versions.",
  });
}
