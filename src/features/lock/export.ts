import { createWriteStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";
import { onDisk } from "../../base/disk-error.js";
import { sha256, sha256OfFile } from "../../base/hash.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import { resolveJob } from "../../core/build/resolve.js";
import { listJobs } from "../../core/plan/jobs.js";
import { checkedPaths } from "../../inputs/fetch/pooled.js";
import type { Environment } from "../../inputs/images/environment.js";
import { ensureImage, type Layer } from "../../inputs/images/layer.js";
import type { Matrix } from "../../model/matrix.js";
import { cachePath } from "../../system/cache/cache.js";
import type { Services } from "../../system/workspace.js";
import {
  BUNDLE_FOLDER,
  BUNDLE_FORMAT,
  type BundledImage,
  type BundleIndex,
  type Carried,
  INDEX,
  LOCK,
} from "./bundle.js";
import { packagesOf } from "./changes.js";
import { lockPath } from "./lock-file.js";
import { matrixDownloads } from "./matrix-downloads.js";
import { type LockedJob, lockedBuild } from "./mismatch.js";
import { lockedDownload } from "./origins.js";
import { replaceFile, requirePlaceFor } from "./replace-file.js";
import { type LockOptions, withSession } from "./session.js";
import { walk } from "./walk.js";

interface SavedImage extends BundledImage {
  file: string;
}

/** Writes all that the selected builds would download under --locked into one file. The lock is not changed. */
export function exportLock(matrix: Matrix, path: string, options: LockOptions = {}): Promise<Carried> {
  return withSession(options, async (session) => {
    const { services, signal } = session;
    const file = resolve(path);
    await requirePlaceFor(file, [lockPath(matrix), matrix.file]);
    const jobs = await listJobs(services, matrix, { ...options, locked: true, signal });
    const lock = await readFile(lockPath(matrix));
    const sums = new Set<string>();
    const images = new Map<string, SavedImage>();
    await walk(session, jobs, async (own, unchecked, resolving) => {
      const job = unchecked as LockedJob;
      const { environment, fetched } = await resolveJob(own, job, resolving);
      const build = lockedBuild(job);
      const reporter = resolving.reporter("fetch");
      const downloads = [
        ...packagesOf(build).flatMap((each) =>
          "path" in each ? lockedDownload(each, job.target, build.date) : [],
        ),
        ...(await matrixDownloads(own, matrix, job.target, reporter)),
      ];
      await own.pool.fetchAll(downloads, reporter);
      await checkedPaths(own.cache, fetched.items);
      for (const { sha256: sum } of [...downloads, ...fetched.items]) sums.add(sum.toLowerCase());
      for (const image of await saveImages(own, environment)) {
        const key = `${image.tag} ${image.savedAs}`;
        images.set(key, {
          ...image,
          targets: [...new Set([job.target.id, ...(images.get(key)?.targets ?? [])])].sort(),
        });
      }
      return job;
    });

    const saved = [...images.values()].sort((a, b) => (a.tag < b.tag ? -1 : 1));
    const files = [...sums].sort();
    const index: BundleIndex = {
      format: BUNDLE_FORMAT,
      lock: sha256(lock),
      files,
      images: saved.map(({ file: _, ...image }) => image),
    };
    const entries: TarEntry[] = [
      { name: INDEX, content: JSON.stringify(index, undefined, 1) },
      { name: LOCK, content: lock },
      ...files.map((name) => ({ name, file: cachePath(services.cache, "pool", name) })),
      ...new Map(saved.map((image) => [image.sha256, { name: image.sha256, file: image.file }])).values(),
    ];
    const tar = await packTar(entries.map((entry) => ({ ...entry, name: `${BUNDLE_FOLDER}/${entry.name}` })));
    await replaceFile(file, (draft) => pipeline(tar, createWriteStream(draft), { signal }));
    return { files: files.length, images: saved.length, bytes: (await stat(file)).size };
  });
}

/** Those that .debs alone do not make: a pulled base, and what the user's own steps made. */
async function saveImages(services: Services, { image, recipe, base }: Environment): Promise<SavedImage[]> {
  const saved: SavedImage[] = [];
  for (let layer: Layer | undefined = image; layer; layer = layer.parent) {
    if (!layer.id) continue;
    const { id } = await ensureImage(services, layer, recipe.reporter);
    const savedAs = `debfarm/exported:${id.slice(-24)}`;
    const file = join(services.scratch, `${sha256(services.machine.identity + id)}.tar`);
    const sum = await services.work.once(`save ${id}`, recipe.reporter("fetch"), async ({ signal }) => {
      const engine = await services.machine.engine();
      await engine.tagImage(id, savedAs);
      const tar = await engine.saveImage(savedAs, signal);
      await onDisk(file, () => pipeline(tar, createWriteStream(file)));
      return sha256OfFile(file);
    });
    saved.push({
      sha256: sum,
      savedAs,
      tag: layer.tag,
      digest: layer.parent ? undefined : base.image,
      targets: [],
      file,
    });
  }
  return saved;
}
