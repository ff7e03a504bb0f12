import { createWriteStream } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline as pipe } from "node:stream/promises";
import { DebfarmError } from "../../base/failure.js";
import { onDisk } from "../../base/files.js";
import { sha256, sha256OfFile } from "../../base/hash.js";
import type { Reporter } from "../../base/reporter.js";
import { packTar, type TarEntry } from "../../base/tar.js";
import { checkedPaths } from "../../inputs/fetch/pooled.js";
import type { Environment } from "../../inputs/images/environment.js";
import { chainOf } from "../../inputs/images/layer.js";
import type { ImageStore } from "../../inputs/images/store.js";
import { lockPath } from "../../inputs/matrix/find.js";
import { hasBody } from "../../inputs/record/answer.js";
import type { Recording } from "../../inputs/record/recording.js";
import { withBodies } from "../../inputs/record/relay.js";
import { toolchainDownloads } from "../../inputs/toolchains/choose.js";
import { parseDsc } from "../../model/debian/dsc.js";
import type { Matrix, Target } from "../../model/matrix.js";
import type { LockOptions } from "../../model/options.js";
import { cachePath } from "../../system/cache/cache.js";
import type { Download } from "../../system/net/faults.js";
import type { Pool } from "../../system/net/pool.js";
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
import { lockedDownload } from "./origins.js";
import { replaceFile, requirePlaceFor } from "./replace-file.js";
import { lockResolvers } from "./resolver.js";
import type { LockedBuild } from "./schema.js";
import { jobsToLock, type LockContext, walkJobs } from "./walk.js";

interface SavedImage extends BundledImage {
  file: string;
}

export async function writeExport(
  context: LockContext,
  matrix: Matrix,
  path: string,
  options: LockOptions,
): Promise<Carried> {
  const { session, pipeline } = context;
  const { cache, pool } = session.workspace;
  const { signal } = session;
  const file = resolve(path);
  await requirePlaceFor(file, [lockPath(matrix), matrix.file]);
  const jobs = await jobsToLock(context, matrix, { ...options, resolvers: await lockResolvers(matrix) });
  const lock = await readFile(lockPath(matrix));
  const sums = new Set<string>();
  const images = new Map<string, SavedImage>();
  await walkJobs(context, jobs, async (job, policy, reporters) => {
    const { environment, fetched, toolchains, recording } = await pipeline.resolve(job, policy, reporters);
    // Resolving has refused a job that the lock does not know.
    const build = job.resolver.pinned?.entry as LockedBuild;
    const reporter = reporters("fetch");
    const downloads = [
      ...packagesOf(build).flatMap((each) =>
        "path" in each ? lockedDownload(each, job.target, build.date) : [],
      ),
      ...toolchainDownloads(toolchains, job.target),
      ...(await matrixDownloads(pool, matrix, job.target, reporter)),
    ];
    await pool.fetchAll(downloads, reporter);
    await checkedPaths(cache, fetched.items);
    for (const sum of recording ? await recordedBodies(recording, reporter) : []) sums.add(sum);
    for (const { sha256: sum } of [...downloads, ...fetched.items]) sums.add(sum.toLowerCase());
    for (const image of await saveImages(pipeline.imagesFor(job.target, policy), environment)) {
      const key = `${image.tag} ${image.savedAs}`;
      images.set(key, {
        ...image,
        targets: [...new Set([job.target.id, ...(images.get(key)?.targets ?? [])])].sort(),
      });
    }
    return job.resolver;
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
    ...files.map((name) => ({ name, file: cachePath(cache, "pool", name) })),
    ...new Map(saved.map((image) => [image.sha256, { name: image.sha256, file: image.file }])).values(),
  ];
  const tar = await packTar(entries.map((entry) => ({ ...entry, name: `${BUNDLE_FOLDER}/${entry.name}` })));
  await replaceFile(file, (draft) => pipe(tar, createWriteStream(draft), { signal }));
  return { files: files.length, images: saved.length, bytes: (await stat(file)).size };
}

/** The checksums of a recording's bodies, which are then in the pool. */
async function recordedBodies(recording: Recording, reporter: Reporter): Promise<string[]> {
  const found = await withBodies(recording, reporter);
  const other = found.find(([{ sha256: sum }], index) => sum !== recording.answers?.[index]?.sha256);
  if (!other) return found.flatMap(([answer]) => (hasBody(answer) ? answer.sha256 : []));
  throw new DebfarmError("build", {
    kind: "locked-missing",
    message: `the cache lacks the locked answer of ${other[0].name}, and git never packs the same bytes again`,
    hint: "Export on the machine that wrote the lock, or run `debfarm lock` here first.",
  });
}

/** Those that .debs alone do not make: a pulled base, and what the user's own steps made. */
async function saveImages(images: ImageStore, { image, recipe, base }: Environment): Promise<SavedImage[]> {
  const saved: SavedImage[] = [];
  for (const layer of chainOf(image).filter(({ id }) => id)) {
    const { id } = await images.ensure(layer, recipe.reporter);
    const savedAs = `debfarm/exported:${id.slice(-24)}`;
    const file = join(images.workspace.scratch, `${sha256(images.engine.identity + id)}.tar`);
    const sum = await images.engine.work.once(`save ${id}`, recipe.reporter("fetch"), async ({ signal }) => {
      const engine = await images.engine.connect();
      await engine.tagImage(id, savedAs);
      const tar = await engine.saveImage(savedAs, signal);
      await onDisk(file, () => pipe(tar, createWriteStream(file)));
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

/** What the matrix itself pins by checksum: sources at a URL, and the keys that a template's steps are given. */
async function matrixDownloads(
  pool: Pool,
  { packages }: Matrix,
  { settings }: Target,
  reporter: Reporter,
): Promise<Download[]> {
  const downloads: Download[] = (settings.dockerfile ? settings.repos : []).flatMap(({ key }) =>
    "url" in key && key.sha256 ? { ...key, name: "a repository's key" } : [],
  );
  for (const { archive } of packages) {
    if (!archive?.sha256 || archive.location.startsWith("/")) continue;
    const main = { name: archive.name, url: archive.location, sha256: archive.sha256 };
    downloads.push(main);
    if (archive.kind !== "dsc") continue;
    const [file = ""] = await pool.fetchAll([main], reporter);
    for (const { name, sha256 = "" } of parseDsc(await readFile(file, "utf8"), main.name).files)
      downloads.push({ name, sha256, url: new URL(encodeURIComponent(name), main.url).href });
  }
  return downloads;
}
